//! The sets of tables that a plan may hold, and the pairs of them that it may join.
//!
//! Bushy pairs come from DPccp (Moerkotte and Neumann, 2006), which visits each pair of connected,
//! linked sets exactly once and nothing else.

use std::ops::ControlFlow;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::NodeIndex;

use crate::Query;
use crate::bits::{is_subset, members, subsets, up_to};

/// The plans among which the optimum is sought.
///
/// Two sub-plans may be joined when a two-table predicate links them. Cross products join only
/// whole components of a disconnected graph.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlanSpace {
    /// Any tree of joins.
    #[default]
    Bushy,
    /// Each join adds one table, or one whole component, on either side.
    LeftDeep,
}

impl PlanSpace {
    /// Every plan space.
    pub const ALL: &[Self] = &[Self::Bushy, Self::LeftDeep];

    /// `bushy` or `left-deep`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bushy => "bushy",
            Self::LeftDeep => "left-deep",
        }
    }

    /// The plan space with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|space| space.name() == name)
    }
}

pub(crate) enum Found {
    Set(u64),
    /// Found in one of its two orders.
    Pair(u64, u64),
}

/// The shape of a join graph.
#[derive(Debug)]
pub(crate) struct Topology {
    pub(crate) space: PlanSpace,
    neighbours: Vec<u64>,
    components: Vec<u64>,
}

impl Topology {
    pub(crate) fn new(query: &Query, space: PlanSpace) -> Self {
        fn set(nodes: impl IntoIterator<Item = NodeIndex>) -> u64 {
            nodes.into_iter().fold(0, |set, node| set | 1 << node.index())
        }
        let graph = &query.graph;
        let mut components: Vec<u64> = kosaraju_scc(graph).into_iter().map(set).collect();
        components.sort_unstable();
        let neighbours = graph.node_indices().map(|node| set(graph.neighbors(node))).collect();
        Self { space, neighbours, components }
    }

    /// Visits each set and each pair once, in no useful order.
    pub(crate) fn walk(&self, visit: &mut impl FnMut(Found) -> ControlFlow<()>) -> ControlFlow<()> {
        for first in 0..self.neighbours.len() {
            self.grow(1 << first, self.neighbours[first], up_to(first), &mut |set, around| {
                visit(Found::Set(set))?;
                self.complements(set, around & !set, &mut |other| visit(Found::Pair(set, other)))
            })?;
        }
        self.cross_products(visit)
    }

    /// Whether two sub-plans over these disjoint sets may be joined.
    pub(crate) fn may_join(&self, a: u64, b: u64) -> bool {
        let any_shape = self.space == PlanSpace::Bushy;
        if self.around(a) & b != 0 {
            return any_shape || a.is_power_of_two() || b.is_power_of_two();
        }
        let is_whole = |set: u64| is_subset(self.around(set), set);
        let is_single = |set: u64| self.components.contains(&set);
        is_whole(a) && is_whole(b) && (any_shape || is_single(a) || is_single(b))
    }

    fn around(&self, set: u64) -> u64 {
        members(set).fold(0, |all, table| all | self.neighbours[table])
    }

    /// Visits `set` and each connected superset that adds nothing `excluded`, with its neighbours.
    fn grow(
        &self,
        set: u64,
        around: u64,
        excluded: u64,
        visit: &mut impl FnMut(u64, u64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(set, around)?;
        let frontier = around & !excluded;
        subsets(frontier).skip(1).try_for_each(|added| {
            self.grow(set | added, around | self.around(added), excluded | frontier, visit)
        })
    }

    fn complements(
        &self,
        set: u64,
        around: u64,
        visit: &mut impl FnMut(u64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let excluded = set | up_to(set.trailing_zeros() as usize);
        match self.space {
            PlanSpace::LeftDeep => {
                let tables = if set.is_power_of_two() { around & !excluded } else { around };
                members(tables).try_for_each(|table| visit(1 << table))
            }
            PlanSpace::Bushy => {
                let frontier = around & !excluded;
                members(frontier).try_for_each(|first| {
                    let excluded = excluded | frontier & up_to(first);
                    self.grow(1 << first, self.neighbours[first], excluded, &mut |set, _| {
                        visit(set)
                    })
                })
            }
        }
    }

    fn cross_products(&self, visit: &mut impl FnMut(Found) -> ControlFlow<()>) -> ControlFlow<()> {
        let tables = |chosen: u64| members(chosen).fold(0, |all, c| all | self.components[c]);
        for chosen in (1..=up_to(self.components.len() - 1)).filter(|c| !c.is_power_of_two()) {
            let whole = tables(chosen);
            visit(Found::Set(whole))?;
            let mut split = |part: u64| visit(Found::Pair(whole & !part, part));
            let rest = chosen & (chosen - 1);
            if self.space == PlanSpace::Bushy || rest.is_power_of_two() {
                subsets(rest).skip(1).try_for_each(|part| split(tables(part)))?;
            } else {
                members(chosen).try_for_each(|c| split(self.components[c]))?;
            }
        }
        ControlFlow::Continue(())
    }
}
