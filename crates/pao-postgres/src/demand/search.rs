//! The stages that need only some of the rows that pass their conditions.

use sqlparser::keywords::Keyword::{EXISTS, FETCH, HAVING, LIMIT, NOT, ORDER};

use super::sites::{Draft, aggregates};
use super::stages::{Level, Link, Stage, is_grouped};
use crate::catalog::Catalog;
use crate::error::Stop;
use crate::session::{Session, get};
use crate::syntax::{Select, SortKey, Source, Span};

/// Aggregates that a few rows settle.
const SETTLED_EARLY: &[&str] = &["any_value", "bool_and", "bool_or", "every", "max", "min"];

#[derive(Debug)]
pub(super) enum Search {
    /// Every row. It is not exact if fewer may be enough.
    All { is_exact: bool },
    /// The first rows under this `ORDER BY`, which may name the select list. Some may be skipped.
    First { count: u64, skipped: u64, order: String },
    /// One row for each value of these keys.
    Witness(Vec<String>),
}

impl Search {
    /// Whether the rest of its `SELECT` needs all that it asks for.
    pub(super) fn is_exact(&self, has_values: bool) -> bool {
        match *self {
            Self::All { is_exact } => is_exact,
            Self::First { skipped, .. } => skipped == 0 || !has_values,
            Self::Witness(_) => true,
        }
    }
}

/// Whether the query needs all rows of each stage's `SELECT`.
pub(super) fn sees_all_demand(draft: &Draft, stages: &[Stage]) -> bool {
    let (statement, source) = (draft.statement, draft.source());
    let is_tested = |stage: &Stage| {
        let [around] = &stage.around[..] else { return false };
        let (outer, inner) = (around.select, stage.select.span());
        let is_test = |conjunct: Span| {
            let start = conjunct.start + usize::from(source.is(conjunct.start, NOT));
            source.is(start, EXISTS) && (start + 2..conjunct.end - 1) == inner
        };
        let mut conjuncts = outer.conditions().flat_map(|condition| source.conjuncts(condition));
        let stops_early =
            |at| source.is_word(at, SETTLED_EARLY) || source.is_any(at, &[LIMIT, FETCH]);
        statement.is_whole(outer)
            && outer.distinct.is_empty()
            && !outer.head.clone().chain(outer.tail.clone()).any(stops_early)
            && (matches!(around.link, Link::In(_))
                || around.link == Link::Exists && conjuncts.any(is_test))
    };
    stages.iter().all(|stage| statement.is_whole(stage.select))
        || matches!(stages, [only] if is_tested(only))
}

/// The search of a stage that stands by itself.
pub(super) async fn of(
    session: &Session<'_>,
    catalog: &Catalog,
    draft: &Draft<'_>,
    stage: &Stage<'_>,
    is_cautious: bool,
) -> Result<Search, Stop> {
    let (source, select) = (draft.source(), stage.select);
    let is_limited = [LIMIT, FETCH].into_iter().any(|word| select.clause(source, word).is_some());
    let keeps_rows = !select.has_windows(source)
        && !source.calls(select.head.clone()).iter().any(|call| catalog.returns_rows(call));
    if let Level::Join(..) = stage.level {
        return Ok(Search::All { is_exact: false });
    }
    if stage.level == Level::Rows && is_grouped(draft, catalog, select) {
        return Ok(before_groups(catalog, draft, stage, is_limited));
    }
    if !select.distinct.is_empty() {
        let values: Vec<_> = select.items.iter().map(|item| item.value.clone()).collect();
        let is_plain = select.distinct.len() == 1
            && keeps_rows
            && values.iter().all(|value| source.is_column(value));
        return Ok(match is_plain && stage.level == Level::Rows {
            true => Search::Witness(values.into_iter().map(|value| draft.text(value)).collect()),
            false => Search::All {
                is_exact: !stage.filters && !is_limited && select.distinct.len() == 1,
            },
        });
    }

    let keys = select.sort_keys(source);
    let is_known = |key: Span| {
        let value = select
            .item_named(source, key.clone())
            .map(|item| item.map_or(key, |i| i.value.clone()));
        value.is_ok_and(|value| {
            !(draft.is_open(value.clone()) || is_cautious && source.may_fail(value))
        })
    };
    if !is_limited || !keeps_rows {
        return Ok(Search::All { is_exact: !is_limited });
    }
    if !keys.iter().all(|key| is_known(key.value.clone())) {
        // All rows need their sort keys, but not their other values.
        return Ok(Search::All { is_exact: stage.values.len() <= 1 });
    }
    first(session, source, select, draft.text(select.clause(source, ORDER).unwrap_or(0..0))).await
}

/// The search for the rows that the `LIMIT` of a `SELECT` keeps.
pub(super) async fn first(
    session: &Session<'_>,
    source: &Source,
    select: &Select,
    order: String,
) -> Result<Search, Stop> {
    let Some([count, skipped]) = select.limit(source) else {
        return Ok(Search::All { is_exact: false });
    };
    let sql = format!("SELECT CAST({count} AS int8), coalesce(CAST({skipped} AS int8), 0)");
    let numbers = match session.query(&sql).await.as_deref() {
        Ok([row]) => get::<Option<i64>>(row, 0)?.zip(Some(get::<i64>(row, 1)?)),
        _ => None,
    };
    let Some((Ok(count), Ok(skipped))) = numbers.map(|(a, b)| (u64::try_from(a), u64::try_from(b)))
    else {
        return Ok(Search::All { is_exact: false });
    };
    Ok(Search::First { count: count + skipped, skipped, order })
}

/// The search among the rows of a grouped `SELECT`.
fn before_groups(catalog: &Catalog, draft: &Draft, stage: &Stage, is_limited: bool) -> Search {
    let (source, select) = (draft.source(), stage.select);
    let spans = [select.head.clone(), select.tail.clone()];
    let all: Vec<_> =
        spans.iter().flat_map(|span| aggregates(source, catalog, span.clone())).collect();
    let keys = select.groups(source).map_or(Vec::new(), |keys| source.list(keys));
    let is_column = |key: &Span| match select.item_named(source, key.clone()) {
        Ok(item) => source.is_column(key) && item.is_none_or(|item| source.is_column(&item.span)),
        Err(()) => false,
    };
    // A subquery may hold an aggregate of the query around it.
    let is_plain =
        stage.values.is_empty() && spans.into_iter().all(|span| source.subqueries(span).is_empty());
    match &all[..] {
        [] if is_plain && !is_limited && keys.iter().all(is_column) => {
            Search::Witness(keys.into_iter().map(|key| draft.text(key)).collect())
        }
        [(call, span)]
            if is_plain
                && keys.is_empty()
                && (*span == call.span && call.schema.is_none())
                && ["min", "max"].contains(&call.name.as_str())
                && matches!(&call.arguments[..], [value] if source.is_column(value)) =>
        {
            let direction = if call.name == "max" { "DESC" } else { "ASC" };
            let order = format!(
                "ORDER BY {} {direction} NULLS LAST",
                draft.text(call.arguments[0].clone())
            );
            Search::First { count: 1, skipped: 0, order }
        }
        _ => {
            let settles_early =
                all.iter().all(|(call, _)| SETTLED_EARLY.contains(&call.name.as_str()));
            let by_aggregate = |key: SortKey| {
                let item = select.item_named(source, key.value.clone()).ok().flatten();
                let value = item.map_or(key.value, |item| item.value.clone());
                !aggregates(source, catalog, value).is_empty()
            };
            let needs_all_groups = !is_limited
                || keys.is_empty()
                || select.sort_keys(source).into_iter().next().is_some_and(by_aggregate);
            let is_filtered = select.clause(source, HAVING).is_some_and(|having| having.len() > 2);
            let needs_all_values = stage.values.is_empty() || !is_limited && !is_filtered;
            Search::All { is_exact: needs_all_groups && needs_all_values && !settles_early }
        }
    }
}
