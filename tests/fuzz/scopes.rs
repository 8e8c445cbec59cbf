//! Scopes. The input's lines are those that an app asks for and those that it is allowed.

use super::lines;
use crate::model::scope::Permission::{Create, Delete, Read, Search, Update};
use crate::model::scope::{self, ResourceScope, ResourceScopes, covers};

/// Covering is checked for each three of them.
const MOST_SCOPES: usize = 4;

pub fn run(input: &[u8]) {
    let [asked, allowed] = lines(input);
    let (mut asked, mut allowed) = (scope::split_request(&asked), scope::split(&allowed));
    assert_eq!(scope::split(&asked.join(" ")), asked);
    asked.truncate(MOST_SCOPES);
    allowed.truncate(MOST_SCOPES);
    for granted in scope::within(&asked, &allowed) {
        assert!(scope::is_covered(&asked, &granted) && scope::is_covered(&allowed, &granted));
    }
    let all = [asked, allowed].concat();
    for wide in &all {
        let is_valid = ResourceScope::parse(wide).is_ok();
        assert!(is_valid || (!scope::is_well_formed(wide) && scope::describe(wide).is_none()));
        for narrow in all.iter().filter(|it| *it != wide && covers(wide, it)) {
            check_gives_no_more(narrow, wide);
            assert!(scope::defeats(wide, narrow));
            assert!(all.iter().all(|it| !covers(narrow, it) || covers(wide, it)));
        }
    }
}

fn check_gives_no_more(narrow: &str, wide: &str) {
    let name = narrow.split(['/', '.']).nth(1).unwrap();
    let [narrow, wide] = [narrow, wide].map(|it| ResourceScopes::parse([it]).unwrap());
    for permission in [Create, Read, Update, Delete, Search] {
        for given in narrow.permitting(name, permission) {
            let held = wide.permitting(name, permission).next().unwrap();
            assert!(held.level == given.level && (held.is_unconfined() || !given.is_unconfined()));
            assert!(held.query.iter().all(|it| given.query.contains(it)));
        }
    }
}
