//! From a query's text to a logical plan over the user's tables.

use std::cell::LazyCell;

use anyhow::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use pao_datafusion::sql::{Query, columns_read};

use super::caller::Caller;
use super::tables::{self, Tables};
use super::{failure, functions};
use crate::error::Blame;

/// Adds the files that the text names to the tables, and says whether it asks for a plan in place of
/// rows. Planning reports a bad text.
pub(super) fn survey(sql: &str, tables: &mut Tables) -> bool {
    let query = Query::parse(sql).ok();
    tables.find_inputs(query.as_ref().map(|query| query.statement().clone()));
    query.is_some_and(|query| query.is_explain())
}

/// Opens the tables that `sql` reads, and plans it without optimizing it or calling anything.
pub(super) async fn plan(
    sql: &str,
    context: &SessionContext,
    tables: &Tables,
    caller: &Caller,
) -> Result<LogicalPlan> {
    let (state, query) = (context.state(), Query::parse(sql).map_err(failure::of_query)?);
    let query = query.rewrite(|statement| tables.name_files(statement)).bad_input()?;
    let query = query.rewrite(|statement| functions::rewrite(statement, &state)).bad_input()?;
    let tables =
        tables.register(context, &query.tables(&state).map_err(failure::of_query)?, caller).await?;
    let files: Vec<_> = tables.iter().map(tables::Table::named_file).collect();
    let fits = |plan: &LogicalPlan| columns_read(&state, plan).is_ok();
    let plan =
        tables::nested::plan(context, &files, async || query.plan(&state).await, fits, caller);
    let plan = plan.await?.map_err(|error| {
        // A stray value that made a column text may be the reason.
        let words = sql.to_lowercase();
        tables.iter().for_each(|table| table.show_notes(|column| words.contains(column), caller));
        failure::of_query(error)
    })?;
    // An ambiguous column must stop the query before anything is spent on it.
    let read = LazyCell::new(|| columns_read(&state, &plan));
    for table in &tables {
        let is_read = |column: &str| match &*read {
            Ok(read) => read.contains(&(table.name.clone(), column.to_owned())),
            Err(_) => true,
        };
        table.check_columns(is_read, caller)?;
    }
    Ok(plan)
}
