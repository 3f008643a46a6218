//! A subquery of `IN` needs only the rows whose values the query around it looks for.
//!
//! ```sql
//! SELECT … FROM s WHERE vip AND s.id IN (SELECT shop FROM t WHERE f(body))
//! ```
//!
//! Here the block of `t` gains the cheap condition `shop IN (SELECT s.id FROM s WHERE vip)`.

use sqlparser::keywords::Keyword::{IN, ORDER};

use crate::catalog::{Catalog, Treatment};
use crate::error::Stop;
use crate::session::Session;
use crate::syntax::{Select, Span, Statement};

/// The column of the subquery, and a query for the values that are looked for.
pub(crate) async fn values(
    session: &Session<'_>,
    catalog: &mut Catalog,
    statement: &Statement,
    select: &Select,
) -> Result<Option<(Span, String)>, Stop> {
    let (source, word) = (&statement.source, select.head.start.wrapping_sub(2));
    let outer = statement.select_at(word).filter(|_| source.is(word, IN));
    let (Some(outer), [item]) = (outer, &select.items[..]) else { return Ok(None) };
    let keeps_rows = select.distinct.len() <= 1
        && (select.tail.is_empty() || select.clause(source, ORDER) == Some(select.tail.clone()));
    let conjuncts = outer.filter.iter().flat_map(|filter| source.conjuncts(filter.clone()));
    let (own, mut others): (Vec<_>, Vec<_>) =
        conjuncts.partition(|conjunct| conjunct.contains(&word));
    let Some(value) =
        own.first().filter(|own| own.end == select.tail.end + 1).map(|own| own.start..word)
    else {
        return Ok(None);
    };
    let is_cheap = |span: &Span| {
        source.calls(span.clone()).iter().all(|call| catalog.treatment(call) == Treatment::Cheap)
    };
    if !(keeps_rows
        && source.is_column(&value)
        && source.is_column(&item.value)
        && is_cheap(&outer.tables))
        || statement.names_with_table(outer.body.clone())
    {
        return Ok(None);
    }
    others.retain(|other| {
        is_cheap(other)
            && !source.may_fail(other.clone())
            && source.subqueries(other.clone()).is_empty()
    });
    let others: Vec<_> =
        others.into_iter().map(|other| format!("({})", source.text(other))).collect();
    let filter =
        if others.is_empty() { String::new() } else { format!(" WHERE {}", others.join(" AND ")) };
    let sql =
        format!("SELECT {} {}{filter}", source.text(value), source.text(outer.tables.clone()));
    let plan = match session.explain(&sql).await {
        Err(Stop::Leave(_)) => return Ok(None),
        plan => plan?,
    };
    // A view may call anything.
    let calls = plan.row_calls();
    catalog.load(session, &calls).await?;
    let is_cheap = calls.iter().all(|call| catalog.treatment(call) == Treatment::Cheap);
    Ok((is_cheap && plan.is_repeatable()).then(|| (item.value.clone(), sql)))
}
