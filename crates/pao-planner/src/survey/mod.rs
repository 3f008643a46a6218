//! A survey: as much of a lineage as it takes to count, for every order, the calls that are needed.
//!
//! A small lineage is copied whole. Of a large one the survey holds the first arguments of each
//! site's shuffle, with the terms around them. What is left out counts as unknown.

mod extract;
mod need;
mod probe;

use crate::lineage::Kind;
use crate::term::{Function, Gate, Site, Term};
pub(crate) use extract::Scope;
pub(crate) use need::{Lanes, Needs, World};

/// A set of a survey's sites, one bit for each.
pub(crate) type Sites = u64;

#[derive(Debug)]
pub(crate) struct Survey {
    /// Each node stands after its children.
    nodes: Vec<Node>,
    pub(crate) sites: Vec<Surveyed>,
    /// Whether it met a search that has not ended.
    pub(crate) is_searching: bool,
}

/// One site, in the order in which the sites were added.
#[derive(Debug)]
pub(crate) struct Surveyed {
    pub(crate) site: Site,
    pub(crate) function: Function,
    /// The distinct arguments that the roots lead to.
    pub(crate) population: u64,
    /// The nodes of some of them. The first `shuffled` are the first of the shuffle.
    pub(crate) arguments: Vec<u32>,
    pub(crate) shuffled: usize,
    /// Whether arguments depend on answers, so that there is no fixed population to draw from.
    pub(crate) is_nested: bool,
    /// The sites whose answers must be in before some of its calls may be made.
    pub(crate) guards: Sites,
    /// The sites that may hold back an answer of this one while other sites are in doubt.
    pub(crate) delays: Sites,
    /// The sites of the same function, this one included.
    siblings: Sites,
}

#[derive(Debug)]
struct Node {
    gate: Gate,
    kind: Kind,
    operand: u32,
    rank: u32,
    children: Vec<Child>,
    parents: Vec<u32>,
    /// The position of its site in the survey, if it stands for a call.
    site: Option<usize>,
    /// The sites at and below it.
    below: Sites,
    /// The root that it is, if it is one.
    root: Option<Term>,
    /// Whether another site may pay for the same call.
    is_shared: bool,
    lacks_children: bool,
    lacks_parents: bool,
}

#[derive(Debug, Clone, Copy)]
struct Child {
    node: u32,
    term: Term,
    position: u32,
}

/// The members of a set.
pub(crate) fn members(sites: Sites) -> impl Iterator<Item = usize> {
    let rest = |set: &Sites| Some(set & set.wrapping_sub(1));
    let sets = std::iter::successors(Some(sites), rest).take_while(|&set| set != 0);
    sets.map(|set| set.trailing_zeros() as usize)
}

impl Survey {
    pub(crate) fn all_sites(&self) -> Sites {
        Sites::MAX.checked_shr(Sites::BITS - self.sites.len() as u32).unwrap_or(0)
    }

    /// Finds which sites wait for which.
    fn find_guards(&mut self) {
        for at in 0..self.nodes.len() {
            let own = self.nodes[at].site.map_or(0, |site| 1 << site);
            let children = self.nodes[at].children.iter();
            self.nodes[at].below = children.fold(own, |all, c| all | self.node(c).below);
        }
        // For each node: the guards on all paths to it, those on any path under a conjunction, and
        // whether it is under one.
        let mut above = vec![(Sites::MAX, 0, false); self.nodes.len()];
        for (at, node) in self.nodes.iter().enumerate().rev() {
            let (mut guards, mut delays, is_conjunct) = above[at];
            if node.root.is_some() {
                guards = 0;
            }
            let is_target = |child: &Child| self.nodes[child.node as usize].site == node.site;
            let waits_for = match node.kind {
                Kind::Choose => node.children.first().map_or(0, |guard| self.node(guard).below),
                Kind::Bind => node.below,
                _ => 0,
            };
            for child in &node.children {
                let waits = match node.kind {
                    Kind::Choose => child.position > 0,
                    _ => is_target(child),
                };
                let added = if waits { waits_for } else { 0 };
                let theirs = &mut above[child.node as usize];
                theirs.0 &= guards | added;
                theirs.1 |= delays | if is_conjunct { added } else { 0 };
                theirs.2 |= is_conjunct || node.kind == Kind::And;
            }
            if let Some(site) = node.site {
                (guards, delays) = (guards | waits_for, delays | waits_for);
                // Nodes that were added only as neighbours have no path of their own.
                if guards != Sites::MAX {
                    self.sites[site].guards |= guards & !(1 << site);
                }
                self.sites[site].delays |= delays & !(1 << site);
            }
        }
    }

    fn node(&self, child: &Child) -> &Node {
        &self.nodes[child.node as usize]
    }
}
