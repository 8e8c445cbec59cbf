-- From format 1 to format 2. Afterwards the schema equals schema.sql, which says what each part is for.

ALTER TABLE session ADD COLUMN
    sign_in_id TEXT AS (coalesce(resource ->> '$.ctx.sign_in', resource ->> '$.parent.id'));
CREATE INDEX session_by_sign_in ON session (sign_in_id, client_id, cts) WHERE sign_in_id IS NOT NULL;

CREATE TABLE recheck (
    kind TEXT NOT NULL, id TEXT NOT NULL, due INTEGER NOT NULL, resume INTEGER, PRIMARY KEY (kind, id)
) WITHOUT ROWID;
CREATE INDEX recheck_by_due ON recheck (due);
-- Format 1 stored a Role's period, and ignored it.
INSERT OR IGNORE INTO recheck (kind, id, due)
    SELECT 'User', user_id, 0 FROM role WHERE resource -> 'period' IS NOT NULL;

CREATE TABLE source (name TEXT PRIMARY KEY, settings TEXT NOT NULL, synced INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE source_user (
    user_id TEXT PRIMARY KEY REFERENCES "user" (id) ON DELETE CASCADE, source TEXT NOT NULL, key TEXT NOT NULL,
    has_deactivated INTEGER NOT NULL
) WITHOUT ROWID;
CREATE UNIQUE INDEX source_user_by_key ON source_user (source, key);
CREATE INDEX user_by_employee_number ON "user" (ltrim(lower(resource ->> '$.employeeNumber'), '0'));
CREATE TABLE source_role (
    role_id TEXT PRIMARY KEY REFERENCES role (id) ON DELETE CASCADE, source TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE scim_record (
    id TEXT NOT NULL PRIMARY KEY, source TEXT NOT NULL, type TEXT NOT NULL,
    user_id TEXT UNIQUE REFERENCES "user" (id) ON DELETE CASCADE,
    name TEXT NOT NULL, display_name TEXT, external_id TEXT, is_active INTEGER NOT NULL,
    version INTEGER NOT NULL, created INTEGER NOT NULL, modified INTEGER NOT NULL, document TEXT NOT NULL
);
CREATE INDEX scim_record_by_source ON scim_record (source, type);
CREATE UNIQUE INDEX scim_record_by_name ON scim_record (source, type, name);
CREATE INDEX scim_record_by_display_name ON scim_record (source, type, display_name);
CREATE INDEX scim_record_by_external_id ON scim_record (source, type, external_id);
CREATE INDEX scim_record_by_state ON scim_record (source, type, is_active, created);
CREATE TABLE scim_member (
    group_id TEXT NOT NULL REFERENCES scim_record (id) ON DELETE CASCADE,
    user_id TEXT NOT NULL REFERENCES scim_record (id) ON DELETE CASCADE, PRIMARY KEY (group_id, user_id)
) WITHOUT ROWID;
CREATE INDEX scim_member_by_user ON scim_member (user_id);
CREATE TRIGGER scim_member_goes BEFORE DELETE ON scim_record BEGIN
    UPDATE scim_record SET version = version + 1 WHERE id IN (SELECT group_id FROM scim_member WHERE user_id = old.id);
END;
CREATE TABLE scim_due (user_id TEXT PRIMARY KEY REFERENCES scim_record (id) ON DELETE CASCADE) WITHOUT ROWID;
CREATE TABLE scim_leaver (
    user_id TEXT PRIMARY KEY REFERENCES "user" (id) ON DELETE CASCADE, source TEXT NOT NULL,
    since INTEGER NOT NULL, held TEXT
) WITHOUT ROWID;
CREATE INDEX scim_leaver_by_source ON scim_leaver (source, since);
ALTER TABLE federated_user ADD COLUMN is_linked INTEGER NOT NULL DEFAULT 0;
CREATE TABLE group_overage (
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE,
    provider_id TEXT NOT NULL REFERENCES identityprovider (id) ON DELETE CASCADE, PRIMARY KEY (user_id, provider_id)
) WITHOUT ROWID;

CREATE INDEX session_ended ON session (ts)
    WHERE expires IS NULL AND (resource ->> 'active' IS 0 OR resource ->> 'end' IS NOT NULL);
CREATE INDEX user_deletions ON user_history (txid) WHERE status = 'deleted';

CREATE TABLE emergency_access (
    role_id TEXT PRIMARY KEY, user_id TEXT NOT NULL, role TEXT NOT NULL, reason TEXT NOT NULL,
    taken INTEGER NOT NULL, ends INTEGER NOT NULL, reviewer TEXT, reviewed INTEGER, note TEXT
);
CREATE INDEX emergency_access_to_review ON emergency_access (taken) WHERE reviewed IS NULL;

CREATE TABLE user_activity (
    user_id TEXT PRIMARY KEY REFERENCES "user" (id) ON DELETE CASCADE,
    signed_in INTEGER, used INTEGER, reactivated INTEGER
) WITHOUT ROWID;
REPLACE INTO memo VALUES ('use is noted since', unixepoch());
-- Format 1 knows of sign-ins and use from its own events, and from the Sessions that it issued.
INSERT INTO user_activity (user_id, signed_in, used)
    SELECT "user".id, max(iif(is_sign_in, at, NULL)), max(at) FROM (
        SELECT resource ->> '$.entity[0].what.id' AS user_id, unixepoch(cts) AS at, value = '110122' AS is_sign_in
            FROM audit_term CROSS JOIN auditevent ON txid = event
            WHERE name = 'subtype' AND value IN ('110122', 'app-entry')
            AND resource ->> 'outcome' = '0' AND resource -> '$.meta.tag' IS NULL
        UNION ALL SELECT user_id, unixepoch(cts), resource ->> 'type' IN ('login', 'password') FROM session
            WHERE id IN (SELECT session_id FROM token)
        UNION ALL SELECT user_id, issued, 0 FROM token JOIN session ON id = session_id
    ) JOIN "user" ON "user".id = user_id AND at >= unixepoch("user".cts) GROUP BY "user".id;

ALTER TABLE token ADD COLUMN superseded INTEGER;

-- The upgrade links the events afterwards.
ALTER TABLE auditevent ADD COLUMN seq INTEGER;
ALTER TABLE auditevent ADD COLUMN link BLOB;
CREATE TABLE audit_chain (
    name TEXT PRIMARY KEY, seq INTEGER NOT NULL, stored TEXT NOT NULL, link BLOB NOT NULL, proof BLOB
) WITHOUT ROWID;
INSERT INTO audit_chain VALUES ('base', 0, '', zeroblob(32), NULL), ('head', 0, '', zeroblob(32), NULL);

-- The same terms as before. With `->`, SQLite parses each event once, and not five times.
DROP VIEW audit_term_source;
CREATE VIEW audit_term_source (name, value, event) AS
    SELECT 'outcome', resource ->> '$.outcome', txid FROM auditevent
    UNION ALL SELECT 'subtype', value ->> '$.code', txid FROM auditevent, json_each(resource -> '$.subtype')
    UNION ALL SELECT 'altid', value ->> '$.altId', txid FROM auditevent, json_each(resource -> '$.agent')
    UNION ALL SELECT 'agent', value ->> '$.who.id', txid FROM auditevent, json_each(resource -> '$.agent')
    UNION ALL SELECT 'identifier', value ->> '$.who.identifier.value', txid FROM auditevent, json_each(resource -> '$.agent')
    UNION ALL SELECT 'entity', value ->> '$.what.id', txid FROM auditevent, json_each(resource -> '$.entity');

DROP INDEX provider_sign_in_by_expiry;
DROP INDEX provider_sign_in_by_address;
CREATE INDEX ticket_by_address ON ticket (purpose, terms ->> 'address', expires);

-- In format 1 these would work again once their maker was reactivated.
DELETE FROM ticket WHERE purpose = 'policy-token' AND (
    terms ->> '$.client.id' IN (SELECT id FROM client WHERE resource ->> 'active' IS 0)
    OR user_id IN (SELECT id FROM "user" WHERE resource ->> 'inactive' IS 1));

CREATE TABLE backlog (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, user_id TEXT, client_id TEXT, up_to TEXT NOT NULL
);

ALTER TABLE session ADD COLUMN kept_until INTEGER NOT NULL DEFAULT 0;
DROP INDEX session_by_expiry;
CREATE INDEX session_by_expiry ON session (max(expires, kept_until)) WHERE expires IS NOT NULL;

CREATE TABLE sign_in (
    session_id TEXT PRIMARY KEY REFERENCES session (id) ON DELETE CASCADE,
    is_shared INTEGER NOT NULL, last_used INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX sign_in_by_use ON sign_in (is_shared, last_used);
-- Format 1 did not note use, so an idle limit counts from the upgrade.
INSERT INTO sign_in SELECT DISTINCT session_id, 0, unixepoch() * 1000000 FROM token WHERE purpose = 'cookie';

CREATE TABLE passkey (
    id TEXT NOT NULL PRIMARY KEY, user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE,
    handle TEXT NOT NULL, rp_id TEXT NOT NULL, name TEXT NOT NULL, stands_alone INTEGER NOT NULL,
    credential TEXT NOT NULL, created INTEGER NOT NULL, last_used INTEGER
);
CREATE INDEX passkey_by_user ON passkey (user_id);

CREATE TABLE session_end (
    session_id TEXT PRIMARY KEY REFERENCES session (id) ON DELETE CASCADE, due INTEGER
) WITHOUT ROWID;
CREATE INDEX session_end_by_due ON session_end (due) WHERE due IS NOT NULL;
INSERT INTO session_end SELECT id, unixepoch(upper(resource ->> 'end')) * 1000000 + 1000000 FROM session
    WHERE unixepoch(upper(resource ->> 'end')) >= unixepoch();

CREATE TABLE user_term (
    term TEXT NOT NULL, user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, PRIMARY KEY (term, user_id)
) WITHOUT ROWID;
CREATE INDEX user_term_by_user ON user_term (user_id);

CREATE TABLE notice (
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, changed INTEGER NOT NULL,
    due INTEGER NOT NULL, attempts INTEGER NOT NULL, terms TEXT NOT NULL, PRIMARY KEY (user_id, changed)
) WITHOUT ROWID;
CREATE INDEX notice_by_due ON notice (due);

CREATE TABLE logout_message (
    id INTEGER PRIMARY KEY, client_id TEXT NOT NULL, user_id TEXT NOT NULL, session_id TEXT NOT NULL,
    began INTEGER NOT NULL, queued INTEGER NOT NULL, due INTEGER, attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT, expires INTEGER NOT NULL
);
CREATE INDEX logout_message_by_client ON logout_message (client_id, due);
CREATE INDEX logout_message_by_expiry ON logout_message (expires);
