//! Opens a file as a stream of text and hands it to the reader for its format. Compression,
//! encoding and format are told from the content, so the name does not matter and a pipe will do.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::mem;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::{Halt, Intake, json, table};

/// How much of a file is looked at to tell its format.
const HEAD_BYTES: u64 = 64 << 10;

pub(super) fn read(
    path: &Path,
    encoding: Option<&'static Encoding>,
    intake: &mut Intake,
) -> Result<(), Halt> {
    let bytes = unpacked(File::open(path)?)?;
    let (head, text) = peek(Newlines::new(decoded(bytes, encoding)?))?;
    let text = BufReader::new(text);
    match head.trim_ascii_start().first() {
        None => Err(Halt::Unreadable("the file is empty".into())),
        Some(b'{' | b'[') if json::has_a_row_per_line(&head) => json::read_lines(text, intake),
        Some(b'{' | b'[') => json::read_documents(text, intake),
        Some(_) => table::read(&head, text, intake),
    }
}

/// The start of a stream, and the whole stream.
fn peek<R: Read>(mut stream: R) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    let mut head = Vec::new();
    stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok((head.clone(), Cursor::new(head).chain(stream)))
}

fn unpacked(file: File) -> Result<Box<dyn Read>, Halt> {
    let (head, bytes) = peek(file)?;
    match head[..] {
        [0x1f, 0x8b, ..] => Ok(Box::new(MultiGzDecoder::new(bytes))),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Err(Halt::Unreadable(
            "this is a workbook or a zip archive; save the sheet as CSV, or unpack the archive"
                .into(),
        )),
        _ => Ok(Box::new(bytes)),
    }
}

/// UTF-8 without a byte-order mark. If nothing names the encoding, the bytes pass as they are.
fn decoded(bytes: impl Read, named: Option<&'static Encoding>) -> io::Result<impl Read> {
    let (head, bytes) = peek(bytes)?;
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    let encoding = marked.or(named).or(match head[..] {
        [1..=0xff, 0, 1..=0xff, 0, ..] => Some(UTF_16LE),
        [0, 1..=0xff, 0, 1..=0xff, ..] => Some(UTF_16BE),
        _ => None,
    });
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(encoding.filter(|&it| it != UTF_8));
    Ok(builder.utf8_passthru(true).strip_bom(true).build(bytes))
}

/// Turns CRLF and CR into LF, so that every reader counts lines as an editor does.
struct Newlines<R> {
    inner: R,
    is_after_cr: bool,
}

impl<R> Newlines<R> {
    fn new(inner: R) -> Newlines<R> {
        let is_after_cr = false;
        Newlines { inner, is_after_cr }
    }
}

impl<R: Read> Read for Newlines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (read, mut kept) = (self.inner.read(buffer)?, 0);
            for index in 0..read {
                let byte = buffer[index];
                let is_after_cr = mem::replace(&mut self.is_after_cr, byte == b'\r');
                if !(is_after_cr && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
