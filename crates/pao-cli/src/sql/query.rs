//! From an SQL file or argument to a logical plan over the user's tables.

use std::cell::LazyCell;
use std::path::Path;

use anyhow::{Context, Result};
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use pao_datafusion::sql::{Query, columns_read};

use super::tables::{self, TableArgs};
use super::{SqlArgs, failure, functions};
use crate::exit::WithExit;
use crate::input;

/// The parser takes up to 200 bytes of memory for each byte of text.
const MAX_MEBIBYTES: u64 = 2;

/// The text of an SQL file in Unicode or a code page, or the query that was given in its place.
pub(super) fn read(path: &Path, args: &SqlArgs) -> Result<String> {
    if let Some(sql) = input::as_sql(path) {
        return Ok(sql.to_owned());
    }
    let name = input::name(path);
    let bytes = input::read_bytes(path, MAX_MEBIBYTES);
    let bytes = bytes.with_context(|| format!("cannot read {name}")).bad_input()?;
    let text = match input::decode(&bytes) {
        Err(_) if !bytes.contains(&0) && !bytes.starts_with("\u{feff}".as_bytes()) => {
            let decoded = args.tables.options(None)?.decode(path, &bytes);
            let (text, note) = decoded.map_err(|error| tables::refusal(None, &error))?;
            note.inspect(|note| tables::warn(None, note));
            text
        }
        text => text.with_context(|| format!("cannot read {name}")).bad_input()?,
    };
    // Otherwise a comment would run on to the end of a file with old Mac line ends.
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// Opens the tables that `sql` reads, and plans it without optimizing it or calling anything.
pub(super) async fn plan(
    sql: &str,
    context: &SessionContext,
    tables: &TableArgs,
) -> Result<LogicalPlan> {
    let (state, query) = (context.state(), Query::parse(sql).map_err(failure::of_query)?);
    let query = query.rewrite(|statement| tables.name_files(statement)).bad_input()?;
    let query = query.rewrite(|statement| functions::rewrite(statement, &state)).bad_input()?;
    let tables =
        tables.register(context, &query.tables(&state).map_err(failure::of_query)?).await?;
    let files: Vec<_> = tables.iter().map(tables::Table::named_file).collect();
    let fits = |plan: &LogicalPlan| columns_read(&state, plan).is_ok();
    let plan = tables::nested::plan(context, &files, async || query.plan(&state).await, fits);
    let plan = plan.await?.map_err(|error| {
        // A stray value that made a column text may be the reason.
        let words = sql.to_lowercase();
        tables.iter().for_each(|table| table.show_notes(|column| words.contains(column)));
        failure::of_query(error)
    })?;
    // An ambiguous column must stop the query before anything is spent on it.
    let read = LazyCell::new(|| columns_read(&state, &plan));
    for table in &tables {
        let is_read = |column: &str| match &*read {
            Ok(read) => read.contains(&(table.name.clone(), column.to_owned())),
            Err(_) => true,
        };
        table.check_columns(is_read)?;
    }
    Ok(plan)
}

/// The statement, if it can be parsed.
pub(super) fn statement(sql: &str) -> Option<Statement> {
    Query::parse(sql).ok().map(|query| query.statement().clone())
}

/// Whether the text asks for the plan of a query, and not for its rows.
pub(super) fn is_explain(sql: &str) -> bool {
    sql.to_ascii_lowercase().contains("explain")
        && Query::parse(sql).is_ok_and(|query| query.is_explain())
}
