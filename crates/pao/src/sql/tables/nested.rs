//! A nested value of a JSON file is also a text, and `tags LIKE '%new%'` means that text.

use datafusion::common::TableReference;
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;
use pao_datafusion::files::FileTable;

use crate::sql::caller::Caller;

/// Plans a query over `tables`, which are registered under their names. If its types do not fit
/// their structs and lists, but do fit JSON text, it gets the text.
pub(in crate::sql) async fn plan<E>(
    context: &SessionContext,
    tables: &[(&str, &FileTable)],
    plan: impl AsyncFn() -> Result<LogicalPlan, E>,
    fits: impl Fn(&LogicalPlan) -> bool,
    caller: &Caller,
) -> Result<Result<LogicalPlan, E>> {
    let nested = plan().await;
    let as_text = |(name, table): &(_, &FileTable)| Some((*name, table.with_nested_as_text()?));
    let texts: Vec<(&str, _)> = tables.iter().filter_map(as_text).collect();
    if texts.is_empty() || nested.as_ref().is_ok_and(&fits) {
        return Ok(nested);
    }
    let register = |name: &str, table: &FileTable| {
        context.deregister_table(TableReference::bare(name))?;
        context.register_table(TableReference::bare(name), table.provider()).map(drop)
    };
    texts.iter().try_for_each(|(name, table)| register(name, table))?;
    if let Some(flat) = plan().await.ok().filter(&fits) {
        caller.note(
            "note: the query takes nested JSON values for text, so they are read as text".into(),
        );
        return Ok(Ok(flat));
    }
    tables.iter().try_for_each(|(name, table)| register(name, table))?;
    Ok(nested)
}
