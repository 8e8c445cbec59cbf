//! Query plans, the time limit, and seeded noise.

use std::time::Duration;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use rusqlite::{Params as Values, params_from_iter};
use tempfile::TempDir;

use super::statement::Statement;
use super::within;
use crate::failure::Failure;
use crate::model::Kind;
use crate::model::params::{self, Params};
use crate::model::search::{History, Parameter, Search, SearchError};
use crate::store::history::Versions;
use crate::store::{Db, Store};

/// A user, and enough sign-ins by `ada` to make their terms common ones.
const ROWS: &str = r#"
    INSERT INTO "user" (id, txid, cts, ts, resource_type, status, resource)
    VALUES ('ada', 1, '2030-01-01T00:00:00.000000Z', '2030-01-01T00:00:00.000000Z', 'User', 'created',
        '{"name": {"givenName": "Ada"}, "data": {"a": [1, null, {"b": "2030"}]}, "identifier": [{"value": "a"}]}');
    WITH RECURSIVE n (i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 5100)
    INSERT INTO auditevent (id, txid, cts, ts, resource_type, status, resource)
    SELECT i, i, '2030-01-01T00:00:00.000000Z', '2030-01-01T00:00:00.000000Z', 'AuditEvent', 'created',
        '{"subtype": [{"code": "110122"}], "outcome": "0", "agent": [{"altId": "ada"}]}' FROM n"#;

fn filled() -> (Store, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&folder.path().join("test.db")).unwrap();
    let fill = store.write(|tx| Ok::<_, Failure>(tx.0.0.execute_batch(ROWS)?));
    fill.unwrap();
    (store, folder)
}

fn parse(address: &str) -> Search {
    let (kind, query) = address.split_once('?').unwrap();
    Search::parse(Kind::parse(kind).unwrap(), &Params::parse(query)).unwrap()
}

fn plan(db: &Db, sql: &str, values: impl Values) -> Result<String, Failure> {
    let explained = format!("EXPLAIN QUERY PLAN {sql}");
    let steps: Vec<String> = db.all(&explained, values, |row| row.get("detail"))?;
    Ok(steps.join("\n"))
}

/// The plans of a search's page and of its count.
fn plans(store: &Store, address: &str) -> [String; 2] {
    let search = parse(address);
    let of = |db: &Db, it: Statement| plan(db, &it.sql, it.params());
    [
        store.read(|db| of(db, Statement::page(db, &search, 101, 0)?)),
        store.read(|db| of(db, Statement::count(db, &search)?)),
    ]
    .map(Result::unwrap)
}

/// Whether a plan goes through a whole table or index. The items of one list are no such thing.
fn scans(plan: &str) -> bool {
    let mut scans = plan.lines().filter_map(|step| step.strip_prefix("SCAN "));
    scans.any(|it| !it.starts_with("item") && it != "CONSTANT ROW")
}

#[test]
fn look_ups_and_their_counts_go_through_an_index() {
    let table = "
        User?_id=ada,bob                        sqlite_autoindex_user
        User?email=Ada@clinic.example           sign_in_name
        User?.email=ada@clinic.example          sign_in_name
        User?userName=ada,bob&_sort=-createdAt  sign_in_name
        User?.userName=ada                      sign_in_name
        User?identifier=7                       user_identifier
        User?identifier=urn:staff|7,urn:staff|8 user_identifier
        User?_text=mira+ho&_sort=-createdAt     user_word
        User?_lastUpdated=2030-01               user_by_update
        Role?user=User/ada                      role_by_user
        Role?.user.id=ada                       role_by_user
        Role?name:exact=nurse                   role_by_name
        Grant?user=ada&client=app               grant_by_user
        Grant?client=app                        grant_by_client
        Session?user=User/ada&_sort=-createdAt  session_by_user
        Session?user=ada&_sort=-_lastUpdated    session_by_user
        Session?.user.id=ada,bob                session_by_user
        Session?client=app&user=ada             session_by_user
        Session?client=app                      session_by_client
        Session?_lastUpdated=ge2030             session_by_update
        AuditEvent?altid=bob&_sort=-date        audit_term
        AuditEvent?agent=User/bob&outcome=0     audit_term
        AuditEvent?agent:identifier=bob         audit_term
        AuditEvent?entity=User/bob              audit_term
        AuditEvent?subtype=sql,delete           audit_term
        AuditEvent?outcome=4&_sort=-createdAt   audit_term
        AuditEvent?date=ge2030&_sort=-date      auditevent_by_date";
    let (store, _folder) = filled();
    let mut wrong = Vec::new();
    for line in table.trim().lines() {
        let (address, index) = line.trim().split_once(' ').unwrap();
        let plans = plans(&store, address).into_iter();
        let unfit = plans.filter(|plan| scans(plan) || !plan.contains(index.trim()));
        wrong.extend(unfit.map(|plan| format!("{address}\n{plan}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn a_read_by_id_goes_through_an_index() {
    let (store, _folder) = filled();
    for kind in Kind::ALL {
        let [page, _] = plans(&store, &format!("{kind}?_id=a"));
        assert!(!scans(&page) && page.contains("(id=?)"), "{page}");
    }
}

#[test]
fn listings_by_time_follow_an_index_and_sort_nothing() {
    let orders = [
        "",
        "-createdAt",
        "-_lastUpdated",
        "_lastUpdated",
        "-.meta.lastUpdated",
    ];
    let of_kind = |kind| orders.map(|order| format!("{kind}?_sort={order}"));
    let filtered = [
        "Session?user=ada&_sort=-createdAt",
        "Session?client=app&_sort=-createdAt",
        "AuditEvent?_sort=-date",
        "AuditEvent?subtype=110122&altid=ada&outcome=0&date=ge2030&_sort=-date",
        "AuditEvent?subtype=110122&_sort=-_lastUpdated",
    ];
    let (store, _folder) = filled();
    for address in Kind::ALL
        .iter()
        .flat_map(of_kind)
        .chain(filtered.map(String::from))
    {
        let [page, _] = plans(&store, &address);
        let follows_an_index = page.contains("INDEX") && !page.contains("TEMP B-TREE");
        assert!(follows_an_index, "{address}\n{page}");
    }
}

#[test]
fn histories_sort_nothing() {
    let (store, _folder) = filled();
    for (kind, id) in Kind::ALL
        .iter()
        .flat_map(|it| [(*it, None), (*it, Some("a"))])
    {
        let versions = Versions::of(&History::parse(kind, id, &Params::default()).unwrap());
        let window = [101.into(), 0.into()];
        let values = params_from_iter(versions.values.iter().chain(&window));
        let plan = store.read(|db| plan(db, &versions.page(), values)).unwrap();
        assert!(!plan.contains("TEMP B-TREE"), "{kind}\n{plan}");
        assert!(id.is_none() || !scans(&plan), "{kind}\n{plan}");
    }
}

#[test]
fn common_and_rare_terms_find_the_same_and_go_with_their_events() {
    let (store, _folder) = filled();
    let search = parse("AuditEvent?subtype=110122&altid=ada&_count=0");
    let total = || store.read(|db| db.search(&search)).unwrap().total;
    assert_eq!(total(), Some(5099));
    let [_, count] = plans(&store, "AuditEvent?subtype=110122&altid=ada");
    assert!(!count.contains("auditevent"), "{count}");
    let removed = store.write(|tx| tx.run("DELETE FROM auditevent WHERE txid > 4", []));
    assert_eq!((removed.unwrap(), total()), (5096, Some(3)));
    let terms = store.read(|db| db.count_of("SELECT count(*) FROM audit_term", []));
    assert_eq!(terms.unwrap(), 3 * 3);
}

#[test]
fn a_search_past_its_time_stops_and_leaves_its_transaction_whole() {
    let (store, _folder) = filled();
    let slow = parse("AuditEvent?_ilike=nowhere");
    let written = store.write(|tx| {
        tx.set_memo("before", "kept")?;
        let stopped = within(Duration::ZERO, || tx.ids(&slow, 1, 0));
        assert!(matches!(stopped, Err(SearchError::TooSlow(_))));
        tx.ids(&slow, 1, 0)
    });
    assert!(written.unwrap().is_empty());
    assert!(store.read(|db| db.memo("before")).unwrap().is_some());
}

#[test]
fn the_largest_search_runs() {
    let values = vec!["a"; 1000].join(",");
    let (store, _folder) = filled();
    for name in ["_id", "name", "identifier", "_text", ".data.a"] {
        let search = parse(&format!("User?{name}={values}"));
        store.read(|db| db.search(&search)).unwrap();
    }
}

/// Names that are mostly near to valid ones, so that most queries get as far as SQLite.
fn any_name(kind: Kind) -> impl Strategy<Value = String> {
    let named = select(Parameter::of(kind).map(|it| it.name).collect::<Vec<_>>());
    let modifier = "(:(not|missing|i|exact|contains|ends|identifier|User|é))?";
    prop_oneof![
        4 => (named, modifier).prop_map(|(name, modifier)| format!("{name}{modifier}")),
        4 => r#"\.(data|meta\.versionId|id|meta\.tag)(\.(a|0|-1|\+2|-2147483648|99999999999|[é'"\\\[*#$ ]{1,2}|sentinel)){0,3}(::(int|bool|date|timestamptz))?(\$(gt|le|contains|isnull))?"#,
        2 => "_(sort|elements|ilike|text|count|page|total)",
        1 => any::<String>(),
    ]
}

fn any_value() -> impl Strategy<Value = String> {
    prop_oneof![
        r#"(sentinel|true|a|7|-|User/|x://|email|\.data\.0|[,|\\'"%_ ;?́ß]){1,5}"#,
        r"(ge|ne|é)?(0000|2030|9999)(-12(-31([T ]23:59(:60(\.9{1,12})?)?(Z|[-+ ]23:59)?)?)?)?",
        "-?[0-9]{1,22}(e999)?",
        any::<String>(),
    ]
}

fn any_query() -> impl Strategy<Value = (Kind, Vec<(String, String)>)> {
    select(&[Kind::User, Kind::User, Kind::Session, Kind::AuditEvent][..]).prop_flat_map(|kind| {
        let pairs = prop::collection::vec((any_name(kind), any_value()), 1..3);
        (Just(kind), pairs)
    })
}

#[test]
fn any_query_is_refused_or_runs_and_none_of_it_becomes_sql() {
    let (store, _folder) = filled();
    let emptied = store.write(|tx| tx.run("DELETE FROM auditevent WHERE txid > 4", []));
    emptied.unwrap();
    let config = ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    proptest!(config, |((kind, pairs) in any_query())| {
        let query = Params::parse(params::encode(pairs.iter().map(|(name, value)| (&**name, &**value))));
        if let Ok(history) = History::parse(kind, None, &query) {
            prop_assert!(store.read(|db| db.history(&history)).is_ok());
        }
        if let Ok(search) = Search::parse(kind, &query) {
            prop_assert_eq!(store.read(|db| db.search(&search)).err().map(|it| it.to_string()), None);
            let sql = store.read(|db| Statement::page(db, &search, 1, 0)).unwrap().sql;
            prop_assert!(!sql.contains("sentinel") && !sql.contains("secrets"), "{}", sql);
        }
    });
}
