//! Finds the files of a table: a file, those in a folder, or those that a pattern matches.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use glob::MatchOptions;

use crate::diagnostic::Diagnostic;

/// Folders nest no deeper than this, unless a link leads in a circle.
const MAX_DEPTH: usize = 32;

/// The files that `path` stands for as a table, in the order in which they are read.
pub fn files(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let files = locate(path, &mut Vec::new()).map_err(|error| error.in_file(path))?;
    Ok(files.into_iter().map(|file| file.path).collect())
}

/// Whether the name ends as that of a table file does, as in `.csv` or `.jsonl.zst`.
pub fn is_table_name(path: &Path) -> bool {
    Format::of_name(path).is_some()
}

/// What a file's name says that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Delimited,
    Json,
    Parquet,
    Arrow,
    Workbook,
}

#[derive(Debug)]
pub(crate) struct Located {
    pub(crate) path: PathBuf,
    /// The folders whose names may be partition keys.
    pub(crate) folders: PathBuf,
}

/// Never empty.
pub(crate) fn locate(path: &Path, notes: &mut Vec<Diagnostic>) -> Result<Vec<Located>, Diagnostic> {
    let (files, root) = match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => (in_folder(path, notes)?, path),
        Ok(_) => return Ok(vec![Located { path: path.to_owned(), folders: PathBuf::new() }]),
        Err(error) => match path.to_str().filter(|text| text.contains(['*', '?', '['])) {
            Some(pattern) => (matching(pattern, notes)?, Path::new("")),
            None => return Err(Diagnostic::unreadable(error)),
        },
    };
    let located = |path: PathBuf| {
        let folders = path.strip_prefix(root).ok().and_then(Path::parent);
        Located { folders: folders.map(Path::to_owned).unwrap_or_default(), path }
    };
    Ok(files.into_iter().map(located).collect())
}

impl Format {
    pub(crate) fn of_name(path: &Path) -> Option<Self> {
        match extension(&unpacked_name(path))?.as_str() {
            "csv" | "tsv" | "tab" => Some(Self::Delimited),
            "jsonl" | "ndjson" | "json" => Some(Self::Json),
            "parquet" | "parq" | "pq" => Some(Self::Parquet),
            "arrow" | "arrows" | "feather" | "ipc" => Some(Self::Arrow),
            "xlsx" | "xlsm" | "xlsb" | "xls" | "ods" => Some(Self::Workbook),
            _ => None,
        }
    }
}

/// `a.csv` for `a.csv.gz`.
pub(crate) fn unpacked_name(path: &Path) -> PathBuf {
    match extension(path).as_deref() {
        Some("gz" | "gzip" | "zst" | "zstd" | "bz2" | "xz" | "zip") => path.with_extension(""),
        _ => path.to_owned(),
    }
}

pub(crate) fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

fn in_folder(folder: &Path, notes: &mut Vec<Diagnostic>) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut all = Vec::new();
    list(folder, 0, &mut all)?;
    all.sort();
    // Workbooks and Arrow files beside the others are mostly made from them, or describe them.
    let is_main = |format| matches!(format, Format::Delimited | Format::Json | Format::Parquet);
    let formats = || all.iter().filter_map(|file| Some((file, Format::of_name(file)?)));
    let Some((first, format)) = formats().find(|(_, f)| is_main(*f)).or(formats().next()) else {
        let kinds = "CSV, TSV, JSON, Parquet, Arrow or Excel";
        return Err(Diagnostic::new(format!("the folder holds no {kinds} file")));
    };
    if let Some((odd, _)) = formats().find(|(_, f)| *f != format && is_main(*f) == is_main(format))
    {
        let (first, odd) = (first.display(), odd.display());
        let advice = "a pattern such as *.csv chooses one";
        return Err(Diagnostic::new(format!(
            "the folder mixes formats: {first} and {odd}; {advice}"
        )));
    }
    let (files, others): (Vec<_>, Vec<_>) =
        all.iter().partition(|file| Format::of_name(file) == Some(format));
    let (files, twins): (Vec<_>, Vec<_>) = files.into_iter().partition(|file| {
        let plain = unpacked_name(file);
        plain == **file || all.binary_search(&plain).is_err()
    });
    for (left, why) in [(others, "of other kinds"), (twins, "that are also there unpacked")] {
        notes.extend(left.first().map(|file| {
            let (count, file) = (left.len(), file.display());
            Diagnostic::new(format!("left out {count} file(s) {why}, such as {file}"))
                .in_file(folder)
        }));
    }
    Ok(files.into_iter().cloned().collect())
}

fn list(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
    if depth > MAX_DEPTH {
        return Err(Diagnostic::new(format!("its folders nest more than {MAX_DEPTH} deep")));
    }
    let unreadable = |error| Diagnostic::unreadable(error).in_file(folder);
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let is_folder = path.is_dir();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // Hidden files, Spark's markers and Office's lock files hold no rows.
        let is_key = is_folder && name.starts_with('_') && name.contains('=');
        if !is_key && [".", "_", "~$"].iter().any(|start| name.starts_with(start)) {
            continue;
        }
        if is_folder { list(&path, depth + 1, files)? } else { files.push(path) }
    }
    Ok(())
}

fn matching(pattern: &str, notes: &mut Vec<Diagnostic>) -> Result<Vec<PathBuf>, Diagnostic> {
    let paths = glob::glob_with(pattern, MatchOptions::new())
        .map_err(|error| Diagnostic::new(format!("is no file, and no pattern: {}", error.msg)))?;
    // What the pattern spells out is wanted, however it is named.
    let spelled: HashSet<_> = Path::new(pattern).iter().collect();
    let mut files = Vec::new();
    for path in paths {
        let path = path.map_err(|error| {
            let path = error.path().to_owned();
            Diagnostic::unreadable(error.into()).in_file(&path)
        })?;
        let is_rows = |name: &std::ffi::OsStr| {
            let text = name.to_string_lossy();
            let is_marker = text.starts_with('_') && !text.contains('=');
            spelled.contains(name)
                || !(text.starts_with('.') || text.starts_with("~$") || is_marker)
                || (is_marker && is_table_name(Path::new(name)))
        };
        if !path.iter().all(is_rows) {
            continue;
        }
        if !path.is_dir() {
            files.push(path);
        } else {
            // Spark gives its folders the names of files, so a pattern for files may match them.
            files.extend(in_folder(&path, notes).map_err(|error| error.in_file(&path))?);
        }
    }
    files.sort();
    files.dedup();
    if files.is_empty() {
        return Err(Diagnostic::new("no file matches this pattern"));
    }
    Ok(files)
}
