//! The operator's own Fluent files.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use crate::model::document::decode_text;
use crate::text::{FileError, Languages, LocaleFile};

const MOST_FILES: usize = 64;
const MAX_KIB: usize = 512;

/// The languages on offer. The error is one line that says what to do.
pub fn languages(folder: Option<&Path>) -> Result<Languages, String> {
    let files = folder.map_or(Ok(Vec::new()), files_in);
    (files.and_then(Languages::with))
        .map_err(|error| format!("WARDKEY_LOCALES_DIR cannot be used: {error}"))
}

fn files_in(folder: &Path) -> Result<Vec<LocaleFile>, FileError> {
    let (unreadable, mut files) = (|error| FileError::new(folder, error), Vec::new());
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        // Editors, macOS and Kubernetes leave hidden files beside the real ones.
        if name.starts_with('.') {
            continue;
        }
        if name.ends_with(".ftl.txt") {
            return Err(FileError::new(&entry.path(), "take .txt off its name"));
        }
        if name.ends_with(".ftl") {
            files.push(read(&entry.path())?);
        }
        if files.len() > MOST_FILES {
            let cause = format!("it holds over {MOST_FILES} languages");
            return Err(FileError::new(folder, cause));
        }
    }
    Ok(files)
}

fn read(path: &Path) -> Result<LocaleFile, FileError> {
    let (unreadable, mut bytes) = (|error| FileError::new(path, error), Vec::new());
    if !fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err(FileError::new(path, "it is not a file"));
    }
    let most = MAX_KIB * 1024;
    let mut start = File::open(path).map_err(unreadable)?.take(most as u64 + 1);
    if start.read_to_end(&mut bytes).map_err(unreadable)? > most {
        let cause = format!("it is larger than {MAX_KIB} KiB");
        return Err(FileError::new(path, cause));
    }
    let text = decode_text(&bytes).map_err(|error| FileError::new(path, error))?;
    LocaleFile::new(path, &text)
}
