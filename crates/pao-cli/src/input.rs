//! Reading a text file as editors and shells save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::exit::WithExit;

const MAX_MEBIBYTES: u64 = 16;

/// The text of a file, or of standard input for `-`, in UTF-8 or UTF-16 with or without a BOM.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let text = read_bytes(path, MAX_MEBIBYTES).and_then(|bytes| decode(&bytes));
    text.with_context(|| format!("cannot read {}", name(path))).bad_input()
}

/// What messages call this input.
pub(crate) fn name(path: &Path) -> String {
    match path {
        _ if is_standard_input(path) => "standard input".into(),
        _ if as_sql(path).is_some() => "the query".into(),
        _ => path.display().to_string(),
    }
}

/// The SQL that stands in the place of a file's name: several words that start as a statement does,
/// and that no file has for its name.
pub(crate) fn as_sql(path: &Path) -> Option<&str> {
    const STARTS: &str = "select with from values table describe desc explain show summarize pivot \
                          insert update delete create drop copy";
    let text = path.to_str()?;
    let rest = text.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
    let (first, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_alphabetic())?);
    let is_statement = STARTS.split(' ').any(|start| first.eq_ignore_ascii_case(start))
        && rest.starts_with(|c: char| c.is_whitespace() || "(*'\"".contains(c));
    let is_commented = first.is_empty() && (rest.starts_with("/* ") || rest.starts_with("--"));
    let is_file = path.exists() || text.ends_with(".sql");
    (!is_file && (is_statement || is_commented)).then_some(text)
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(crate) fn read_bytes(path: &Path, max_mebibytes: u64) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if is_standard_input(path) {
        Box::new(std::io::stdin())
    } else {
        Box::new(File::open(path)?)
    };
    let (mut bytes, limit) = (Vec::new(), max_mebibytes << 20);
    if source.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        bail!("it is past the limit of {max_mebibytes} MiB");
    }
    Ok(bytes)
}

pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    // Both JSON and SQL start with an ASCII character, whose zero bytes show the encoding.
    let (encoding, mark) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            bail!("it is UTF-32 or not text at all; save it as UTF-8")
        }
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
    };
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if is_damaged {
        let line = text.lines().take_while(|line| !line.contains('\u{fffd}')).count() + 1;
        bail!("line {line} is not valid {}; save the file as UTF-8", encoding.name());
    }
    // Tools that add a BOM do not always look for one first, and DOS ended files with Ctrl-Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}
