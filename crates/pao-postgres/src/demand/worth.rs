//! Whether to run the server's own functions by demand.
//!
//! Demand makes no needless call, but reads the rows twice and sends their arguments both ways. It
//! is used where that is little in itself, or little beside the calls of the query as written.

use super::probe::Probe;
use super::search::{self, Search};
use super::sites::{Callee, Draft};
use super::stages::Stage;
use super::wire;
use crate::catalog::Catalog;
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::session::{Session, get};

/// A search for the first rows starts with this many.
pub(super) const FIRST_ROWS: u64 = 1024;

/// What a row of a probe costs on its way to the client and back, in joined rows: about 6 µs.
const ROW: f64 = 60.0;

/// That is for arguments of up to this many bytes,
const SHORT: f64 = 100.0;

/// and each further byte is quoted, hashed and copied for about 40 ns.
const BYTE: f64 = 0.4;

/// The most bytes of a probe that pao keeps in memory.
const MOST_BYTES: f64 = 5e8;

/// Demand may always cost this many joined rows, which take about 0.1 s,
const SMALL: f64 = 1e6;

/// and this share of the query as written.
const SHARE: f64 = 0.1;

/// On more rows than this a statement takes far less time, and its samples are a small share of
/// its calls.
const MOST_ROWS: f64 = 2e5;

/// When to give a probe up.
#[derive(Debug, Clone, Copy)]
pub(super) struct Allowance {
    rows: f64,
    row_price: f64,
    rows_in_memory: f64,
}

impl Allowance {
    pub(super) const UNLIMITED: Self =
        Self { rows: f64::INFINITY, row_price: ROW, rows_in_memory: f64::INFINITY };

    /// The rows at which to give up. That repeats the calls made so far, which took as long as
    /// `spent` joined rows, so reading on is better while it costs less.
    pub(super) fn most_rows(self, spent: f64) -> u64 {
        self.rows.max(spent / self.row_price).min(self.rows_in_memory) as u64
    }
}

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

/// Refuses a query for which demand is not worth trying. `hollow` is the statement that would look
/// the answers up.
pub(super) async fn allowance(
    session: &Session<'_>,
    catalog: &Catalog,
    draft: &Draft<'_>,
    stages: &[Stage<'_>],
    probe: &Probe,
    hollow: &str,
) -> Result<Allowance, Stop> {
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
    let bytes = argument_bytes(session, probe, &rows).await?;
    let row_price = ROW + BYTE * (bytes - SHORT);
    let (affordable, rows_in_memory) = (allowed / row_price, MOST_BYTES / bytes);
    if rows.rows() > affordable.min(rows_in_memory) {
        return leave("its arguments are too long to send both ways");
    }
    // If the server expects too few rows, it also expects too few calls.
    let rows = (4.0 * affordable.min(MOST_ROWS)).max(SMALL / row_price);
    Ok(Allowance { rows, row_price, rows_in_memory })
}

/// The bytes of a probe's row, and at least [`SHORT`]. The server's estimate takes a long value for
/// the pointer to it, so the first rows are measured if a table has wide ones.
async fn argument_bytes(session: &Session<'_>, probe: &Probe, plan: &Node) -> Result<f64, Stop> {
    const WIDE: &str = "SELECT FROM pg_catalog.pg_class WHERE relname = ANY ($1::name[]) \
        AND pg_catalog.pg_table_size(oid) > 1e6 + 300 * reltuples";
    const MEASURED: u64 = 50;
    let tables: Vec<_> = plan.all().into_iter().map(|node| node.text("Relation Name")).collect();
    if session.query_by_names(WIDE, &tables).await?.is_empty() {
        return Ok(SHORT);
    }
    let columns: Vec<_> = (0..probe.tree.columns.len()).map(|n| format!("pao_{n}")).collect();
    let sql = format!(
        "WITH pao_rows AS MATERIALIZED ({}) \
         SELECT CAST(pg_catalog.avg(pg_catalog.octet_length({})) AS float8) \
         FROM (SELECT * FROM pao_rows LIMIT {MEASURED}) AS q",
        probe.rows(&[], Some(MEASURED)),
        wire::record(&columns)
    );
    let rows = session.query(&sql).await?;
    let mean = rows.first().map(|row| get::<Option<f64>>(row, 0)).transpose()?;
    Ok(mean.flatten().unwrap_or(SHORT).max(SHORT))
}
