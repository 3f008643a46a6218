//! Where the server's own plan tests a block's costly conditions.

use crate::block::{Graph, Units, is_subset};
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::model::Placement;

/// One condition in a filter of the plan.
struct Test {
    units: Units,
    functions: Vec<String>,
    words: Vec<String>,
}

/// The placements, in the order in which a row meets them.
pub(crate) fn placements(graph: &Graph, plan: &Node) -> Result<Vec<Placement>, Stop> {
    let mut tests = Vec::new();
    collect(graph, plan, 0, &mut tests);
    let mut found: Vec<(usize, Placement)> = Vec::new();
    for (number, costly) in graph.costly.iter().enumerate() {
        // The server prints conditions in its own words, so the closest one is taken.
        let likeness = |test: &Test| {
            let names = costly.columns.iter().map(|id| id.name(&graph.relations));
            let shared = names.filter(|name| test.words.iter().any(|word| word == name)).count();
            (is_subset(costly.units, test.units), shared)
        };
        let candidates = tests.iter().enumerate().filter(|(position, test)| {
            found.iter().all(|(taken, _)| taken != position)
                && costly.functions.iter().all(|function| test.functions.contains(function))
        });
        let Some((position, test)) = candidates.rev().max_by_key(|(_, test)| likeness(test)) else {
            return leave(format!("the server answers {} without testing each row", costly.label));
        };
        found.push((position, Placement { costly: number, units: test.units | costly.units }));
    }
    found.sort_by_key(|(position, _)| *position);
    Ok(found.into_iter().map(|(_, placement)| placement).collect())
}

/// Lists the tests from the leaves up, and returns the units that `node` reads. It reads only the
/// partners of the `driving` units.
fn collect(graph: &Graph, node: &Node, driving: Units, tests: &mut Vec<Test>) -> Units {
    let mut units = unit_of(graph, node);
    let mut outer: Option<&Node> = None;
    for input in node.children.iter().filter(|child| !child.is_subplan()) {
        let is_driven = node.kind() == "Nested Loop"
            && outer.is_some_and(|outer| input.looks_up_rows_of(outer));
        units |= collect(graph, input, if is_driven { driving | units } else { driving }, tests);
        outer = Some(input);
    }
    for filter in node.filters() {
        tests.extend(filter.conjuncts(filter.all()).into_iter().map(|span| Test {
            units: units | driving,
            functions: filter.calls(span.clone()).into_iter().map(|call| call.name).collect(),
            words: span.filter_map(|at| filter.name(at)).collect(),
        }));
    }
    units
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
