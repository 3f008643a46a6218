//! The filters that the server derives for a unit from the rest of the block: across an equality,
//! out of an `OR`, or from `HAVING`. The fences of a rewrite would keep them from the unit, and
//! pao's counts know nothing of them.

use super::graph::{Condition, Graph};
use crate::catalog::Catalog;
use crate::error::Stop;
use crate::explain::{Node, SUBPLAN, Wording, functions_in};
use crate::session::Session;

/// A condition of the server's plan on the rows of one input.
struct Restriction {
    /// Empty if it is not on a stored table.
    table: String,
    alias: String,
    /// Sorted, as the server turns equalities around.
    words: Vec<String>,
    label: String,
}

/// Marks the units that have a filter in the plan of `block`, and not in that of their own query
/// among `readings`.
pub(super) async fn mark(
    session: &Session<'_>,
    catalog: &Catalog,
    graph: &mut Graph,
    block: &str,
    readings: &[String],
) -> Result<(), Stop> {
    let mut derived = restrictions(catalog, &session.explain_without_indexes(block).await?, false);
    if derived.is_empty() {
        return Ok(());
    }
    let mut known = Vec::new();
    for reading in readings {
        known.extend(restrictions(catalog, &session.explain_without_indexes(reading).await?, true));
    }
    for condition in graph.cheap.iter().filter(|c| !c.is_simple && c.units.count_ones() > 1) {
        known.extend(in_subqueries(session, catalog, graph, condition).await?);
    }
    for own in known {
        let is_same = |r: &Restriction| (&r.table, &r.words) == (&own.table, &own.words);
        let same_alias = derived.iter().position(|r| is_same(r) && r.alias == own.alias);
        if let Some(position) = same_alias.or_else(|| derived.iter().position(is_same)) {
            derived.remove(position);
        }
    }
    for Restriction { table, label, .. } in derived {
        let is_known = graph.units.iter().any(|unit| unit.tables.contains(&table));
        for unit in graph.units.iter_mut().filter(|u| !is_known || u.tables.contains(&table)) {
            unit.lost_filter = Some(label.clone());
        }
    }
    Ok(())
}

/// The restrictions on the tables that a condition's subqueries add to the join.
async fn in_subqueries(
    session: &Session<'_>,
    catalog: &Catalog,
    graph: &Graph,
    condition: &Condition,
) -> Result<Vec<Restriction>, Stop> {
    let [without, with] = [&[][..], &[condition]].map(|conditions| {
        graph.standalone(&format!("SELECT {}", graph.body_with(condition.units, conditions)))
    });
    let without = session.explain(&without).await?;
    let mut found = restrictions(catalog, &session.explain_without_indexes(&with).await?, true);
    found.retain(|r| without.all().iter().all(|node| node.text("Alias") != r.alias));
    Ok(found)
}

/// Above the joins, only scans count: an aggregate there is the block's own, and comes after all
/// its calls.
fn restrictions(catalog: &Catalog, node: &Node, is_input: bool) -> Vec<Restriction> {
    let mut found = Vec::new();
    let (table, alias) = (node.text("Relation Name"), node.text("Alias"));
    if !node.is_join() && (is_input || !alias.is_empty()) {
        for filter in node.filters().chain(node.remote_filter()) {
            for span in filter.conjuncts(filter.all()) {
                // In a nested loop, a scan also tests the conditions of the join.
                let is_join =
                    !table.is_empty() && filter.qualifiers(span.clone()).any(|q| q != alias);
                let is_cheap = !functions_in(&filter, span.clone()).contains(&SUBPLAN.into())
                    && filter.calls(span.clone()).iter().all(|c| catalog.price(c).is_none());
                if is_cheap && !is_join {
                    let mut words = Wording::of(&filter, span.clone()).bare;
                    words.sort();
                    let (table, alias) = (table.to_owned(), alias.to_owned());
                    found.push(Restriction { table, alias, words, label: filter.label(span) });
                }
            }
        }
    }
    for input in node.inputs() {
        found.extend(restrictions(catalog, input, is_input || node.is_join()));
    }
    found
}
