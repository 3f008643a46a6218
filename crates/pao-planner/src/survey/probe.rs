//! Taking a sample: which calls decide whether an argument is still needed.

use pao_core::Counts;

use super::{Child, Lanes, Needs, Survey, World};
use crate::lineage::Kind;
use crate::term::{Gate, State};

/// Finds the next calls for samples, given the answers so far.
pub(crate) struct Probe<'a> {
    survey: &'a Survey,
    world: &'a World,
    needs: &'a Needs,
    /// For each site, its place in the plan.
    places: &'a [usize],
    /// Whether the guards let a call be made for each node.
    is_allowed: Vec<bool>,
}

impl Survey {
    pub(crate) fn probe<'a>(
        &'a self,
        world: &'a World,
        needs: &'a Needs,
        places: &'a [usize],
    ) -> Probe<'a> {
        Probe { survey: self, world, needs, places, is_allowed: self.allowed(world) }
    }

    /// The terms that the engine could compute now, at no cost.
    pub(crate) fn ready(&self, world: &World) -> Vec<Gate> {
        let is_ready = |&(at, node): &(u32, &super::Node)| {
            matches!(node.kind, Kind::Compute | Kind::Bind)
                && world.is_open(at)
                && !node.lacks_children
                && node.children.iter().all(|child| !world.is_open(child.node))
        };
        let nodes = if self.computes { &self.nodes[..] } else { &[] };
        (0..).zip(nodes).filter(is_ready).map(|(_, node)| node.gate).collect()
    }

    /// The nodes that stand for calls, nested or not.
    pub(crate) fn calls(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.nodes).filter(|(_, node)| node.site.is_some()).map(|(at, _)| at)
    }

    /// For each node, whether it and all on some path to a root may be open.
    pub(crate) fn live(&self, world: &World) -> Vec<bool> {
        let mut live = vec![false; self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate().rev() {
            let is_wanted = live[at] || node.root.is_some() || node.lacks_parents;
            live[at] = is_wanted && world.is_open(at as u32);
            node.children.iter().for_each(|child| live[child.node as usize] |= live[at]);
        }
        live
    }

    /// The position of the site of a node that stands for a call.
    pub(crate) fn site_of(&self, node: u32) -> usize {
        self.nodes[node as usize].site.unwrap_or_default()
    }

    pub(crate) fn gate(&self, node: u32) -> Gate {
        self.nodes[node as usize].gate
    }

    /// Whether a node is known to be a call of its own, which a nested call is not.
    pub(crate) fn is_distinct(&self, node: u32) -> bool {
        self.nodes[node as usize].kind != Kind::Bind
    }

    /// How many of a site's first arguments are answered, and how many of those meet the condition
    /// that the site stands in.
    pub(crate) fn selectivity(&self, world: &World, site: usize) -> Counts {
        let own = &self.sites[site];
        let states = own.arguments[..own.shuffled].iter().map(|&argument| {
            let mut at = argument;
            loop {
                let node = &self.nodes[at as usize];
                let Some(&parent) = node.parents.first().filter(|_| node.root.is_none()) else {
                    return node.root.map_or(State::Open, |root| world.seen(at, root));
                };
                let above = &self.nodes[parent as usize];
                if above.below != node.below {
                    let edge = above.children.iter().find(|child| child.node == at);
                    return edge.map_or(State::Open, |child| world.state(child));
                }
                at = parent;
            }
        });
        let known = states.take_while(|state| !matches!(state, State::Open | State::Failed));
        known.fold(Counts::new(0, 0), |counts, state| {
            Counts::new(counts.samples() + 1, counts.matches() + u64::from(!state.rejects()))
        })
    }

    fn allowed(&self, world: &World) -> Vec<bool> {
        let mut allowed = vec![false; self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate().rev() {
            allowed[at] |= node.root.is_some();
            for child in &node.children {
                allowed[child.node as usize] |= allowed[at]
                    && match (node.kind, child.position) {
                        (Kind::Choose, 1) => world.state(&node.children[0]) == State::True,
                        (Kind::Choose, 2) => world.state(&node.children[0]).rejects(),
                        (Kind::Search | Kind::OrderedSearch, _) => {
                            world.reaches(at as u32, node, child).sure != 0
                        }
                        _ => true,
                    };
            }
        }
        allowed
    }
}

impl Probe<'_> {
    /// Adds calls that help to decide whether an argument is needed in this lane. One row that needs
    /// it is enough, so at most `rows` of its rows are tried at a time.
    pub(crate) fn decide(&self, argument: u32, lane: Lanes, mut rows: usize, calls: &mut Vec<u32>) {
        self.climb(argument, lane, None, &mut rows, calls);
    }

    /// Follows each path that may need a node. `earliest` is the best call on the path so far.
    fn climb(
        &self,
        at: u32,
        lane: Lanes,
        mut earliest: Option<u32>,
        rows: &mut usize,
        calls: &mut Vec<u32>,
    ) {
        let node = &self.survey.nodes[at as usize];
        if self.needs.closed[at as usize].undecided() & lane != 0 {
            self.descend(at, lane, &mut earliest);
        }
        let mut is_top = true;
        for &parent in node.parents.iter().filter(|_| node.root.is_none()) {
            let above = &self.survey.nodes[parent as usize];
            // A list may be long, and passes demand alike to all that it reaches.
            let edge = above.children.iter().take(3).find(|child| child.node == at);
            let passed = |child| self.needs.passed(self.world, parent, above, child);
            let passed = edge.map_or(self.needs.needed(parent), passed);
            if *rows == 0 || passed.possible & lane == 0 {
                continue;
            }
            is_top = false;
            let mut earliest = earliest;
            if above.kind == Kind::Choose && passed.undecided() & lane != 0 {
                self.descend(above.children[0].node, lane, &mut earliest);
            }
            self.climb(parent, lane, earliest, rows, calls);
        }
        if is_top && *rows > 0 {
            calls.extend(earliest);
            *rows -= usize::from(earliest.is_some());
        }
    }

    /// Finds the earliest open call by which the lane's sites may close a node.
    fn descend(&self, at: u32, lane: Lanes, earliest: &mut Option<u32>) {
        let node = &self.survey.nodes[at as usize];
        let may_close = self.needs.closed[at as usize].possible & lane != 0;
        if !may_close || !self.is_allowed[at as usize] || node.kind == Kind::Reaches {
            return;
        }
        // A nested call has been bound once its inputs are known.
        let is_known = |child: &Child| !self.world.is_open(child.node);
        let is_callable = || !node.lacks_children && node.children.iter().all(is_known);
        if let Some(site) = node.site.filter(|_| self.world.is_open(at) && is_callable()) {
            let place = |call: u32| self.survey.nodes[call as usize].site.map(|s| self.places[s]);
            if earliest.and_then(place).is_none_or(|p| self.places[site] < p) {
                *earliest = Some(at);
            }
            return;
        }
        let is_in_doubt = |child: &&Child| {
            self.world.is_open(child.node)
                || self.needs.closed[child.node as usize].undecided() & lane != 0
        };
        let is_list = matches!(node.kind, Kind::All | Kind::Search | Kind::OrderedSearch);
        for child in
            node.children.iter().filter(is_in_doubt).take(if is_list { 1 } else { usize::MAX })
        {
            self.descend(child.node, lane, earliest);
        }
    }
}
