//! The tables of a query: `--table`, files named in the SQL, and the flags that say how to read them.

mod advice;
mod named;
pub(super) mod nested;
mod parameters;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use datafusion::common::TableReference;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use pao_datafusion::files::FileTable;
use pao_files::{DateOrder, DecimalMark, ReadOptions};

pub(super) use self::advice::{refusal, warn};
use self::named::Given;
use super::size::size;
use crate::exit::WithExit;

const TABLES: &str = "Tables (a flag without TABLE= holds for all of them)";

#[derive(Debug, Args)]
#[command(next_help_heading = TABLES)]
pub(super) struct TableArgs {
    /// A CSV, TSV, JSON, Parquet, Arrow or Excel file, a folder or a pattern (repeatable)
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
    /// Whether quotes enclose fields: `on` or `off` [default: detected]
    #[arg(long, value_name = "[TABLE=]on|off")]
    quotes: Vec<String>,
    /// The rows at the end that are not part of the table [default: detected]
    #[arg(long, value_name = "[TABLE=]N")]
    footer_rows: Vec<String>,
    /// The sheet of a workbook [default: the first visible one with a value]
    #[arg(long, value_name = "[TABLE=]NAME")]
    sheet: Vec<String>,
    /// The key of a JSON object that holds the rows [default: detected]
    #[arg(long, value_name = "[TABLE=]KEY")]
    rows_key: Vec<String>,
    /// Let the CSV files or sheets of a table have different columns
    #[arg(long)]
    union_by_name: bool,
    /// What compressed files may expand to [default: 100 times their size, at least 512M]
    #[arg(long, value_name = "[TABLE=]SIZE")]
    max_unpacked: Vec<String>,
    /// The tables that the query names by their files.
    #[arg(skip)]
    named: Mutex<Vec<Given>>,
    /// The files and folders of all tables.
    #[arg(skip)]
    inputs: OnceLock<Vec<PathBuf>>,
}

/// A table that the query reads.
pub(super) struct Table {
    /// As the query has it.
    pub(super) name: String,
    /// As flags have it.
    label: String,
    file: FileTable,
}

type Apply = fn(ReadOptions, &str) -> Result<ReadOptions>;

impl TableArgs {
    pub(super) fn first_flag(&self) -> Option<&'static str> {
        let setting = self.settings().into_iter().find(|(_, values, _)| !values.is_empty());
        (self.tables.first().map(|_| "--table"))
            .or(setting.map(|(flag, ..)| flag))
            .or(self.keep_spaces.then_some("--keep-spaces"))
            .or(self.union_by_name.then_some("--union-by-name"))
    }

    /// Turns `'a.csv'` and `read_csv(…)` into names of tables, which [`Self::register`] then knows.
    pub(super) fn name_files(&self, mut statement: Statement) -> Result<Statement> {
        let is_given = |name: &str| self.tables.iter().any(|(own, _)| same_name(own, name));
        *self.named() = named::replace(&mut statement, &is_given)?;
        Ok(statement)
    }

    /// Settles [`Self::paths`], before any output is opened. Planning reports a bad statement.
    pub(super) fn find_inputs(&self, statement: Option<Statement>) {
        statement.and_then(|statement| self.name_files(statement).ok());
        let paths = self.all().into_iter().flat_map(|table| table.paths);
        let matches = |path: PathBuf| match path.exists() {
            true => vec![path],
            false => pao_files::files(&path).unwrap_or_default(),
        };
        self.inputs.get_or_init(|| paths.flat_map(matches).collect());
    }

    /// The files and folders that are read.
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.inputs.get().into_iter().flatten().map(PathBuf::as_path)
    }

    /// Opens and registers the `wanted` tables. The others are only checked to exist.
    pub(super) async fn register(
        &self,
        context: &SessionContext,
        wanted: &[TableReference],
    ) -> Result<Vec<Table>> {
        self.check().bad_input()?;
        let all = self.all();
        let given = wanted.iter().map(|reference| self.find(&all, reference.table()).bad_input());
        let given: Vec<_> = given.collect::<Result<_>>()?;
        let mut tables: Vec<Table> = Vec::new();
        for (reference, given) in wanted.iter().zip(given) {
            if tables.iter().any(|table| table.name == reference.table()) {
                continue;
            }
            let name = given.label.as_str();
            let options = parameters::apply(self.options(Some(name))?, &given.parameters)?;
            let file = FileTable::open_all(context, given.paths.clone(), &options).await;
            let file = file.map_err(|error| refusal(Some(name), &error))?;
            context.register_table(TableReference::bare(reference.table()), file.provider())?;
            let notes = file.notes().iter().filter(|note| note.column().is_none());
            advice::warn_all(name, notes);
            tables.push(Table { name: reference.table().to_owned(), label: name.to_owned(), file });
        }
        Ok(tables)
    }

    /// The settings for a table, or those for all.
    pub(super) fn options(&self, table: Option<&str>) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        if self.keep_spaces {
            options = options.with_spaces_kept();
        }
        if self.union_by_name {
            options = options.with_union_by_name();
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

    fn settings(&self) -> [(&'static str, &[String], Apply); 12] {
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
            ("--quotes", &self.quotes, |options, switch| match switch {
                "on" | "off" => Ok(options.with_quotes(switch == "on")),
                _ => bail!("expected on or off"),
            }),
            ("--footer-rows", &self.footer_rows, |options, rows| {
                Ok(options
                    .with_footer_rows(rows.parse().ok().context("expected a number of rows")?))
            }),
            ("--sheet", &self.sheet, |options, name| Ok(options.with_sheet(name))),
            ("--rows-key", &self.rows_key, |options, key| Ok(options.with_rows_key(key))),
            ("--max-unpacked", &self.max_unpacked, |options, text| {
                Ok(options.with_max_unpacked(size(text).map_err(anyhow::Error::msg)? as u64))
            }),
        ]
    }

    fn check(&self) -> Result<()> {
        for (position, (name, path)) in self.tables.iter().enumerate() {
            if self.tables[..position].iter().any(|(other, _)| same_name(name, other)) {
                bail!(
                    "--table {name} is given twice; to read several files as one table, give their folder or a pattern"
                );
            }
            if let Err(error) = path.metadata() {
                let context = || format!("cannot read {} for table {name}", path.display());
                if !path.to_string_lossy().contains(['*', '?', '[']) {
                    return Err(error).with_context(context);
                }
                pao_files::files(path).with_context(|| format!("--table {name}"))?;
            }
            self.options(Some(name))?;
        }
        let all = self.all();
        for (flag, values, _) in self.settings() {
            for scope in values.iter().filter_map(|value| scoped(value).0) {
                if !all.iter().any(|table| same_name(&table.label, scope)) {
                    return Err(self.missing(scope).context(flag));
                }
            }
        }
        Ok(())
    }

    fn named(&self) -> MutexGuard<'_, Vec<Given>> {
        self.named.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn all(&self) -> Vec<Given> {
        let flagged = self.tables.iter().map(|(name, path)| Given {
            name: name.clone(),
            label: name.clone(),
            paths: vec![path.clone()],
            parameters: Vec::new(),
        });
        flagged.chain(self.named().clone()).collect()
    }

    /// The names of files keep their case, and the others may have any.
    fn find<'a>(&self, all: &'a [Given], wanted: &str) -> Result<&'a Given> {
        let exact = all.iter().find(|table| table.name == wanted);
        let found = exact.or_else(|| all.iter().find(|table| same_name(&table.name, wanted)));
        found.ok_or_else(|| self.missing(wanted))
    }

    fn missing(&self, wanted: &str) -> anyhow::Error {
        let names: Vec<_> = self.tables.iter().map(|(name, _)| name.as_str()).collect();
        let others = if names.is_empty() {
            String::new()
        } else {
            format!(" (given: {})", names.join(", "))
        };
        anyhow!("there is no table {wanted}{others}; add it with --table {wanted}=PATH")
    }
}

impl Table {
    pub(super) fn named_file(&self) -> (&str, &FileTable) {
        (&self.name, &self.file)
    }

    /// Says what is odd in the columns that the query reads.
    pub(super) fn show_notes(&self, is_read: impl Fn(&str) -> bool) {
        let notes = self.file.notes().iter().filter(|note| note.column().is_some_and(&is_read));
        advice::warn_all(&self.label, notes);
    }

    /// Shows the notes, and fails if a column that the query reads is ambiguous.
    pub(super) fn check_columns(&self, is_read: impl Fn(&str) -> bool) -> Result<()> {
        self.show_notes(&is_read);
        let ambiguity = self.file.ambiguities().iter().find(|a| a.column().is_some_and(&is_read));
        ambiguity.map_or(Ok(()), |error| Err(refusal(Some(&self.label), error)))
    }
}

/// A decoder's panic on a damaged file is reported as an error, and needs no second message.
pub(super) fn silence_decoders() {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !pao_files::is_decoding() {
            hook(panic);
        }
    }));
}

fn table(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts =
        text.split_once('=').filter(|(name, path)| !name.trim().is_empty() && !path.is_empty());
    let (name, path) = parts.ok_or("expected NAME=PATH, as in reviews=reviews.csv")?;
    Ok((name.trim().to_owned(), named::path(path)))
}

/// Splits `[TABLE=]VALUE`.
fn scoped(text: &str) -> (Option<&str>, &str) {
    let parts = text.split_once('=').filter(|(table, _)| !table.is_empty());
    parts.map_or((None, text), |(table, value)| (Some(table), value))
}

fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
