//! Finds the files of a table, and their format.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::Diagnostic;

/// Folders nest no deeper than this, unless a link leads in a circle.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Delimited,
    Json,
    Parquet,
}

#[derive(Debug)]
pub(super) struct Located {
    /// In the order of their names, and never empty.
    pub(super) files: Vec<PathBuf>,
    /// Unknown for a text file whose name does not tell.
    pub(super) format: Option<Format>,
    pub(super) notes: Vec<Diagnostic>,
}

pub(super) fn locate(path: &Path) -> Result<Located, Diagnostic> {
    let metadata = fs::metadata(path).map_err(Diagnostic::unreadable)?;
    if !metadata.is_dir() {
        // A pipe cannot be looked into without taking from it.
        let is_parquet = metadata.is_file() && is_parquet(path);
        let format = if is_parquet { Some(Format::Parquet) } else { by_extension(path) };
        return Ok(Located { files: vec![path.to_owned()], format, notes: Vec::new() });
    }
    let mut all = Vec::new();
    list(path, 0, &mut all)?;
    all.sort();
    let (files, others): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|f| by_extension(f).is_some());
    let Some(first) = files.first() else {
        return Err(Diagnostic::new("the folder holds no CSV, TSV, JSON Lines or Parquet file"));
    };
    let format = by_extension(first);
    if let Some(odd) = files.iter().find(|file| by_extension(file) != format) {
        let (first, odd) = (first.display(), odd.display());
        return Err(Diagnostic::new(format!("the folder mixes formats: {first} and {odd}")));
    }
    let note = others.first().map(|other| {
        let (count, other) = (others.len(), other.display());
        Diagnostic::new(format!("left out {count} file(s) of other kinds, such as {other}"))
            .in_file(path)
    });
    Ok(Located { files, format, notes: note.into_iter().collect() })
}

fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
    if depth > MAX_DEPTH {
        return Err(Diagnostic::new(format!("its folders nest more than {MAX_DEPTH} deep")));
    }
    let unreadable = |error| Diagnostic::unreadable(error).in_file(folder);
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        // Hidden files, Spark's markers and Office's lock files hold no rows.
        if [".", "_", "~$"].iter().any(|p| entry.file_name().to_string_lossy().starts_with(p)) {
            continue;
        }
        match entry.path() {
            path if path.is_dir() => list(&path, depth + 1, files)?,
            path => files.push(path),
        }
    }
    Ok(())
}

fn by_extension(path: &Path) -> Option<Format> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "csv" | "tsv" | "tab" => Some(Format::Delimited),
        "jsonl" | "ndjson" | "json" => Some(Format::Json),
        "parquet" | "parq" | "pq" => Some(Format::Parquet),
        _ => None,
    }
}

fn is_parquet(path: &Path) -> bool {
    // The magic number is also how a header may begin, but Thrift's first byte is not text.
    let mut start = [0; 5];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"PAR1\x15"
}
