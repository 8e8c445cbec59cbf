//! Imports and staff lists, as dry runs. The input's first line says how the rest is read: `staff`
//! as a staff list, `sheet` as the rows of a workbook, and anything else as a file to import.

use std::fs;
use std::io::{Cursor, Write};

use serde_json::{Value, json};
use zip::write::{SimpleFileOptions, ZipWriter};

use super::Site;
use crate::operations::import::staff::StaffList;
use crate::operations::import::{self, Import, ImportError, Mapping};

pub fn run(site: &Site, input: &[u8]) {
    let mut parts = input.splitn(2, |&byte| byte == b'\n');
    let (mode, file) = (parts.next().unwrap(), parts.next().unwrap_or_default());
    let plain = |it: &&str| !it.contains(['\r', '\0', '\u{feff}']) && !it.starts_with("PK");
    let read = match mode {
        b"sheet" => return drop(imported(site, &workbook(file))),
        b"staff" => previewed,
        _ => imported,
    };
    let outcome = read(site, file);
    if let Some(text) = str::from_utf8(file).ok().filter(plain) {
        let saved_on_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        assert_eq!(read(site, saved_on_windows.as_bytes()), outcome);
    }
}

/// What would be stored and which lines are bad, or why the file cannot be read.
fn imported(site: &Site, file: &[u8]) -> Result<Value, String> {
    let files = [site.folder.path().join("input")];
    fs::write(&files[0], file).unwrap();
    let import = Import {
        files: &files,
        is_dry_run: true,
        skips_bad_rows: true,
        lists_users: false,
        encoding: None,
        mapping: &Mapping::default(),
        progress: &|_| (),
    };
    let report = import::run(&site.context(), &import).map_err(|error| match error {
        ImportError::Unreadable { cause, .. } => cause,
        ImportError::Failure(failure) => panic!("a file makes the server fail: {failure}"),
    })?;
    assert!(!report.stored);
    let bad_lines = Vec::from_iter(report.bad_rows.iter().map(|it| it.line));
    Ok(json!([report.resources, bad_lines]))
}

/// The field that each column is read as, or why the list cannot be read.
fn previewed(site: &Site, file: &[u8]) -> Result<Value, String> {
    let cx = site.context();
    let list = StaffList::open(&cx, "staff").unwrap();
    let preview = list.preview(file, None, false).unwrap();
    let fields = preview.layout.columns.into_iter().map(|it| it.field);
    preview.plan.map(|_| fields.collect())
}

/// A changed archive would only fail its checksums, so the rows are packed here. Style 1 is a date.
fn workbook(rows: &[u8]) -> Vec<u8> {
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="a" Type="{OFFICE}/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let book = format!(
        r#"<workbook xmlns:r="{OFFICE}"><sheets><sheet name="A" r:id="a"/></sheets></workbook>"#
    );
    let styles =
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#;
    let sheet = [b"<worksheet><sheetData>", rows, b"</sheetData></worksheet>"].concat();
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        (
            "_rels/.rels",
            relation("officeDocument", "xl/workbook.xml").as_bytes(),
        ),
        ("xl/workbook.xml", book.as_bytes()),
        (
            "xl/_rels/workbook.xml.rels",
            relation("worksheet", "a.xml").as_bytes(),
        ),
        ("xl/styles.xml", styles.as_bytes()),
        (
            "xl/sharedStrings.xml",
            "<sst><si><t>Email</t></si></sst>".as_bytes(),
        ),
        ("xl/a.xml", sheet.as_slice()),
    ] {
        let stored =
            SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
