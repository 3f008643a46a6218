//! The blocks that may count on an order of rows which no `ORDER BY` of their own asks for.
//! A rewrite sorts and joins rows in other ways, and would lose it.

use sqlparser::keywords::Keyword;

use crate::catalog::Catalog;
use crate::error::{Stop, leave};
use crate::session::Session;
use crate::syntax::{From, Select, Source, standalone};

pub(super) async fn require_free_order(
    session: &Session<'_>,
    catalog: &Catalog,
    source: &Source,
    select: &Select,
    withs: &[String],
) -> Result<(), Stop> {
    let calls = [source.calls(select.head.clone()), source.calls(select.tail.clone())].concat();
    let sorts_first =
        select.sorts_unless_aggregated(source) && !calls.iter().any(|c| catalog.is_aggregate(c));
    if sorts_first {
        return Ok(());
    }
    let mut arrays = source.enclosing(Keyword::ARRAY, select.head.start);
    if arrays.any(|query| !source.top_level(query).any(|at| source.is(at, Keyword::ORDER))) {
        return leave("ARRAY keeps the order of its rows, and no ORDER BY settles that");
    }
    // Such as `array_agg` and `string_agg`.
    let lists_rows = calls.iter().any(|call| {
        call.name.ends_with("agg") && !call.span.clone().any(|at| source.is(at, Keyword::ORDER))
    });
    for item in select.from.iter().flat_map(From::relations) {
        let query = standalone(withs, &format!("SELECT FROM {}", source.text(item.span.clone())));
        if item.is_sorted || lists_rows && item.is_function || session.is_sorted(&query).await? {
            return leave(format!("it may rely on the order of the rows of {}", item.name));
        }
    }
    Ok(())
}
