//! Dates, escapes, paging and `_elements`, as tables. The store's tests run noise through all of it.

use serde_json::json;

use super::*;

fn parse(query: &str) -> Search {
    Search::parse(Kind::User, &Params::parse(query)).unwrap()
}

#[test]
fn a_date_spans_all_that_its_precision_leaves_open() {
    let table = "
        2028                         2028-01-01T00:00:00.000000Z 2028-12-31T23:59:59.999999Z
        2028-02                      2028-02-01T00:00:00.000000Z 2028-02-29T23:59:59.999999Z
        2028-02-29                   2028-02-29T00:00:00.000000Z 2028-02-29T23:59:59.999999Z
        2028-02-29T09:30             2028-02-29T09:30:00.000000Z 2028-02-29T09:30:59.999999Z
        2028-02-29T09:30:15+02:00    2028-02-29T07:30:15.000000Z 2028-02-29T07:30:15.999999Z
        2028-02-29T09:30:15.25-01    2028-02-29T10:30:15.250000Z 2028-02-29T10:30:15.259999Z
        2028-02-29T09:30:15.1234567Z 2028-02-29T09:30:15.123456Z 2028-02-29T09:30:15.123456Z
        9999-12-31T23:59-05:00       9999-12-31T23:59:59.999999Z 9999-12-31T23:59:59.999999Z";
    for line in table.trim().lines() {
        let cells: Vec<&str> = line.split_whitespace().collect();
        let span = Span::parse(cells[0]).unwrap();
        assert_eq!([span.first, span.last].map(|it| it.to_string()), cells[1..]);
    }
    for wrong in [
        "",
        "now",
        "2029-02-29",
        "2028-2-3",
        "+028",
        "2028-02T09:30",
        "2028-02-29T9",
    ] {
        assert!(Span::parse(wrong).is_none(), "{wrong}");
    }
}

#[test]
fn a_backslash_escapes_only_the_separators() {
    let values = |it| text::split(it, ',').map(text::unescape).collect::<Vec<_>>();
    assert_eq!(values(r"Holt\, Mira,b"), ["Holt, Mira", "b"]);
    assert_eq!(values(r"a\\,CLINIC\ada,b\"), [r"a\", r"CLINIC\ada", r"b\"]);
}

#[test]
fn only_what_narrows_a_search_is_a_criterion() {
    let idle = "_count=5&_sort=email&_elements=id&_format=yaml&_method=x&__debug=policy&_ilike=+,";
    assert!(!parse(idle).has_criteria());
    for query in [
        "_id=a",
        "email:missing=true",
        ".data.x$isnull=false",
        "_ilike=a",
        "_text=a",
    ] {
        assert!(parse(query).has_criteria(), "{query}");
    }
}

#[test]
fn matches_are_counted_only_when_the_page_does_not_show_their_number() {
    let table = [
        ("_count=10", Some(5), false),
        ("_count=3&_page=2", Some(5), false),
        ("_count=3", Some(5), true),
        ("_count=3&_page=9", Some(5), true),
        ("_count=0&_total=none", Some(5), true),
        ("_count=10&_total=none", Some(5), false),
        ("_count=3&_total=none", None, false),
        ("_count=3&_page=2&_total=none", None, false),
    ];
    for (query, total, counts) in table {
        let mut counted = false;
        let fetch = |limit, offset| Ok::<_, ()>((offset..5).take(limit as usize).collect());
        let page: Page<i64> = (parse(query).paging)
            .fill(fetch, || {
                counted = true;
                Ok(5)
            })
            .unwrap();
        assert_eq!((page.total, counted), (total, counts), "{query}");
    }
    assert_eq!(parse("_count=99999999999999999999").paging.count, MAX_COUNT);
}

#[test]
fn elements_reach_into_lists_and_leave_nothing_empty() {
    let cut = |query| {
        let mut user = json!({
            "id": "ada", "email": "a@b.example", "name": {"givenName": "Ada"},
            "emails": [{"value": "x", "type": "work"}, {"type": "home"}],
        });
        parse(query).elements.apply(&mut user);
        user
    };
    assert_eq!(
        cut("_elements=emails.value,name.familyName"),
        json!({"id": "ada", "emails": [{"value": "x"}]})
    );
    assert_eq!(
        cut("_elements=-id,-.name,-email,-emails.value"),
        json!({"id": "ada", "emails": [{"type": "work"}, {"type": "home"}]})
    );
}
