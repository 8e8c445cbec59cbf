-- The current format of the data file. `PRAGMA user_version` holds its number.
--
-- Each resource type has a table of current versions with these columns:
--   txid       meta.versionId, from one counter shared by all types
--   cts, ts    when it was created and last changed: RFC 3339 in UTC, fixed width
--   status     created, updated or recreated; in a history table also deleted
--   resource   the JSON, without id, resourceType, the meta values above and secret fields
--   secrets    the secret fields, keyed by JSON pointer; history tables never hold them. In a
--              sealed file each value is a sealed text, except in session
--   author     who wrote this version, such as User/ada
-- Its _history twin holds earlier versions and deletions.

CREATE TABLE accesspolicy (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX accesspolicy_by_creation ON accesspolicy (cts);
CREATE INDEX accesspolicy_by_update ON accesspolicy (ts);
CREATE INDEX accesspolicy_by_version ON accesspolicy (txid);
CREATE TABLE accesspolicy_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE auditevent (
    id TEXT NOT NULL UNIQUE, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT,
    -- In the form of cts. A client may post it with an offset, or with fewer decimals.
    recorded TEXT AS (iif(resource ->> '$.recorded' GLOB '????-??-??T??:??:??.??????Z', resource ->> '$.recorded',
        strftime('%Y-%m-%dT%H:%M:%f000Z', upper(resource ->> '$.recorded')))),
    -- Its number in the chain, and the hash that ties it to the event before.
    seq INTEGER, link BLOB
);
CREATE INDEX auditevent_by_creation ON auditevent (cts);
CREATE INDEX auditevent_by_date ON auditevent (recorded);

CREATE TABLE authconfig (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX authconfig_by_creation ON authconfig (cts);
CREATE INDEX authconfig_by_update ON authconfig (ts);
CREATE INDEX authconfig_by_version ON authconfig (txid);
CREATE TABLE authconfig_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE client (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX client_by_creation ON client (cts);
CREATE INDEX client_by_update ON client (ts);
CREATE INDEX client_by_version ON client (txid);
CREATE TABLE client_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE "grant" (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT,
    user_id TEXT AS (resource ->> '$.user.id'),
    client_id TEXT AS (resource ->> '$.client.id')
);
CREATE INDEX grant_by_creation ON "grant" (cts);
CREATE INDEX grant_by_update ON "grant" (ts);
CREATE INDEX grant_by_version ON "grant" (txid);
CREATE INDEX grant_by_user ON "grant" (user_id, client_id);
CREATE INDEX grant_by_client ON "grant" (client_id);
CREATE TABLE grant_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE identityprovider (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX identityprovider_by_creation ON identityprovider (cts);
CREATE INDEX identityprovider_by_update ON identityprovider (ts);
CREATE INDEX identityprovider_by_version ON identityprovider (txid);
CREATE TABLE identityprovider_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE notification (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX notification_by_creation ON notification (cts);
CREATE INDEX notification_by_update ON notification (ts);
CREATE INDEX notification_by_version ON notification (txid);
CREATE TABLE notification_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE notificationtemplate (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX notificationtemplate_by_creation ON notificationtemplate (cts);
CREATE INDEX notificationtemplate_by_update ON notificationtemplate (ts);
CREATE INDEX notificationtemplate_by_version ON notificationtemplate (txid);
CREATE TABLE notificationtemplate_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE registration (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX registration_by_creation ON registration (cts);
CREATE INDEX registration_by_update ON registration (ts);
CREATE INDEX registration_by_version ON registration (txid);
CREATE TABLE registration_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE role (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT,
    user_id TEXT AS (resource ->> '$.user.id'),
    name TEXT AS (resource ->> '$.name')
);
CREATE INDEX role_by_creation ON role (cts);
CREATE INDEX role_by_update ON role (ts);
CREATE INDEX role_by_version ON role (txid);
CREATE INDEX role_by_user ON role (user_id);
CREATE INDEX role_by_name ON role (name);
CREATE TABLE role_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE scope (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX scope_by_creation ON scope (cts);
CREATE INDEX scope_by_update ON scope (ts);
CREATE INDEX scope_by_version ON scope (txid);
CREATE TABLE scope_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE session (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT,
    user_id TEXT AS (resource ->> '$.user.id'),
    client_id TEXT AS (resource ->> '$.client.id'),
    parent_id TEXT AS (resource ->> '$.parent.id'),
    -- When its last token dies; NULL for never.
    expires INTEGER AS (CASE WHEN secrets ->> '$."/refresh_token"' IS NULL THEN resource ->> '$.exp'
        ELSE max(resource ->> '$.exp', resource ->> '$.refresh_token_exp') END),
    -- The browser's Session that an app's came from. Format 1 knew it only for first-party apps.
    sign_in_id TEXT AS (coalesce(resource ->> '$.ctx.sign_in', resource ->> '$.parent.id')),
    -- The sweep leaves an expired Session until then, because an app may still have to be told of its end.
    kept_until INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX session_by_creation ON session (cts);
-- A new Session adds nothing to this one; until it changes, session_by_creation stands in.
CREATE INDEX session_by_update ON session (ts) WHERE ts <> cts;
CREATE INDEX session_by_user ON session (user_id, cts) WHERE user_id IS NOT NULL;
CREATE INDEX session_by_client ON session (client_id, cts) WHERE client_id IS NOT NULL;
CREATE INDEX session_by_parent ON session (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX session_by_sign_in ON session (sign_in_id, client_id, cts) WHERE sign_in_id IS NOT NULL;
CREATE INDEX session_by_expiry ON session (max(expires, kept_until)) WHERE expires IS NOT NULL;
-- Those that no expiry removes, and that an update has ended or given an end.
CREATE INDEX session_ended ON session (ts)
    WHERE expires IS NULL AND (resource ->> 'active' IS 0 OR resource ->> 'end' IS NOT NULL);

CREATE TABLE structuredefinition (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX structuredefinition_by_creation ON structuredefinition (cts);
CREATE INDEX structuredefinition_by_update ON structuredefinition (ts);
CREATE INDEX structuredefinition_by_version ON structuredefinition (txid);
CREATE TABLE structuredefinition_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE tokenintrospector (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT
);
CREATE INDEX tokenintrospector_by_creation ON tokenintrospector (cts);
CREATE INDEX tokenintrospector_by_update ON tokenintrospector (ts);
CREATE INDEX tokenintrospector_by_version ON tokenintrospector (txid);
CREATE TABLE tokenintrospector_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);

CREATE TABLE "user" (
    id TEXT NOT NULL PRIMARY KEY, txid INTEGER NOT NULL, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, secrets TEXT, author TEXT,
    -- Changes with the user's credentials; a sign-in begun under an earlier value is void.
    epoch INTEGER NOT NULL DEFAULT 0,
    email TEXT AS (resource ->> '$.email')
);
CREATE INDEX user_by_creation ON "user" (cts);
CREATE INDEX user_by_update ON "user" (ts);
CREATE INDEX user_by_version ON "user" (txid);
CREATE INDEX user_by_email ON "user" (email);
CREATE INDEX user_by_employee_number ON "user" (ltrim(lower(resource ->> '$.employeeNumber'), '0'));
CREATE TABLE user_history (
    id TEXT NOT NULL, txid INTEGER PRIMARY KEY, cts TEXT NOT NULL, ts TEXT NOT NULL,
    resource_type TEXT NOT NULL, status TEXT NOT NULL, resource TEXT NOT NULL, author TEXT, UNIQUE (id, txid)
);
CREATE INDEX user_deletions ON user_history (txid) WHERE status = 'deleted';

-- The tables below are private: no route, policy or query shows them. Their times are epoch seconds.

-- The last versionId, under 'version'.
CREATE TABLE counter (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
INSERT INTO counter VALUES ('version', 0);

-- A random number for each table that is cached in memory, replaced by every change to that table.
CREATE TABLE revision (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;

-- Facts that the server keeps about itself, such as which start-up credentials it has applied.
CREATE TABLE memo (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
-- What this server's opaque access tokens start with, so that it can tell them from another Wardkey's.
INSERT INTO memo VALUES ('token-mark', lower(hex(randomblob(4))) || '_');

-- The newest key signs; all are published.
CREATE TABLE signing_key (
    sequence INTEGER PRIMARY KEY, kid TEXT NOT NULL UNIQUE, private_pem TEXT NOT NULL, created INTEGER NOT NULL
);

-- Each user's id, userName and email, case-folded, so that no name fits two users.
CREATE TABLE sign_in_name (
    name TEXT PRIMARY KEY, user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX sign_in_name_by_user ON sign_in_name (user_id);

-- The cookies, codes and tokens of issued Sessions, by SHA-256. Only the issuer adds rows.
CREATE TABLE token (
    digest BLOB PRIMARY KEY,
    session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
    purpose TEXT NOT NULL, issued INTEGER NOT NULL, expires INTEGER, spent INTEGER, terms TEXT,
    -- When another refresh token of the Session was used in this one's place.
    superseded INTEGER
) WITHOUT ROWID;
CREATE INDEX token_by_session ON token (session_id);

-- The browsers' Sessions. `last_used` is in microseconds, and is written now and then.
CREATE TABLE sign_in (
    session_id TEXT PRIMARY KEY REFERENCES session (id) ON DELETE CASCADE,
    is_shared INTEGER NOT NULL, last_used INTEGER NOT NULL
) WITHOUT ROWID;
CREATE INDEX sign_in_by_use ON sign_in (is_shared, last_used);

-- The Sessions that an update has given an end. `due` is in microseconds, and NULL once it is acted on.
CREATE TABLE session_end (
    session_id TEXT PRIMARY KEY REFERENCES session (id) ON DELETE CASCADE, due INTEGER
) WITHOUT ROWID;
CREATE INDEX session_end_by_due ON session_end (due) WHERE due IS NOT NULL;

-- Sessions or Grants of a user, a client or both that were created up to an instant in the form of
-- cts. They are void, and a background job removes them.
CREATE TABLE backlog (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, user_id TEXT, client_id TEXT, up_to TEXT NOT NULL
);

-- Users whose dates or Roles, and Clients whose allowed Roles, may put an end to Sessions. A row goes
-- when nothing is left to end. `due` and `resume`, a place among a Client's Sessions, are in microseconds.
CREATE TABLE recheck (
    kind TEXT NOT NULL, id TEXT NOT NULL, due INTEGER NOT NULL, resume INTEGER, PRIMARY KEY (kind, id)
) WITHOUT ROWID;
CREATE INDEX recheck_by_due ON recheck (due);

-- Short-lived, one-time secrets that belong to no Session: pending sign-ins and links, by SHA-256.
CREATE TABLE ticket (
    digest BLOB PRIMARY KEY, purpose TEXT NOT NULL,
    user_id TEXT REFERENCES "user" (id) ON DELETE CASCADE,
    expires INTEGER NOT NULL, terms TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX ticket_by_user ON ticket (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX ticket_by_expiry ON ticket (expires);
CREATE INDEX ticket_by_purpose ON ticket (purpose, expires);
CREATE INDEX ticket_by_address ON ticket (purpose, terms ->> 'address', expires);

-- One-time values that have been used, such as TOTP codes, by SHA-256.
CREATE TABLE spent (digest BLOB PRIMARY KEY, expires INTEGER NOT NULL) WITHOUT ROWID;
CREATE INDEX spent_by_expiry ON spent (expires);

-- Counts of attempts, by what was tried and from where. `latest` is in microseconds.
CREATE TABLE throttle (
    subject TEXT NOT NULL, address TEXT NOT NULL, count INTEGER NOT NULL, latest INTEGER NOT NULL,
    expires INTEGER NOT NULL, PRIMARY KEY (subject, address)
) WITHOUT ROWID;
CREATE INDEX throttle_by_expiry ON throttle (expires);

-- Addresses from which a user has given the right password.
CREATE TABLE known_address (
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, address TEXT NOT NULL,
    expires INTEGER NOT NULL, PRIMARY KEY (user_id, address)
) WITHOUT ROWID;
CREATE INDEX known_address_by_expiry ON known_address (expires);

-- When each user last signed in, last used the account, and was last let back in. `used` is written
-- now and then. After an upgrade or a restore, it is complete from the memo 'use is noted since'.
CREATE TABLE user_activity (
    user_id TEXT PRIMARY KEY REFERENCES "user" (id) ON DELETE CASCADE,
    signed_in INTEGER, used INTEGER, reactivated INTEGER
) WITHOUT ROWID;

-- Each use of emergency access, with its times in microseconds. A row is evidence, so it outlives
-- its Role and its user, and nothing sweeps it.
CREATE TABLE emergency_access (
    role_id TEXT PRIMARY KEY, user_id TEXT NOT NULL, role TEXT NOT NULL, reason TEXT NOT NULL,
    taken INTEGER NOT NULL, ends INTEGER NOT NULL, reviewer TEXT, reviewed INTEGER, note TEXT
);
CREATE INDEX emergency_access_to_review ON emergency_access (taken) WHERE reviewed IS NULL;

-- Each user's `identifier` items. An absent system is ''.
CREATE TABLE user_identifier (
    value TEXT NOT NULL, system TEXT NOT NULL,
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, PRIMARY KEY (value, system, user_id)
) WITHOUT ROWID;
CREATE INDEX user_identifier_by_user ON user_identifier (user_id);

-- The words of each user's name, without case and accents.
CREATE TABLE user_word (
    word TEXT NOT NULL, user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, PRIMARY KEY (word, user_id)
) WITHOUT ROWID;
CREATE INDEX user_word_by_user ON user_word (user_id);

-- What else the console finds a user by: other spellings of those words, and `@` with a mail domain.
CREATE TABLE user_term (
    term TEXT NOT NULL, user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, PRIMARY KEY (term, user_id)
) WITHOUT ROWID;
CREATE INDEX user_term_by_user ON user_term (user_id);

-- The users that identity providers vouch for, by the provider's name for them. `is_linked` is 1 for one
-- whom the provider did not create.
CREATE TABLE federated_user (
    provider_id TEXT NOT NULL REFERENCES identityprovider (id) ON DELETE CASCADE, subject TEXT NOT NULL,
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE,
    is_linked INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (provider_id, subject)
) WITHOUT ROWID;
CREATE INDEX federated_user_by_user ON federated_user (user_id);

-- The users whose groups a provider left out at their last sign-in, because they were too many.
CREATE TABLE group_overage (
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE,
    provider_id TEXT NOT NULL REFERENCES identityprovider (id) ON DELETE CASCADE, PRIMARY KEY (user_id, provider_id)
) WITHOUT ROWID;

-- The sources of people, such as staff lists, and how each is read. Only an administrator adds one.
CREATE TABLE source (name TEXT PRIMARY KEY, settings TEXT NOT NULL, synced INTEGER NOT NULL) WITHOUT ROWID;

-- The users that a source manages. `has_deactivated` is 1 while the source, and nobody else, has shut one out.
CREATE TABLE source_user (
    user_id TEXT PRIMARY KEY REFERENCES "user" (id) ON DELETE CASCADE, source TEXT NOT NULL, key TEXT NOT NULL,
    has_deactivated INTEGER NOT NULL
) WITHOUT ROWID;
CREATE UNIQUE INDEX source_user_by_key ON source_user (source, key);

-- The Roles that a source gave.
CREATE TABLE source_role (
    role_id TEXT PRIMARY KEY REFERENCES role (id) ON DELETE CASCADE, source TEXT NOT NULL
) WITHOUT ROWID;

-- The Users and Groups that SCIM clients have sent. They last until the client deletes them or is deleted.
-- `name` is a User's userName or a Group's displayName. Both names are case-folded.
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

-- The people whose groups, or whose groups' Roles, have changed. A row goes once their Roles fit.
CREATE TABLE scim_due (user_id TEXT PRIMARY KEY REFERENCES scim_record (id) ON DELETE CASCADE) WITHOUT ROWID;

-- When a SCIM client last shut each user out, or asked to, in microseconds. `held` is the request that
-- waits for an administrator: 'deactivate' or 'delete'.
CREATE TABLE scim_leaver (
    user_id TEXT PRIMARY KEY REFERENCES "user" (id) ON DELETE CASCADE, source TEXT NOT NULL,
    since INTEGER NOT NULL, held TEXT
) WITHOUT ROWID;
CREATE INDEX scim_leaver_by_source ON scim_leaver (source, since);

-- Each user's unused recovery codes, by SHA-256.
CREATE TABLE recovery_code (
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, digest BLOB NOT NULL,
    PRIMARY KEY (user_id, digest)
) WITHOUT ROWID;

-- Each user's passkeys, at most 20. `id` is the SHA-256 of the credential's id, `handle` the user's id
-- as authenticators know it, and `credential` the public key with its counter.
CREATE TABLE passkey (
    id TEXT NOT NULL PRIMARY KEY, user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE,
    handle TEXT NOT NULL, rp_id TEXT NOT NULL, name TEXT NOT NULL, stands_alone INTEGER NOT NULL,
    credential TEXT NOT NULL, created INTEGER NOT NULL, last_used INTEGER
);
CREATE INDEX passkey_by_user ON passkey (user_id);

-- The Notifications that are still to be sent. `terms` says which link to mint for one, if any.
CREATE TABLE outbox (
    notification_id TEXT PRIMARY KEY REFERENCES notification (id) ON DELETE CASCADE,
    due INTEGER NOT NULL, attempts INTEGER NOT NULL, terms TEXT
) WITHOUT ROWID;
CREATE INDEX outbox_by_due ON outbox (due);

-- The mails about changed accounts that are still to be sent. `changed` is in microseconds.
CREATE TABLE notice (
    user_id TEXT NOT NULL REFERENCES "user" (id) ON DELETE CASCADE, changed INTEGER NOT NULL,
    due INTEGER NOT NULL, attempts INTEGER NOT NULL, terms TEXT NOT NULL, PRIMARY KEY (user_id, changed)
) WITHOUT ROWID;
CREATE INDEX notice_by_due ON notice (due);

-- The logout messages that apps have not accepted yet. `began`, the Session's start, is in
-- microseconds. `due` is NULL for one that has been given up.
CREATE TABLE logout_message (
    id INTEGER PRIMARY KEY, client_id TEXT NOT NULL, user_id TEXT NOT NULL, session_id TEXT NOT NULL,
    began INTEGER NOT NULL, queued INTEGER NOT NULL, due INTEGER, attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT, expires INTEGER NOT NULL
);
CREATE INDEX logout_message_by_client ON logout_message (client_id, due);
CREATE INDEX logout_message_by_expiry ON logout_message (expires);

-- The ends of the chain of AuditEvents: the newest, and the last that retention has removed.
-- `proof` is a keyed hash of the row, and NULL unless the file is sealed.
CREATE TABLE audit_chain (
    name TEXT PRIMARY KEY, seq INTEGER NOT NULL, stored TEXT NOT NULL, link BLOB NOT NULL, proof BLOB
) WITHOUT ROWID;
INSERT INTO audit_chain VALUES ('base', 0, '', zeroblob(32), NULL), ('head', 0, '', zeroblob(32), NULL);

-- Refusals that have been audited once, and how often each has been repeated since.
CREATE TABLE audit_repeat (
    name TEXT PRIMARY KEY, seen INTEGER NOT NULL, due INTEGER NOT NULL, event TEXT NOT NULL
) WITHOUT ROWID;
CREATE INDEX audit_repeat_by_due ON audit_repeat (due);

-- The values by which AuditEvents are looked up. The view finds them, and the triggers file them.
CREATE TABLE audit_term (
    name TEXT NOT NULL, value TEXT NOT NULL, event INTEGER NOT NULL, PRIMARY KEY (name, value, event)
) WITHOUT ROWID;
CREATE VIEW audit_term_source (name, value, event) AS
    SELECT 'outcome', resource ->> '$.outcome', txid FROM auditevent
    UNION ALL SELECT 'subtype', value ->> '$.code', txid FROM auditevent, json_each(resource -> '$.subtype')
    UNION ALL SELECT 'altid', value ->> '$.altId', txid FROM auditevent, json_each(resource -> '$.agent')
    UNION ALL SELECT 'agent', value ->> '$.who.id', txid FROM auditevent, json_each(resource -> '$.agent')
    UNION ALL SELECT 'identifier', value ->> '$.who.identifier.value', txid FROM auditevent, json_each(resource -> '$.agent')
    UNION ALL SELECT 'entity', value ->> '$.what.id', txid FROM auditevent, json_each(resource -> '$.entity');
CREATE TRIGGER audit_terms_come AFTER INSERT ON auditevent BEGIN
    INSERT OR IGNORE INTO audit_term SELECT * FROM audit_term_source WHERE event = new.txid;
END;
CREATE TRIGGER audit_terms_go BEFORE DELETE ON auditevent BEGIN
    DELETE FROM audit_term WHERE event = old.txid
        AND (name, value) IN (SELECT name, value FROM audit_term_source WHERE event = old.txid);
END;
