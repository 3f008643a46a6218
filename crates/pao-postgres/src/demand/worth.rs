//! Whether to run the server's own functions by demand.
//!
//! Demand makes no needless call, but reads the rows twice and sends their arguments both ways. It
//! is used where that is little in itself, or little beside the calls of the query as written.

use super::answer::FIRST_ROWS;
use super::probe::Probe;
use super::search::{self, Search};
use super::sites::{Callee, Draft};
use super::stages::Stage;
use crate::catalog::Catalog;
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::session::Session;

/// What a row of a probe costs on its way to the client and back, in joined rows: about 6 µs.
const ROW: f64 = 60.0;

/// Demand may always cost this many joined rows, which take about 0.1 s,
const SMALL: f64 = 1e6;

/// and this share of the query as written.
const SHARE: f64 = 0.1;

/// On more rows than this a statement takes far less time, and its samples are a small share of
/// its calls.
const MOST_ROWS: f64 = 2e5;

/// Whether the server would call a costly function for a statement's rows.
pub(super) async fn has_calls(
    session: &Session<'_>,
    catalog: &mut Catalog,
    sql: &str,
) -> Result<bool, Stop> {
    let calls = session.explain(sql).await?.row_calls();
    catalog.load(session, &calls).await?;
    Ok(calls.iter().any(|call| catalog.is_of_interest(call)))
}

/// The rows at which to give a probe up, if demand is worth trying. `hollow` is the statement that
/// would look the answers up.
pub(super) async fn most_rows(
    session: &Session<'_>,
    catalog: &Catalog,
    draft: &Draft<'_>,
    stages: &[Stage<'_>],
    probe: &Probe,
    hollow: &str,
) -> Result<u64, Stop> {
    let (statement, is_first) = (draft.statement, matches!(probe.search, Search::First { .. }));
    let is_exact = search::sees_all_demand(draft, stages) && probe.search.is_exact(false);
    if stages.len() > 1 || !is_exact || !session.prints_exactly {
        return leave("demand might make calls that the server would not");
    }
    let written = session.explain(&statement.edited(&[])).await?;
    let (made, looked_up) = (written.row_calls(), written.lookup_calls());
    let mut underpriced = 1.0_f64;
    for site in &draft.sites {
        let names = catalog.names(&site.call);
        let [is_made, is_indexed] =
            [&made, &looked_up].map(|calls| calls.iter().any(|call| names.contains(&call.name)));
        let Callee::Server { price, .. } = site.callee else { continue };
        if !is_made || is_indexed || !catalog.has_one_price(&site.call) {
            return leave("the server does not make each of its calls row by row, at one price");
        }
        underpriced = underpriced.max(price.value / price.declared);
    }
    let rows = session.explain(&probe.rows(&[], Some(FIRST_ROWS))).await?;
    let input = if is_first { rows.inputs().next() } else { None };
    if !input.unwrap_or(&rows).gives_the_same_rows() {
        return leave("its rows may differ between two readings");
    }

    let cost = |plan: &Node| plan.cost() / session.row_cost;
    let relational = cost(&rows) + cost(&session.explain(hollow).await?);
    let allowed = SMALL.max(SHARE * cost(&written) * underpriced) - relational;
    if rows.rows() > MOST_ROWS.min(allowed / ROW) {
        return leave("reading its rows twice would cost too much beside its calls");
    }
    // If the server expects too few rows, it also expects too few calls.
    Ok((4.0 * (allowed / ROW).min(MOST_ROWS)).max(SMALL / ROW) as u64)
}
