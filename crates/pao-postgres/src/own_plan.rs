//! Where the server's own plan tests a block's costly conditions.

use crate::block::{Costly, Graph, Unit, Units, is_subset, members};
use crate::error::{Stop, leave};
use crate::explain::{Node, Wording, functions_in};
use crate::model::{Placement, can_remember};

/// One condition in a filter of the plan.
struct Test {
    units: Units,
    functions: Vec<String>,
    wording: Wording,
    /// Whether it meets each row of the join of its units once, and no other.
    is_countable: bool,
}

/// What the nodes above do with a node's rows.
#[derive(Clone, Copy, Default)]
struct Around {
    /// It reads only the partners of these units.
    driving: Units,
    /// Their join has further conditions.
    is_filtered_later: bool,
    /// It runs again for each row of a nested loop.
    is_rescanned: bool,
    is_parallel: bool,
}

/// Where the server tests the costly conditions.
pub(crate) struct OwnPlan {
    /// In the order in which a row meets them.
    pub(crate) placements: Vec<Placement>,
    /// False if the server may make more calls than these would count, by testing a row early or
    /// again and again, or if it is not sure which of its tests is which.
    pub(crate) is_countable: bool,
}

pub(crate) fn read(graph: &Graph, plan: &Node) -> Result<OwnPlan, Stop> {
    let mut tests = Vec::new();
    collect(graph, plan, Around::default(), &mut tests);
    let mut found: Vec<(usize, Placement)> = Vec::new();
    let mut is_countable = true;
    for (number, costly) in graph.costly.iter().enumerate() {
        let (matches, is_sure) = matches(graph, costly, &tests);
        let is_free = |(position, _): &&(usize, &Test)| found.iter().all(|(p, _)| p != position);
        let Some(&(position, test)) = matches.iter().find(is_free) else {
            return leave(format!("the server answers {} without testing each row", costly.label));
        };
        let below = matches.iter().fold(costly.units, |units, (_, test)| units | test.units);
        if let Some(filter) = members(below).find_map(|u| graph.units[u].lost_filter.as_ref()) {
            return leave(format!(
                "the server derives the filter {filter}, which a rewrite would lose; add it to WHERE"
            ));
        }
        if !is_sure || matches.iter().any(|(_, test)| !test.is_countable) || costly.precedes_cheap {
            let has_parts = members(costly.units).any(|unit| !graph.units[unit].is_one_scan);
            if has_parts && !can_remember(costly) {
                // Inside, it may come before a join that multiplies the rows.
                return leave(format!(
                    "the server tests {} inside a view, subquery or outer join, which may take fewer calls",
                    costly.label
                ));
            }
            is_countable = false;
        }
        found.push((position, Placement { costly: number, units: test.units | costly.units }));
    }
    found.sort_by_key(|(position, _)| *position);
    let placements = found.into_iter().map(|(_, placement)| placement).collect();
    Ok(OwnPlan { placements, is_countable })
}

impl OwnPlan {
    pub(crate) fn order(&self) -> Vec<usize> {
        self.placements.iter().map(|placement| placement.costly).collect()
    }

    /// The conditions from which the server keeps the rows that `guard` rejects, and `ours` do not.
    pub(crate) fn unguarded(&self, guard: usize, ours: &[Placement]) -> Vec<usize> {
        let behind = |placements: &[Placement]| -> Vec<_> {
            let mut rest = placements.iter().skip_while(|placement| placement.costly != guard);
            let units = rest.next().map_or(0, |placement| placement.units);
            rest.filter(|later| is_subset(units, later.units)).map(|later| later.costly).collect()
        };
        let (mut guarded, still) = (behind(&self.placements), behind(ours));
        guarded.retain(|costly| !still.contains(costly));
        guarded
    }
}

/// The tests that may be this condition, with their positions, and whether they surely are. It has
/// one in each partition of a table.
fn matches<'a>(
    graph: &Graph,
    costly: &Costly,
    tests: &'a [Test],
) -> (Vec<(usize, &'a Test)>, bool) {
    let is_worded_as =
        |costly: &Costly, test: &Test| costly.wordings.iter().any(|w| w.bare == test.wording.bare);
    let mut found: Vec<_> = tests.iter().enumerate().collect();
    found.retain(|(_, test)| {
        costly.functions.iter().all(|function| test.functions.contains(function))
            && (is_worded_as(costly, test) || !graph.costly.iter().any(|c| is_worded_as(c, test)))
    });
    let is_alike = |found: &[(usize, &Test)]| {
        let mut pairs = found.windows(2).map(|pair| (pair[0].1, pair[1].1));
        pairs.all(|(a, b)| (a.units, &a.wording.bare) == (b.units, &b.wording.bare))
    };
    let mut is_sure = found.iter().all(|(_, test)| is_worded_as(costly, test));
    if found.len() > 1 {
        // The same words on another table are another condition.
        is_sure &= narrow(&mut found, |test| is_subset(costly.units, test.units));
        if !is_alike(&found) {
            narrow(&mut found, |test| costly.wordings.contains(&test.wording));
        }
    }
    is_sure &=
        costly.wordings.iter().all(|w| w.bare == costly.wordings[0].bare) && is_alike(&found);
    (found, is_sure)
}

/// Keeps the tests that fit, unless none does. Returns whether any does.
fn narrow(tests: &mut Vec<(usize, &Test)>, fits: impl Fn(&Test) -> bool) -> bool {
    let any_fits = tests.iter().any(|(_, test)| fits(test));
    tests.retain(|(_, test)| !any_fits || fits(test));
    any_fits
}

/// Lists the tests from the leaves up, and returns the units that `node` reads.
fn collect(graph: &Graph, node: &Node, mut around: Around, tests: &mut Vec<Test>) -> Units {
    let mut units = unit_of(graph, node);
    if matches!(node.kind(), "Materialize" | "Hash") && around.driving == 0 {
        around.is_rescanned = false;
    }
    around.is_parallel |= node.kind().starts_with("Gather");
    let mut outer: Option<&Node> = None;
    for input in node.inputs() {
        let mut around = around;
        match outer.filter(|_| node.kind() == "Nested Loop") {
            Some(outer) if input.looks_up_rows_of(outer) => {
                around.driving |= units;
                around.is_filtered_later |= node.filters().next().is_some();
            }
            Some(_) => around.is_rescanned = true,
            None => {}
        }
        units |= collect(graph, input, around, tests);
        outer = Some(input);
    }
    let is_run_by_each_worker = around.is_parallel && around.driving == 0 && !node.is_shared();
    let is_countable = !(around.is_rescanned || around.is_filtered_later || is_run_by_each_worker)
        && has_whole_units(graph, node, units | around.driving);
    for filter in node.filters() {
        tests.extend(filter.conjuncts(filter.all()).into_iter().map(|span| Test {
            units: units | around.driving,
            functions: functions_in(&filter, span.clone()),
            wording: Wording::of(&filter, span),
            is_countable,
        }));
    }
    units
}

/// Whether the rows at `node` are the join of these units under all their cheap conditions. The
/// server pushes a call into a view or an outer join, and below the join that `EXISTS` becomes.
fn has_whole_units(graph: &Graph, node: &Node, units: Units) -> bool {
    let is_closed =
        ["CTE Scan", "Function Scan", "Subquery Scan", "Foreign Scan"].contains(&node.kind());
    let is_whole = |unit: &Unit| unit.is_one_scan || is_closed && unit.name == node.text("Alias");
    members(units).all(|unit| is_whole(&graph.units[unit]))
        && graph.conditions(units, &[]).iter().all(|condition| condition.is_simple)
}

/// A scan has its relation's name, with a number if it reads a partition. Inside a view, only its
/// table gives it away.
fn unit_of(graph: &Graph, node: &Node) -> Units {
    let alias = node.text("Alias");
    let stem = alias.rsplit_once('_').filter(|(_, number)| number.parse::<u32>().is_ok());
    let named = |name: &str| graph.relations.iter().find(|r| r.name == name).map(|r| r.unit);
    let by_table =
        || graph.units.iter().position(|unit| unit.tables.contains(node.text("Relation Name")));
    let unit = named(alias).or_else(|| named(stem?.0)).or_else(by_table);
    unit.map_or(0, |unit| 1 << unit)
}
