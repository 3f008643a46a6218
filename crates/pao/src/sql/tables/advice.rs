//! What a file has to say, with the flags that would change it.

use anyhow::anyhow;
use pao_files::{Diagnostic, Setting};

use crate::error::ErrorKind;
use crate::sql::caller::Caller;

pub(super) fn warning(table: Option<&str>, note: &Diagnostic) -> String {
    let flags = flags(table, note).map(|flags| format!(" (to change this: {flags})"));
    format!("note: {note}{}", flags.unwrap_or_default())
}

/// A thousand files of one table may all have the same to say.
pub(super) fn warn_all<'a>(
    table: &str,
    notes: impl Iterator<Item = &'a Diagnostic>,
    caller: &Caller,
) {
    const OF_A_KIND: usize = 10;
    let mut counts: Vec<(&[Setting], usize)> = Vec::new();
    for note in notes {
        let known = counts.iter().position(|(settings, _)| *settings == note.settings());
        let kind = known.unwrap_or_else(|| {
            counts.push((note.settings(), 0));
            counts.len() - 1
        });
        counts[kind].1 += 1;
        if counts[kind].1 <= OF_A_KIND {
            caller.note(warning(Some(table), note));
        }
    }
    let more: usize = counts.iter().map(|(_, count)| count.saturating_sub(OF_A_KIND)).sum();
    if more > 0 {
        caller.note(format!("note: table {table} has {more} more note(s) like these"));
    }
}

pub(super) fn refusal(table: Option<&str>, error: &Diagnostic) -> anyhow::Error {
    let flags = flags(table, error).map(|flags| format!("\nThis may settle it: {flags}"));
    ErrorKind::BadInput.because(anyhow!(
        "{:#}{}",
        anyhow!(error.clone()),
        flags.unwrap_or_default()
    ))
}

/// The flags that bear on a diagnostic, ready to be typed.
fn flags(table: Option<&str>, diagnostic: &Diagnostic) -> Option<String> {
    let flag = |name: &str, value: &str| {
        let value = table.map_or(value.to_owned(), |table| format!("{table}={value}"));
        let is_plain = value.chars().all(|c| c.is_alphanumeric() || "=_-.".contains(c));
        let quoted = shlex::try_quote(&value).ok().filter(|_| !is_plain);
        format!("{name} {}", quoted.as_deref().unwrap_or(&value))
    };
    let choices = diagnostic.settings().iter().flat_map(|setting| match setting {
        Setting::Encoding => vec![flag("--encoding", "NAME")],
        Setting::Delimiter => vec![flag("--delimiter", "CHAR")],
        Setting::HeaderLine => vec![flag("--header-line", "N") + " (0 for no header)"],
        Setting::DecimalMark => vec![flag("--decimal", "point"), flag("--decimal", "comma")],
        Setting::DateOrder => {
            vec![flag("--date-order", "day-first"), flag("--date-order", "month-first")]
        }
        Setting::Null => vec![flag("--null", "TEXT")],
        Setting::TextColumn => vec![flag("--text-column", diagnostic.column().unwrap_or("COLUMN"))],
        Setting::Quotes => vec![flag("--quotes", "on"), flag("--quotes", "off")],
        Setting::FooterRows => vec![flag("--footer-rows", "N") + " (0 to read every row)"],
        Setting::Sheet => vec![flag("--sheet", "NAME")],
        Setting::RowsKey => vec![flag("--rows-key", "KEY") + " (empty for the object itself)"],
        Setting::UnionByName => vec!["--union-by-name".to_owned()],
        Setting::MaxUnpacked => vec![flag("--max-unpacked", "SIZE")],
        _ => Vec::new(),
    });
    choices.reduce(|all, next| format!("{all} or {next}"))
}
