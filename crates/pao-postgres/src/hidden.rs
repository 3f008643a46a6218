//! Calls on constants that a query's text does not show as such, so that they can have no stand-ins.
//!
//! The server makes them for each `EXPLAIN`, uncounted. So such a query is left as written, before
//! the first one.

use std::collections::BTreeSet;

use sqlparser::keywords::Keyword::{NOT, NULL, OVER, VALUES};

use crate::catalog::Catalog;
use crate::error::{Error, Stop, leave};
use crate::session::{Session, get};
use crate::syntax::{Call, From, Span, Statement};

/// Looks into the query's SQL functions, views and policies, and at its constant columns.
pub(crate) async fn require_none(
    session: &Session<'_>,
    catalog: &mut Catalog,
    statement: &Statement,
) -> Result<(), Stop> {
    let reason = |place: &str, name: &str| {
        leave(format!("{place} calls {name} on constants, and each EXPLAIN would repeat that call"))
    };
    let source = &statement.source;
    for call in source.calls(statement.span.clone()) {
        let has_constant = call.arguments.iter().any(|span| source.is_constant(span.clone()));
        if let Some(name) = catalog.folded_inside(&call, has_constant) {
            return reason(&call.name, name);
        }
    }
    let views = views(session, catalog, statement).await?;
    let mut parts = vec![("it".to_owned(), statement)];
    parts.extend(views.iter().map(|(name, view)| (format!("the view {name}"), view)));
    let tables = parts.iter().flat_map(|(_, part)| table_names(part)).collect();
    let policies = policies(session, catalog, &tables).await?;
    parts.extend(policies.iter().map(|(table, test)| (format!("a policy of {table}"), test)));

    let mut constants = BTreeSet::new();
    loop {
        let found = parts.iter().flat_map(|(_, part)| constant_columns(catalog, part, &constants));
        let found: BTreeSet<_> = found.collect();
        if found == constants {
            break;
        }
        constants = found;
    }
    for (place, part) in parts {
        let is_hidden = |call: &Call| {
            catalog.price(call).is_some()
                && !catalog.is_plain_sql(call)
                && is_constant(catalog, part, call.span.clone(), &constants)
        };
        if let Some(call) = part.source.calls(part.span.clone()).into_iter().find(is_hidden) {
            return reason(&place, &call.name);
        }
    }
    Ok(())
}

/// The views that a query may read, at any depth, with their definitions. Their calls are loaded.
pub(crate) async fn views(
    session: &Session<'_>,
    catalog: &mut Catalog,
    statement: &Statement,
) -> Result<Vec<(String, Statement)>, Error> {
    const VIEWS: &str = "SELECT relname::text, pg_catalog.pg_get_viewdef(oid) \
        FROM pg_catalog.pg_class WHERE relkind = 'v' AND relname = ANY ($1::name[])";
    let (mut next, mut seen, mut views) = (table_names(statement), BTreeSet::new(), Vec::new());
    while !next.is_empty() {
        let names: Vec<_> = next.iter().map(String::as_str).collect();
        let rows = session.query_by_names(VIEWS, &names).await?;
        seen.append(&mut next);
        for row in rows {
            let Ok(view) = Statement::parse(get(&row, 1)?) else { continue };
            catalog.load(session, &view.source.calls(view.span.clone())).await?;
            next.extend(&table_names(&view) - &seen);
            views.push((get(&row, 0)?, view));
        }
    }
    Ok(views)
}

fn table_names(statement: &Statement) -> BTreeSet<String> {
    let items = statement.selects.iter().flat_map(|select| &select.from).flat_map(From::relations);
    items.filter_map(|item| statement.source.name(item.table.clone().last()?)).collect()
}

/// The conditions that row security may put on these tables, each as a query. Their calls are loaded.
async fn policies(
    session: &Session<'_>,
    catalog: &mut Catalog,
    tables: &BTreeSet<String>,
) -> Result<Vec<(String, Statement)>, Error> {
    const POLICIES: &str = "SELECT relname::text, 'SELECT ' || pg_catalog.pg_get_expr(polqual, c.oid) \
        FROM pg_catalog.pg_policy JOIN pg_catalog.pg_class c ON c.oid = polrelid \
        WHERE relname = ANY ($1::name[]) AND polcmd IN ('r', '*') AND polqual IS NOT NULL \
            AND pg_catalog.row_security_active(c.oid)";
    let (names, mut found) = (Vec::from_iter(tables.iter().map(String::as_str)), Vec::new());
    for row in session.query_by_names(POLICIES, &names).await? {
        let Ok(test) = Statement::parse(get(&row, 1)?) else { continue };
        catalog.load(session, &test.source.calls(test.span.clone())).await?;
        found.push((get(&row, 0)?, test));
    }
    Ok(found)
}

/// The names of the columns that are constants, given some that are, as `q` is in
/// `WITH p AS (SELECT 'text' AS q)` and in `(VALUES ('text')) AS p (q)`.
fn constant_columns(catalog: &Catalog, query: &Statement, known: &BTreeSet<String>) -> Vec<String> {
    let (source, mut names) = (&query.source, Vec::new());
    let is_kept_apart = |start: usize| {
        let is_recursive = query.withs(start, &[]).is_err();
        is_recursive
            || source.is_word(start.wrapping_sub(2), &["materialized"])
                && !source.is(start.wrapping_sub(3), NOT)
    };
    let counts = |value: &Span| {
        !source.is(value.start, NULL) && is_constant(catalog, query, value.clone(), known)
    };
    for select in query.selects.iter().filter(|select| !is_kept_apart(select.head.start)) {
        let items = select.items.iter().filter(|item| counts(&item.value));
        names.extend(items.filter_map(|item| item.name(source)));
    }
    // Lists of names stand before a `WITH` table's query, and after a subquery.
    let items = query.selects.iter().flat_map(|select| &select.from).flat_map(From::relations);
    let after = items.map(|item| (item.inside.end + 1..item.span.end, item.inside.clone()));
    let before = query.with_tables().map(|t| (t.span.start..t.query.start - 1, t.query.clone()));
    for (label, inside) in after.chain(before).filter(|(_, inside)| !is_kept_apart(inside.start)) {
        let Some(list) = label.into_iter().find(|&at| source.opens(at)) else { continue };
        let values = match query.selects.iter().find(|select| select.span() == inside) {
            Some(select) => select.items.iter().map(|item| item.value.clone()).collect(),
            None if source.is(inside.start, VALUES) && source.list(inside.clone()).len() == 1 => {
                source.list(source.inside(inside.start + 1))
            }
            None => Vec::new(),
        };
        let pairs = source.list(source.inside(list)).into_iter().zip(values);
        names.extend(
            pairs.filter(|(_, value)| counts(value)).filter_map(|(n, _)| source.name(n.start)),
        );
    }
    names
}

/// Whether an expression has one value, if the columns of these names have.
fn is_constant(catalog: &Catalog, query: &Statement, span: Span, names: &BTreeSet<String>) -> bool {
    let source = &query.source;
    let is_fixed = |at: usize| match source.column_at(at) {
        Some(column) => source.name(column.end - 1).is_some_and(|name| names.contains(&name)),
        None => source.is_constant(at..at + 1) && !source.is(at, OVER),
    };
    let varies = |call: &Call| {
        catalog.is_volatile(call) || catalog.is_aggregate(call) || catalog.returns_rows(call)
    };
    span.clone().all(is_fixed) && !source.calls(span).iter().any(varies)
}
