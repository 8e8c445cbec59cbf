//! The filtered audit trail as a file for a spreadsheet. It is whole or refused, never cut short.

use csv::{QuoteStyle, Terminator, WriterBuilder};
use rouille::Response;

use super::entry::Entry;
use super::{LATEST_FIRST, UNCOUNTED, criteria, filters, query};
use crate::failure::Failure;
use crate::model::{Kind, Resource};
use crate::web::console::Console;
use crate::web::console::parts::grouped;
use crate::web::problem::Problem;
use crate::web::route::Reply;

/// The file is built in memory.
const MOST_EVENTS: u64 = 100_000;
/// Without it, Excel reads the file in the computer's own code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";
const HEADINGS: [&str; 12] = [
    "Time (UTC)",
    "What",
    "Outcome",
    "Remark",
    "Count",
    "Who",
    "Who (name)",
    "Client",
    "Network address",
    "About",
    "About (name)",
    "Event ID",
];

pub fn download(console: &Console) -> Reply {
    let mut filters = filters(console);
    let mut criteria = criteria(console, &mut filters)?;
    if let Some(problem) = filters.problem() {
        return Err(problem.clone());
    }
    // Events that arrive meanwhile would shift the pages.
    let now = console.call.cx.now;
    criteria.push(("_createdAt", format!("le{now}")));
    let total = console
        .search(Kind::AuditEvent, &query(&criteria, &[("_count", "0")]))?
        .total;
    if total > Some(MOST_EVENTS) {
        let message = format!(
            "One file holds at most {} events. Choose fewer days",
            grouped(MOST_EVENTS)
        );
        return Err(Problem::new(422, message));
    }

    let mut file = WriterBuilder::new()
        .quote_style(QuoteStyle::Always)
        .terminator(Terminator::CRLF)
        .from_writer(Vec::from(BYTE_ORDER_MARK));
    file.write_record(HEADINGS).map_err(Failure::internal)?;
    for number in (1_u32..).map(|number| number.to_string()) {
        let paging = [
            LATEST_FIRST,
            UNCOUNTED,
            ("_count", "1000"),
            ("_page", &number),
        ];
        let page = console.search(Kind::AuditEvent, &query(&criteria, &paging))?;
        for event in &page.items {
            file.write_record(record(console, event)?.map(as_text))
                .map_err(Failure::internal)?;
        }
        if !page.has_next {
            break;
        }
    }
    let name = format!(
        "attachment; filename=\"audit-{}.csv\"",
        now.to_utc().format("%Y-%m-%d")
    );
    let response = Response::from_data(
        "text/csv; charset=utf-8",
        file.into_inner().map_err(Failure::internal)?,
    );
    Ok(response.with_additional_header("Content-Disposition", name))
}

fn record(console: &Console, event: &Resource) -> Result<[String; HEADINGS.len()], Problem> {
    let entry = Entry::of(event);
    Ok([
        entry.when.to_utc().format("%Y-%m-%d %H:%M:%S").to_string(),
        entry.what,
        if entry.is_refused {
            "Refused"
        } else {
            "Succeeded"
        }
        .to_owned(),
        entry.remark,
        entry.count.to_string(),
        entry.who.address(),
        super::mention(console, &entry.who)?.text,
        entry.through.name.to_owned(),
        entry.address.unwrap_or_default().to_owned(),
        entry.about.address(),
        super::mention(console, &entry.about)?.text,
        event.id.clone(),
    ])
}

/// Keeps a spreadsheet from running a cell as a formula. Some skip leading blanks first, and one
/// that is set to semicolons starts a new cell after each of those, and after each line break.
fn as_text(cell: String) -> String {
    let pieces = cell.split_inclusive([';', '\t', '\r', '\n']);
    let guarded = pieces.flat_map(|piece| {
        let start = piece.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        [
            if start.starts_with(['=', '+', '-', '@']) {
                "'"
            } else {
                ""
            },
            piece,
        ]
    });
    guarded.collect()
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn no_cell_can_start_a_formula() {
        for (cell, written) in [
            ("=1+1", "'=1+1"),
            ("+49 30", "'+49 30"),
            ("-2", "'-2"),
            ("@SUM(A1)", "'@SUM(A1)"),
            ("  =1", "'  =1"),
            ("\t=1", "\t'=1"),
            ("a;=1\n@b", "a;'=1\n'@b"),
            ("ada@clinic.example", "ada@clinic.example"),
            ("", ""),
        ] {
            assert_eq!(as_text(cell.into()), written);
        }
    }
}
