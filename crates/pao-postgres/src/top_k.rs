//! `ORDER BY … LIMIT k` with costly conditions: sort first, and call only until k rows have passed.
//!
//! ```sql
//! SELECT id FROM t WHERE f(body) ORDER BY created LIMIT 10
//! SELECT id FROM (SELECT … FROM t ORDER BY created OFFSET 0) AS t WHERE f(body) ORDER BY created LIMIT 10
//! ```
//!
//! The outer `ORDER BY` stays, so the rows are right whatever the server makes of it.

use crate::block::{ColumnId, Graph};
use crate::catalog::Catalog;
use crate::syntax::{Select, Source};

/// The keys of a block whose first rows are the result, if they are all columns.
pub(crate) fn sort_keys(
    source: &Source,
    catalog: &Catalog,
    select: &Select,
    graph: &Graph,
) -> Option<Vec<(ColumnId, String)>> {
    select.limit(source)?;
    let calls = [source.calls(select.head.clone()), source.calls(select.tail.clone())].concat();
    let keeps_rows = select.distinct.is_empty()
        && select.sorts_unless_aggregated(source)
        && !calls.iter().any(|call| catalog.is_aggregate(call) || catalog.returns_rows(call));
    let keys = select.sort_keys(source).into_iter().zip(&graph.sort_columns);
    let keys = keys.map(|(key, id)| Some(((*id)?, source.text(key.direction).to_owned())));
    keys.collect::<Option<Vec<_>>>().filter(|keys| keeps_rows && !keys.is_empty())
}
