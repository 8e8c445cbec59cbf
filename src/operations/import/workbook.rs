//! Turns a sheet of an `.xlsx` workbook into CSV, line for row, so that both are read by one set of rules.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use zip::ZipArchive;

use super::Halt;
use super::source::HEAD_BYTES;
use super::table::{self, LINE_BREAK, Mapping};

const MAX_FILE_BYTES: u64 = 32 << 20;
/// The library holds the shared texts and the styles in memory, at up to five times their size.
const MAX_TABLE_BYTES: u64 = 64 << 20;
const MAX_PARTS: usize = 1000;
/// How many sheets are looked at for a table of people.
const MAX_SHEETS: usize = 10;
/// The size of a sheet in the format.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;
const NO_WORKBOOK: &str = "this is no .xlsx workbook that can be read; save the sheet as CSV or .xlsx, or unpack the archive";

pub(super) struct Sheet {
    pub text: Vec<u8>,
    /// Which one was read, if there was a choice.
    pub note: Option<String>,
}

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The first visible sheet that lists people, or else the first.
pub(super) fn read(file: impl Read, most_unpacked: u64, mapping: &Mapping) -> Result<Sheet, Halt> {
    let mut bytes = Vec::new();
    if file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(over_limit("the workbook has", MAX_FILE_BYTES));
    }
    check_unpacked_size(&bytes, most_unpacked)?;
    // The library's arithmetic trusts the file's numbers.
    let work = AssertUnwindSafe(|| choose(&bytes, most_unpacked, mapping));
    catch_unwind(work).unwrap_or_else(|_| Err(unreadable(())))
}

/// The sizes that an archive states may be false, so each part is unpacked and counted.
fn check_unpacked_size(bytes: &[u8], most: u64) -> Result<(), Halt> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    if archive.len() > MAX_PARTS {
        let cause = format!("the workbook has more than {MAX_PARTS} parts, which is the limit");
        return Err(Halt::Unreadable(cause));
    }
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(unreadable)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase();
        let is_table = name.ends_with("sharedstrings.xml") || name.ends_with("styles.xml");
        let size =
            io::copy(&mut part.take(most + 1 - total), &mut io::sink()).map_err(unreadable)?;
        total += size;
        if total > most {
            return Err(over_limit("the workbook unpacks to", most));
        } else if is_table && size > MAX_TABLE_BYTES {
            return Err(over_limit(
                "the workbook's texts or styles unpack to",
                MAX_TABLE_BYTES,
            ));
        }
    }
    Ok(())
}

fn choose(bytes: &[u8], most: u64, mapping: &Mapping) -> Result<Sheet, Halt> {
    let mut workbook: Workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable::<XlsxError>)?;
    let sheets = workbook.sheets_metadata().iter();
    let shown =
        sheets.filter(|it| it.visible == SheetVisible::Visible && it.typ == SheetType::WorkSheet);
    let names: Vec<String> = shown.take(MAX_SHEETS).map(|it| it.name.clone()).collect();
    let mut first = None;
    for name in &names {
        let text = as_csv(&mut workbook, name, most)?;
        let note = format!("The sheet \"{name:.40}\" was read, and the others were left out");
        let sheet = Sheet {
            note: (names.len() > 1).then_some(note),
            text,
        };
        if table::has_people(
            &sheet.text[..sheet.text.len().min(HEAD_BYTES as usize)],
            mapping,
        ) {
            return Ok(sheet);
        }
        first = first.or(Some(sheet).filter(|it| !it.text.is_empty()));
    }
    first.ok_or(Halt::Unreadable("the workbook is empty".into()))
}

/// Cell by cell: the library's grid would be as large as its furthest cell says.
fn as_csv(workbook: &mut Workbook, name: &str, most: u64) -> Result<Vec<u8>, Halt> {
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut text, mut last, mut widest) = (String::new(), None, 0);
    let repeat = |mark: &str, times: u32| mark.repeat(times as usize);
    while let Some(cell) = cells.next_cell().map_err(unreadable)? {
        let (value, (row, column)) = (written(cell.get_value()), cell.get_position());
        if value.is_empty() {
            continue;
        }
        if row >= MAX_ROWS || column >= MAX_COLUMNS || last >= Some((row, column)) {
            return Err(unreadable(()));
        }
        let (last_row, mut at) = last.unwrap_or_default();
        if row > last_row {
            text += &(repeat(",", widest - at) + &repeat("\n", row - last_row));
            at = 0;
        }
        let value = value
            .replace('"', "\"\"")
            .replace(['\n', '\r'], &LINE_BREAK.to_string());
        text += &format!("{}\"{value}\"", repeat(",", column - at));
        (last, widest) = (Some((row, column)), widest.max(column));
        // Many cells may share one long text.
        if text.len() as u64 > most {
            return Err(over_limit("the sheet's cells hold", most));
        }
    }
    text += &repeat(",", widest - last.unwrap_or_default().1);
    Ok(text.into_bytes())
}

fn written(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::Int(number) => number.to_string(),
        // A spreadsheet keeps 15 digits. This form tells the table's reader that the rest are lost.
        DataRef::Float(number) if number.abs() >= 1e15 => format!("{number:E}").replace('E', "E+"),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(date) if date.is_datetime() && (1.0..3e6).contains(&date.as_f64()) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        DataRef::DateTime(other) => other.as_f64().to_string(),
    }
}

fn over_limit(what: &str, most: u64) -> Halt {
    Halt::Unreadable(format!(
        "{what} more than {} MiB, which is the limit",
        most >> 20
    ))
}

/// The library's own words may quote a cell.
fn unreadable<E>(_: E) -> Halt {
    Halt::Unreadable(NO_WORKBOOK.into())
}
