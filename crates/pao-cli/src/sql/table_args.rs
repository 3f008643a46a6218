//! `--table`, and the flags that say how to read files.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use pao::{Query, Session};
use pao_files::{DateOrder, DecimalMark, ReadOptions};

use super::size::size;
use crate::exit::WithExit;

const TABLES: &str = "Tables (a flag without TABLE= holds for all of them)";

#[derive(Debug, Args)]
#[command(next_help_heading = TABLES)]
pub(crate) struct TableArgs {
    /// A CSV, TSV, JSON, Parquet, Arrow or Excel file, a folder or a pattern, here or at an s3:// URL
    /// (repeatable)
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

    /// Gives a session the tables, and how to read each.
    pub(super) fn register(&self, session: &mut Session) -> Result<()> {
        for (position, (name, path)) in self.tables.iter().enumerate() {
            if self.tables[..position].iter().any(|(other, _)| same_name(name, other)) {
                let advice = "to read several files as one table, give their folder or a pattern";
                return Err(anyhow!("--table {name} is given twice; {advice}")).bad_input();
            }
            session.register_path(name, path)?;
        }
        for table in self.scopes().map(|(_, table)| Some(table)).chain([None]) {
            session.set_reading(table, self.options(table)?);
        }
        Ok(())
    }

    /// Refuses a flag for a table that there is not.
    pub(super) fn check_scopes(&self, query: &Query) -> Result<()> {
        self.scopes().try_for_each(|(flag, table)| query.check_table(table).context(flag))
    }

    /// The settings for a table, or those for all.
    pub(crate) fn options(&self, table: Option<&str>) -> Result<ReadOptions> {
        self.apply(ReadOptions::default(), table)
    }

    pub(crate) fn apply(
        &self,
        mut options: ReadOptions,
        table: Option<&str>,
    ) -> Result<ReadOptions> {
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

    /// Each flag that is for one table, with that table.
    fn scopes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.settings().into_iter().flat_map(|(flag, values, _)| {
            values.iter().filter_map(move |value| Some((flag, scoped(value).0?)))
        })
    }
}

fn table(text: &str) -> Result<(String, PathBuf), &'static str> {
    let parts =
        text.split_once('=').filter(|(name, path)| !name.trim().is_empty() && !path.is_empty());
    let (name, path) = parts.ok_or("expected NAME=PATH, as in reviews=reviews.csv")?;
    Ok((name.trim().to_owned(), pao::expand_path(path)))
}

/// Splits `[TABLE=]VALUE`.
fn scoped(text: &str) -> (Option<&str>, &str) {
    let parts = text.split_once('=').filter(|(table, _)| !table.is_empty());
    parts.map_or((None, text), |(table, value)| (Some(table), value))
}

fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
