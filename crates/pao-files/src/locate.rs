//! Finds the files of a table: a file, those in a folder, or those that a pattern matches.

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use serde::{Deserialize, Serialize};

use crate::diagnostic::Diagnostic;
use crate::storage::{Object, Storage};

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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Located {
    pub(crate) path: PathBuf,
    /// The folders whose names may be partition keys.
    pub(crate) folders: PathBuf,
    pub(crate) object: Option<Object>,
}

/// Never empty.
pub(crate) fn locate(path: &Path, notes: &mut Vec<Diagnostic>) -> Result<Vec<Located>, Diagnostic> {
    let (files, root) = match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => (in_folder(path, notes)?, path),
        Ok(_) => (vec![path.to_owned()], path),
        Err(error) => match path.to_str().filter(|text| text.contains(['*', '?', '['])) {
            Some(pattern) => (matching(pattern, notes)?, Path::new("")),
            None => return Err(Diagnostic::unreadable(error)),
        },
    };
    Ok(files.into_iter().map(|path| Located::under(root, path, None)).collect())
}

/// The same for a URL, by the same rules.
pub(crate) fn locate_objects(
    url: &str,
    storage: &dyn Storage,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Located>, Diagnostic> {
    let wildcard = url.find(['*', '?', '[']);
    let start = wildcard.map_or(url, |at| url[..at].rsplit_once('/').map_or(url, |cut| cut.0));
    if start.split('/').nth(2).is_none_or(str::is_empty) {
        return Err(Diagnostic::new("names no bucket, which a pattern cannot stand for"));
    }
    let listed = storage.list(start).map_err(Diagnostic::unreadable)?;
    let mut all: BTreeMap<_, _> = listed.into_iter().map(|o| (PathBuf::from(&o.url), o)).collect();
    let root = Path::new(url);
    let (files, root) = match wildcard {
        _ if all.contains_key(root) => (vec![root.to_owned()], root),
        Some(_) => (matching_objects(url, all.keys(), notes)?, Path::new("")),
        None if all.is_empty() => return Err(Diagnostic::new("there is no such object or folder")),
        None => (objects_in(root, all.keys(), notes)?, root),
    };
    let located = |path: PathBuf| {
        let object = all.remove(&path);
        Located::under(root, path, object)
    };
    Ok(files.into_iter().map(located).collect())
}

impl Located {
    fn under(root: &Path, path: PathBuf, object: Option<Object>) -> Self {
        let folders = path.strip_prefix(root).ok().and_then(Path::parent);
        Self { folders: folders.map(Path::to_owned).unwrap_or_default(), path, object }
    }

    /// 0 for a pipe.
    pub(crate) fn size(&self) -> u64 {
        let on_disk = || self.path.metadata().map_or(0, |file| file.len());
        self.object.as_ref().map_or_else(on_disk, |object| object.size)
    }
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
    of_one_format(folder, all, notes)
}

fn objects_in<'a>(
    folder: &Path,
    all: impl IntoIterator<Item = &'a PathBuf>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_shown = |path: &&PathBuf| {
        let names = path.strip_prefix(folder).unwrap_or(path).iter().rev();
        names.enumerate().all(|(up, name)| !is_hidden(&name.to_string_lossy(), up > 0))
    };
    of_one_format(folder, all.into_iter().filter(is_shown).cloned().collect(), notes)
}

fn of_one_format(
    folder: &Path,
    mut all: Vec<PathBuf>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<PathBuf>, Diagnostic> {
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
        if is_hidden(&path.file_name().unwrap_or_default().to_string_lossy(), is_folder) {
            continue;
        }
        if is_folder { list(&path, depth + 1, files)? } else { files.push(path) }
    }
    Ok(())
}

/// Hidden files, Spark's markers and Office's lock files hold no rows.
fn is_hidden(name: &str, is_folder: bool) -> bool {
    let is_key = is_folder && name.starts_with('_') && name.contains('=');
    !is_key && [".", "_", "~$"].iter().any(|start| name.starts_with(start))
}

fn matching(pattern: &str, notes: &mut Vec<Diagnostic>) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut files = Vec::new();
    for path in glob::glob_with(pattern, MatchOptions::new()).map_err(no_pattern)? {
        let path = path.map_err(|error| {
            let path = error.path().to_owned();
            Diagnostic::unreadable(error.into()).in_file(&path)
        })?;
        if !is_wanted(&path, pattern) {
            continue;
        }
        if !path.is_dir() {
            files.push(path);
        } else {
            // Spark gives its folders the names of files, so a pattern for files may match them.
            files.extend(in_folder(&path, notes).map_err(|error| error.in_file(&path))?);
        }
    }
    matched(files)
}

fn matching_objects<'a>(
    pattern: &str,
    all: impl Iterator<Item = &'a PathBuf>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<PathBuf>, Diagnostic> {
    let compiled = Pattern::new(pattern).map_err(no_pattern)?;
    let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
    let matches =
        |path: &&Path| compiled.matches_path_with(path, options) && is_wanted(path, pattern);
    let (mut files, mut folders) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for path in all {
        match path.ancestors().find(matches) {
            Some(found) if found == path => files.push(path.clone()),
            Some(folder) => folders.entry(folder).or_default().push(path),
            None => {}
        }
    }
    for (folder, inside) in folders {
        files.extend(objects_in(folder, inside, notes).map_err(|error| error.in_file(folder))?);
    }
    matched(files)
}

/// What the pattern spells out is wanted, however it is named.
fn is_wanted(path: &Path, pattern: &str) -> bool {
    let spelled: HashSet<_> = Path::new(pattern).iter().collect();
    path.iter().all(|name| {
        let text = name.to_string_lossy();
        let is_marker = text.starts_with('_') && !text.contains('=');
        spelled.contains(name)
            || !(text.starts_with('.') || text.starts_with("~$") || is_marker)
            || (is_marker && is_table_name(Path::new(name)))
    })
}

fn matched(mut files: Vec<PathBuf>) -> Result<Vec<PathBuf>, Diagnostic> {
    files.sort();
    files.dedup();
    if files.is_empty() {
        return Err(Diagnostic::new("no file matches this pattern"));
    }
    Ok(files)
}

fn no_pattern(error: glob::PatternError) -> Diagnostic {
    Diagnostic::new(format!("is no file, and no pattern: {}", error.msg))
}
