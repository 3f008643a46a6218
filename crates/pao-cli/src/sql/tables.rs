//! `--table`, and the flags that say how its files are read.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use datafusion::common::TableReference;
use datafusion::prelude::SessionContext;
use pao_datafusion::files::{DateOrder, DecimalMark, Diagnostic, FileTable, ReadOptions, Setting};

use crate::exit::{Exit, WithExit};
use crate::output;

const TABLES: &str = "Tables (a flag without TABLE= holds for all of them)";

#[derive(Debug, Args)]
#[command(next_help_heading = TABLES)]
pub(super) struct TableArgs {
    /// A CSV, TSV, JSON Lines or Parquet file, or a folder of them (repeatable)
    #[arg(long = "table", value_name = "NAME=PATH", value_parser = table)]
    tables: Vec<(String, PathBuf)>,
    /// The encoding, such as windows-1252 or shift_jis [default: detected]
    #[arg(long, value_name = "[TABLE=]NAME")]
    encoding: Vec<String>,
    /// The character between fields, or `tab` [default: detected]
    #[arg(long, value_name = "[TABLE=]CHAR")]
    delimiter: Vec<String>,
    /// The line with the column names, or 0 if there is none [default: detected]
    #[arg(long, value_name = "[TABLE=]N")]
    header_line: Vec<String>,
    /// The decimal mark: `point` or `comma` [default: detected]
    #[arg(long, value_name = "[TABLE=]MARK")]
    decimal: Vec<String>,
    /// How to read 01/02/2024: `day-first` or `month-first` [default: detected]
    #[arg(long, value_name = "[TABLE=]ORDER")]
    date_order: Vec<String>,
    /// A text that stands for NULL (repeatable)
    #[arg(long, value_name = "[TABLE=]TEXT", allow_hyphen_values = true)]
    null: Vec<String>,
    /// A column to read as text, whatever it looks like (repeatable)
    #[arg(long, value_name = "[TABLE=]COLUMN")]
    text_column: Vec<String>,
    /// Keep the spaces around fields that are not in quotes
    #[arg(long)]
    keep_spaces: bool,
}

/// A table that the query reads.
pub(super) struct Table {
    /// As the query has it.
    pub(super) name: String,
    file: FileTable,
}

type Apply = fn(ReadOptions, &str) -> Result<ReadOptions>;

impl TableArgs {
    pub(super) fn first_flag(&self) -> Option<&'static str> {
        let setting = self.settings().into_iter().find(|(_, values, _)| !values.is_empty());
        (self.tables.first().map(|_| "--table"))
            .or(setting.map(|(flag, ..)| flag))
            .or(self.keep_spaces.then_some("--keep-spaces"))
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.tables.iter().map(|(_, path)| path.as_path())
    }

    /// Opens and registers the `wanted` tables. The others are only checked to exist.
    pub(super) async fn register(
        &self,
        context: &SessionContext,
        wanted: &[TableReference],
    ) -> Result<Vec<Table>> {
        self.check().bad_input()?;
        let given = wanted.iter().map(|reference| self.find(reference.table()).bad_input());
        let given: Vec<_> = given.collect::<Result<_>>()?;
        let mut tables: Vec<Table> = Vec::new();
        for (reference, (name, path)) in wanted.iter().zip(given) {
            if tables.iter().any(|table| table.name == reference.table()) {
                continue;
            }
            let file = FileTable::open(context, path, &self.options(Some(name))?).await;
            let file = file.map_err(|error| refusal(Some(name), &error))?;
            context.register_table(TableReference::bare(reference.table()), file.provider())?;
            let notes = file.notes().iter().filter(|note| note.column().is_none());
            notes.for_each(|note| warn(Some(name), note));
            tables.push(Table { name: reference.table().to_owned(), file });
        }
        Ok(tables)
    }

    /// The settings for a table, or those for all.
    pub(super) fn options(&self, table: Option<&str>) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        if self.keep_spaces {
            options = options.with_spaces_kept();
        }
        for (flag, values, apply) in self.settings() {
            let mut values: Vec<_> = values.iter().map(|value| scoped(value)).collect();
            // What is said of one table overrides what is said of all.
            values.sort_by_key(|(scope, _)| scope.is_some());
            for (scope, value) in values {
                if scope.is_none_or(|scope| table.is_some_and(|table| same_name(scope, table))) {
                    options = apply(options, value).context(flag).bad_input()?;
                }
            }
        }
        Ok(options)
    }

    fn settings(&self) -> [(&'static str, &[String], Apply); 7] {
        [
            ("--encoding", &self.encoding, |options, name| Ok(options.with_encoding(name)?)),
            ("--delimiter", &self.delimiter, |options, text| match text {
                "tab" | "\\t" => Ok(options.with_delimiter('\t')?),
                _ => Ok(options.with_delimiter(
                    text.parse().ok().context("expected one character, or tab")?,
                )?),
            }),
            ("--header-line", &self.header_line, |options, line| {
                Ok(options
                    .with_header_line(line.parse().ok().context("expected a line number, or 0")?))
            }),
            ("--decimal", &self.decimal, |options, mark| match mark {
                "point" | "." => Ok(options.with_decimal_mark(DecimalMark::Point)),
                "comma" | "," => Ok(options.with_decimal_mark(DecimalMark::Comma)),
                _ => bail!("expected point or comma"),
            }),
            ("--date-order", &self.date_order, |options, order| match order {
                "day-first" => Ok(options.with_date_order(DateOrder::DayFirst)),
                "month-first" => Ok(options.with_date_order(DateOrder::MonthFirst)),
                _ => bail!("expected day-first or month-first"),
            }),
            ("--null", &self.null, |options, text| Ok(options.with_null(text))),
            (
                "--text-column",
                &self.text_column,
                |options, name| Ok(options.with_text_column(name)),
            ),
        ]
    }

    fn check(&self) -> Result<()> {
        for (position, (name, path)) in self.tables.iter().enumerate() {
            if self.tables[..position].iter().any(|(other, _)| same_name(name, other)) {
                bail!(
                    "--table {name} is given twice; to read several files as one table, give their folder"
                );
            }
            path.metadata()
                .with_context(|| format!("cannot read {} for table {name}", path.display()))?;
            self.options(Some(name))?;
        }
        for (flag, values, _) in self.settings() {
            for scope in values.iter().filter_map(|value| scoped(value).0) {
                self.find(scope).context(flag)?;
            }
        }
        Ok(())
    }

    fn find(&self, wanted: &str) -> Result<&(String, PathBuf)> {
        self.tables.iter().find(|(name, _)| same_name(name, wanted)).ok_or_else(|| {
            let names: Vec<_> = self.tables.iter().map(|(name, _)| name.as_str()).collect();
            let others = if names.is_empty() {
                String::new()
            } else {
                format!(" (given: {})", names.join(", "))
            };
            anyhow!("there is no table {wanted}{others}; add it with --table {wanted}=PATH")
        })
    }
}

impl Table {
    /// Says what is odd in the columns that the query reads.
    pub(super) fn show_notes(&self, is_read: impl Fn(&str) -> bool) {
        let notes = self.file.notes().iter().filter(|note| note.column().is_some_and(&is_read));
        notes.for_each(|note| warn(Some(&self.name), note));
    }

    /// Shows the notes, and fails if a column that the query reads is ambiguous.
    pub(super) fn check_columns(&self, is_read: impl Fn(&str) -> bool) -> Result<()> {
        self.show_notes(&is_read);
        let ambiguity = self.file.ambiguities().iter().find(|a| a.column().is_some_and(&is_read));
        ambiguity.map_or(Ok(()), |error| Err(refusal(Some(&self.name), error)))
    }
}

pub(super) fn warn(table: Option<&str>, note: &Diagnostic) {
    let flags = flags(table, note).map(|flags| format!(" (to change this: {flags})"));
    output::note(&format!("note: {note}{}", flags.unwrap_or_default()));
}

pub(super) fn refusal(table: Option<&str>, error: &Diagnostic) -> anyhow::Error {
    let flags = flags(table, error).map(|flags| format!("\nThis may settle it: {flags}"));
    Exit::BadInput.because(anyhow!("{:#}{}", anyhow!(error.clone()), flags.unwrap_or_default()))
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
        _ => Vec::new(),
    });
    choices.reduce(|all, next| format!("{all} or {next}"))
}

fn table(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts =
        text.split_once('=').filter(|(name, path)| !name.trim().is_empty() && !path.is_empty());
    let (name, path) = parts.ok_or("expected NAME=PATH, as in reviews=reviews.csv")?;
    // Not every shell expands a tilde in the middle of a word.
    let path = match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ if path == "-" => "/dev/stdin".into(),
        _ => path.into(),
    };
    Ok((name.trim().to_owned(), path))
}

/// Splits `[TABLE=]VALUE`.
fn scoped(text: &str) -> (Option<&str>, &str) {
    let parts = text.split_once('=').filter(|(table, _)| !table.is_empty());
    parts.map_or((None, text), |(table, value)| (Some(table), value))
}

fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
