//! What a block's units do inside, where its text does not show it: in views, `WITH` tables,
//! row security policies and inlined functions.

use std::collections::BTreeSet;

use super::derived;
use super::graph::{Costly, Graph, Units};
use crate::catalog::{Catalog, Treatment};
use crate::error::{Stop, leave};
use crate::explain::{Node, Wording, functions_in};
use crate::session::Session;
use crate::standins::has_unknowns;

/// Fills in what the server's plans tell of each unit, and refuses those that must not be moved.
/// `block` is the block as a query of its own.
pub(crate) async fn inspect(
    session: &Session<'_>,
    catalog: &mut Catalog,
    graph: &mut Graph,
    block: &str,
) -> Result<(), Stop> {
    let carried: BTreeSet<_> = graph
        .costly
        .iter()
        .flat_map(|costly| &costly.columns)
        .chain(&graph.result)
        .copied()
        .collect();
    let joined = graph.cheap.iter().filter(|c| c.units.count_ones() > 1).flat_map(|c| &c.columns);
    let needed: BTreeSet<_> = joined.chain(&carried).copied().collect();
    let mut readings = Vec::new();
    for unit in 0..graph.units.len() {
        let units: Units = 1 << unit;
        let [reading, carrying] = [&needed, &carried].map(|columns| {
            let own = columns.iter().filter(|&id| graph.units_of([id]) == units);
            let list: Vec<_> = own.map(|id| id.sql(&graph.relations, &session.quoter)).collect();
            graph.standalone(&format!("SELECT {} {}", list.join(", "), graph.body_of(units)))
        });
        let name = &graph.units[unit].name;
        let plan = session.explain(&reading).await?;
        require_cheap(session, catalog, &plan, &format!("reading {name}")).await?;
        let computed = session.explain(&carrying).await?;
        if computed.computes_late() && !computes_all(session, &carrying, &computed).await? {
            // A subquery around it would compute these columns for rows that a function rejects,
            // and `x::int` may raise an error where `is_number(x)` is false.
            let needs_no_subquery = graph.units.len() == 1
                && plan.is_one_scan()
                && graph.cheap.iter().all(|condition| condition.is_simple)
                && graph.costly.iter().all(|costly| costly.is_tested_last());
            if !needs_no_subquery {
                return leave(format!(
                    "{name} computes columns, which might raise errors on rows that the conditions remove"
                ));
            }
            graph.costly.iter_mut().for_each(|costly| costly.keys.clear());
        }
        let unit = &mut graph.units[unit];
        unit.tables = plan.all().iter().map(|node| node.text("Relation Name").to_owned()).collect();
        unit.tables.remove("");
        unit.is_repeatable = plan.is_repeatable() && !unit.names_with_table;
        unit.is_one_scan = plan.is_one_scan();
        readings.push(reading);
    }
    let joined = graph.standalone(&format!("SELECT {}", graph.body_of(graph.all())));
    require_cheap(session, catalog, &session.explain(&joined).await?, "a join condition").await?;
    for costly in 0..graph.costly.len() {
        graph.costly[costly].wordings = wordings(session, graph, &graph.costly[costly]).await?;
    }
    derived::mark(session, catalog, graph, block, &readings).await
}

/// Whether a query is small, and computes its columns on all of its rows without an error.
async fn computes_all(session: &Session<'_>, sql: &str, plan: &Node) -> Result<bool, Stop> {
    /// About 30 ms.
    const SMALL: f64 = 3e5;
    if plan.cost() / session.row_cost > SMALL || has_unknowns(sql) {
        return Ok(false);
    }
    match session.query(&format!("SELECT count(q) FROM ({sql} OFFSET 0) AS q")).await {
        Err(error) if error.report().is_some() => Ok(false),
        result => Ok(result.map(|_| true)?),
    }
}

async fn wordings(
    session: &Session<'_>,
    graph: &Graph,
    costly: &Costly,
) -> Result<Vec<Wording>, Stop> {
    let sql = format!("SELECT {} WHERE {}", graph.body_with(costly.units, &[]), costly.written);
    let plan = session.explain(&graph.standalone(&sql)).await?;
    let mut found = Vec::new();
    for filter in plan.all().into_iter().flat_map(Node::filters) {
        for span in filter.conjuncts(filter.all()) {
            if functions_in(&filter, span.clone())
                .iter()
                .any(|name| costly.functions.contains(name))
            {
                found.push(Wording::of(&filter, span));
            }
        }
    }
    Ok(found)
}

async fn require_cheap(
    session: &Session<'_>,
    catalog: &mut Catalog,
    plan: &Node,
    part: &str,
) -> Result<(), Stop> {
    let calls = plan.row_calls();
    catalog.load(session, &calls).await?;
    match calls.iter().find(|call| catalog.treatment(call) != Treatment::Cheap) {
        Some(call) => {
            leave(format!("{part} calls {}, which pao cannot move from there", call.name))
        }
        None => Ok(()),
    }
}

impl Costly {
    /// Whether the server knows it to be costlier than ordinary conditions, and so tests them first.
    pub(crate) fn is_tested_last(&self) -> bool {
        /// Forty operators, at the server's usual settings.
        const DEARER_THAN_ORDINARY: f64 = 10.0;
        self.price.declared >= DEARER_THAN_ORDINARY && !self.precedes_cheap
    }
}
