//! The server reads a query's rows twice, first for the arguments and then for the result. One
//! snapshot is not enough to make those the same rows.
//!
//! | the query has | pao writes |
//! |---|---|
//! | a subquery or view that picks rows, as with `LIMIT` or `random()` | a `MATERIALIZED` table, whose plan does not depend on its reader |
//! | `TABLESAMPLE` | `REPEATABLE (seed)` |

use sqlparser::keywords::Keyword::{FETCH, LIMIT, ON, ORDER, OVER, REPEATABLE, TABLESAMPLE};

use super::sites::Draft;
use crate::catalog::{Catalog, Treatment};
use crate::error::{Stop, leave};
use crate::syntax::{Call, Edit, From, Span, Statement};

/// The volatile functions that `setseed` replays.
const SEEDED: &[&str] = &["random", "random_normal"];

const FENCE: [&str; 2] = ["WITH pao_once AS MATERIALIZED (", ") SELECT * FROM pao_once"];

/// The edits of items of `FROM` that make the rows repeat, and those around subqueries.
pub(super) fn edits(
    draft: &Draft,
    catalog: &Catalog,
    views: &[(String, Statement)],
    seed: u64,
) -> Result<[Vec<Edit>; 2], Stop> {
    let (statement, source) = (&draft.statement, draft.source());
    let is_volatile = |call: &Call| {
        catalog.treatment(call) == Treatment::Volatile || call.name == "statement_timestamp"
    };
    for (name, view) in views {
        if let Some(call) = view.source.calls(view.span.clone()).iter().find(|c| is_volatile(c)) {
            return leave(format!("the view {name} calls {}, which is VOLATILE", call.name));
        }
    }
    let picks = |query: &Span| {
        let calls = source.calls(query.clone());
        query.clone().any(|at| {
            source.is_any(at, &[LIMIT, FETCH, OVER])
                || source.is(at, ON) && source.is_word(at - 1, &["distinct"])
        }) || calls
            .iter()
            .any(|call| SEEDED.contains(&call.name.as_str()) || call.name.ends_with("agg"))
    };
    let items =
        || statement.selects.iter().flat_map(|select| &select.from).flat_map(From::relations);
    let derived = items().filter(|item| !item.is_lateral).map(|item| item.inside.clone());
    let queries = derived.chain(statement.with_tables().map(|table| table.query.clone()));
    let has_later_sites =
        |query: &Span| draft.open_sites(query.clone()).count() < draft.sites.len();
    let fenced: Vec<_> = queries.filter(|query| has_later_sites(query) && picks(query)).collect();

    for call in source.calls(statement.span.clone()).iter().filter(|call| is_volatile(call)) {
        let (at, name) = (call.span.start, call.name.as_str());
        let is_seeded = SEEDED.contains(&name)
            && fenced.iter().any(|query| query.contains(&at) && !draft.is_open(query.clone()));
        if is_seeded || is_last(draft, at) {
            continue;
        }
        return leave(match SEEDED.contains(&name) {
            true => format!(
                "{name} would pick other rows each time; draw them in a subquery of FROM without costly calls, or with TABLESAMPLE"
            ),
            false => format!(
                "{name} is VOLATILE; if equal arguments give equal answers, declare it STABLE or name it as opaque"
            ),
        });
    }
    let insert = |at: usize, text: &str| Edit { span: at..at, text: text.into() };
    let mut edits = Vec::new();
    for at in statement.span.clone().filter(|&at| source.is(at, TABLESAMPLE)) {
        let end = source.inside(at + 2).end + 1;
        edits.extend(
            (!source.is(end, REPEATABLE)).then(|| insert(end, &format!(" REPEATABLE ({seed})"))),
        );
    }
    let is_cut =
        |view: &Statement| view.span.clone().any(|at| view.source.is_any(at, &[LIMIT, FETCH]));
    for item in items().filter(|_| views.iter().any(|(_, view)| is_cut(view))) {
        let name = item.table.clone().last().and_then(|at| source.name(at));
        if views.iter().any(|(view, _)| Some(view) == name.as_ref()) && !item.is_function {
            let (table, end) = (source.text(item.table.clone()), item.table.end);
            let alias = if item.span.end == end { source.text(end - 1..end) } else { "" };
            let text = format!("({}SELECT * FROM {table}{}) {alias}", FENCE[0], FENCE[1]);
            edits.push(Edit { span: item.span.start..end, text });
        }
    }
    let fence = |query: Span| [insert(query.start, FENCE[0]), insert(query.end, FENCE[1])];
    Ok([edits, fenced.into_iter().flat_map(fence).collect()])
}

/// Whether no call depends on what is at this position, but for the order of its rows.
fn is_last(draft: &Draft, at: usize) -> bool {
    let (statement, source) = (&draft.statement, draft.source());
    let Some(select) = statement.select_at(at) else { return false };
    let is_whole = statement.is_whole(select);
    let order = select.clause(source, ORDER).filter(|_| is_whole || draft.is_open(select.span()));
    let keys = order.map_or(Vec::new(), |order| source.list(order));
    let is_plain = is_whole && select.groups(source).is_none();
    let items = select.items.iter().filter(|_| is_plain).map(|item| item.span.clone());
    items.chain(keys).any(|span| span.contains(&at) && !draft.is_open(span))
}
