//! Reads users from CSV as spreadsheets save it: with any usual separator, title rows above the
//! header, empty rows and columns, and in UTF-8 or the Western Windows encoding.

mod cell;
mod columns;

use std::io::{BufRead, Read};

use csv::{ByteRecord, ReaderBuilder};

use super::{Halt, Intake, MAX_ROW_BYTES};
use columns::Header;

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header may be.
const HEADER_LINES: usize = 50;
/// Put after the text. It ends the last row, and if it turns up inside a cell, a quote is open.
const END: &[u8] = b"\n\x1a\n";
const NO_HEADER: &str = "it does not begin with { or [ as JSON does, and it has no CSV header with a \
                         column such as Username, Email or Id. For YAML, use `wardkey apply`";

/// `head` is the start of `text`, whose lines end in LF.
pub(super) fn read(head: &[u8], mut text: impl BufRead, intake: &mut Intake) -> Result<(), Halt> {
    let (above, separator) = find_header(head).ok_or(Halt::Unreadable(NO_HEADER.into()))?;
    for _ in 0..above {
        text.skip_until(b'\n')?;
    }
    if above > 0 {
        intake.note(
            above as u64 + 1,
            "This line is the header; those above it were left out",
        );
    }
    let mut reader = parser(separator, text.chain(END).take(0));
    let (mut record, mut header) = (ByteRecord::new(), None::<Header>);
    let mut line = above as u64;
    loop {
        reader.get_mut().set_limit(MAX_ROW_BYTES);
        let has_row = reader.read_byte_record(&mut record);
        let has_row = has_row.map_err(|error| Halt::Unreadable(error.to_string()))?;
        let breaks = record.as_slice().iter().filter(|&&it| it == b'\n').count();
        if reader.get_ref().limit() == 0 || record.as_slice().ends_with(END) {
            let cause =
                format!("a quote after line {line} is never closed, or a row is over 1 MiB");
            return Err(Halt::Unreadable(cause));
        }
        if !has_row {
            return Ok(());
        }
        // The parser skips empty lines, so a row's start is counted back from its end.
        line = (above as u64 + reader.position().line()).saturating_sub(breaks as u64 + 1);
        let cells = match cell::decode_row(&record, |note| intake.note(line, note)) {
            Ok(cells) => cells,
            Err(cause) if header.is_none() => return Err(Halt::Unreadable(cause)),
            Err(fault) => {
                intake.row(line, Err(fault))?;
                continue;
            }
        };
        match &header {
            None => header = Some(Header::new(&cells, |note| intake.note(line, note))?),
            Some(header) if header.is_filler(&cells) => {}
            Some(header) => {
                let entry = header.read_row(&cells, |note| intake.note(line, note));
                intake.row(line, entry)?;
            }
        }
    }
}

fn parser<R: Read>(separator: u8, text: R) -> csv::Reader<R> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false);
    builder.flexible(true).from_reader(text)
}

/// The number of lines above the header, and the separator: the first pair that gives the most
/// columns that we know.
fn find_header(head: &[u8]) -> Option<(usize, u8)> {
    let mut best = (0, None);
    let mut rest = head;
    for above in 0..HEADER_LINES {
        for separator in SEPARATORS.into_iter().filter(|_| !rest.starts_with(b"\n")) {
            let record = parser(separator, rest).into_byte_records().flatten().next();
            let names: Vec<_> = record.iter().flatten().map(cell::decode_lossy).collect();
            let known = columns::count_known(&names);
            if known > best.0 {
                best = (known, Some((above, separator)));
            }
        }
        if rest.skip_until(b'\n').is_err() || rest.trim_ascii().is_empty() {
            break;
        }
    }
    best.1
}
