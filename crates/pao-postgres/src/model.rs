//! A block as the optimizer sees it, and the optimizer's plans in the block's terms.

use std::collections::{BTreeMap, BTreeSet};

use pao_optimizer::{Op, PlanNode, Predicate, Query, Table};

use crate::block::{Costly, Graph, Units, is_subset, members};
use crate::error::Stop;
use crate::measure::{Measurer, Size};

/// What memoizing adds for each row, in joined rows: a sort and two passes.
const REMEMBERING: f64 = 10.0;

/// Remembering must spare at least this share of the calls.
const LEAST_SPARED: f64 = 0.01;

pub(crate) struct Model {
    /// Its unknowns are the block's costly conditions, in order.
    pub(crate) query: Query,
    pub(crate) populations: Vec<Size>,
    /// Whether every number in it was counted.
    pub(crate) is_exact: bool,
}

/// A plan, with units and costly conditions by their numbers.
#[derive(Debug)]
pub(crate) enum Tree {
    Scan(usize),
    Join(Box<[Tree; 2]>),
    Filter(usize, Box<Tree>),
}

/// Where a plan tests a costly condition: on the join of these units, and after those of the
/// earlier placements that lie within them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Placement {
    pub(crate) costly: usize,
    pub(crate) units: Units,
}

impl Model {
    pub(crate) async fn measure(graph: &Graph, measurer: &mut Measurer<'_>) -> Result<Self, Stop> {
        let mut populations = Vec::new();
        for costly in 0..graph.costly.len() {
            populations.push(measurer.population(graph, costly).await?);
        }
        let mut sizes = Vec::new();
        for unit in 0..graph.units.len() {
            sizes.push(measurer.size(graph, 1 << unit, &[]).await?);
        }
        let mut is_exact = sizes.iter().chain(&populations).all(|size| size.is_exact);
        let mut taken = BTreeSet::new();
        let mut predicate = |label: &str, units: Units| {
            let numbered = (2..).map(|number| format!("{label} #{number}"));
            let name = [label.to_owned()]
                .into_iter()
                .chain(numbered)
                .find(|name| taken.insert(name.clone()));
            Predicate::new(
                name.unwrap_or_default(),
                members(units).map(|unit| &graph.units[unit].name),
            )
        };

        let mut predicates: Vec<_> = graph
            .costly
            .iter()
            .map(|c| predicate(&c.label, c.units).with_cost(c.price.value))
            .collect();
        let names: Vec<_> =
            predicates.iter().map(|predicate| predicate.name().to_owned()).collect();
        for (p, costly) in graph.costly.iter().enumerate() {
            if let Some(most) = most_calls(costly, populations[p]) {
                let thinners = (0..names.len()).filter(|&q| thins(graph, q, p, populations[p]));
                predicates[p] = (predicates[p].clone())
                    .with_distinct_arguments(most)
                    .with_arguments_thinned_by(thinners.map(|q| &names[q]));
            }
        }

        // The conditions on one set of units are measured together, as they are seldom independent.
        let mut joins: BTreeMap<Units, Vec<_>> = BTreeMap::new();
        for condition in graph.cheap.iter().filter(|condition| condition.units.count_ones() > 1) {
            joins.entry(condition.units).or_default().push(condition);
        }
        for (units, conditions) in joins {
            let with = measurer.size(graph, units, &[]).await?;
            let without = if units.count_ones() == 2 {
                members(units).map(|unit| sizes[unit].rows).product()
            } else {
                let mut others = graph.conditions(units, &[]);
                others.retain(|condition| condition.units != units);
                let size = measurer.size_of(graph, graph.body_with(units, &others), &[]).await?;
                is_exact &= size.is_exact;
                size.rows
            };
            is_exact &= with.is_exact;
            let labels: Vec<_> =
                conditions.iter().map(|condition| condition.label.as_str()).collect();
            let kept = if without > 0.0 { (with.rows / without).min(1.0) } else { 1.0 };
            let join = predicate(&labels.join(" AND "), units).with_selectivity(kept);
            predicates.push(match conditions[0].class {
                Some(class) => join.with_class(class),
                None => join,
            });
        }
        let tables =
            graph.units.iter().zip(sizes).map(|(unit, size)| Table::new(&unit.name, size.rows));
        let query =
            Query::new(tables.collect(), predicates).map_err(|e| Stop::Leave(e.to_string()))?;
        Ok(Self { query, populations, is_exact })
    }
}

/// Whether it pays to make `distinct` calls at this price in place of one for each of `rows`.
pub(crate) fn memoizing_pays(rows: f64, distinct: f64, price: f64) -> bool {
    rows - distinct > rows * LEAST_SPARED.max(REMEMBERING / price)
}

/// The calls that the model takes a condition never to exceed, wherever it is tested. The
/// statement must keep to that, so repeats that are too few to be worth a sort do not count.
pub(crate) fn most_calls(costly: &Costly, Size { rows, distinct, .. }: Size) -> Option<f64> {
    let most = if memoizing_pays(rows, distinct, costly.price.value) { distinct } else { rows };
    can_remember(costly).then_some(most)
}

pub(crate) fn can_remember(costly: &Costly) -> bool {
    !costly.keys.is_empty() && costly.price.value > REMEMBERING
}

/// Whether the answer of `first` is the same for all rows that share an answer of `second`.
pub(crate) fn thins(graph: &Graph, first: usize, second: usize, population: Size) -> bool {
    /// Keys this close to unique stand for their rows.
    const NEARLY_ALL: f64 = 0.95;
    let (a, b) = (&graph.costly[first], &graph.costly[second]);
    let shares_keys = !a.keys.is_empty() && a.keys.iter().all(|key| b.keys.contains(key));
    let is_unique = population.distinct >= NEARLY_ALL * population.rows;
    first != second && (shares_keys || is_unique && is_subset(a.units, b.units))
}

impl Tree {
    /// `None` if the plan is not one of this query.
    pub(crate) fn of(node: &PlanNode, query: &Query) -> Option<Self> {
        Some(match node.op() {
            Op::Scan { table, .. } => {
                Self::Scan(query.tables().iter().position(|t| t.name() == table)?)
            }
            Op::Join { build, probe, .. } => {
                Self::Join(Box::new([Self::of(probe, query)?, Self::of(build, query)?]))
            }
            Op::Filter { predicate, input } => {
                let costly = query.unknowns().position(|unknown| unknown.name() == predicate)?;
                Self::Filter(costly, Box::new(Self::of(input, query)?))
            }
        })
    }

    /// All joins, and then the costly conditions in this order.
    pub(crate) fn late(graph: &Graph, order: Vec<usize>) -> Self {
        let join = |tree, unit| Self::Join(Box::new([tree, Self::Scan(unit)]));
        let joined = (1..graph.units.len()).fold(Self::Scan(0), join);
        order.into_iter().fold(joined, |tree, costly| Self::Filter(costly, Box::new(tree)))
    }

    pub(crate) fn placements(&self) -> Vec<Placement> {
        let mut placements = Vec::new();
        self.place(&mut placements);
        placements
    }

    fn place(&self, placements: &mut Vec<Placement>) -> Units {
        match self {
            Self::Scan(unit) => 1 << unit,
            Self::Join(sides) => sides[0].place(placements) | sides[1].place(placements),
            Self::Filter(costly, input) => {
                let units = input.place(placements);
                placements.push(Placement { costly: *costly, units });
                units
            }
        }
    }
}

/// The part of a plan's cost that goes to calls.
pub(crate) fn function_cost(node: &PlanNode) -> f64 {
    let own =
        if let Op::Filter { input, .. } = node.op() { node.cost() - input.cost() } else { 0.0 };
    own + node.inputs().into_iter().map(function_cost).sum::<f64>()
}
