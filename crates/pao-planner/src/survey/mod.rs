//! A survey: as much of a lineage as it takes to count, for every order, the calls that are needed.
//!
//! A small lineage is copied whole. Of a large one the survey holds the first arguments of each
//! site's shuffle, with the terms around them. What is left out counts as unknown.

mod census;
mod extract;
mod need;
mod probe;
mod world;

use crate::lineage::Kind;
use crate::term::{Function, Gate, Site, Term};
pub(crate) use census::Scope;
pub(crate) use need::{Lanes, Needs};
pub(crate) use world::World;

/// A set of a survey's sites, one bit for each.
pub(crate) type Sites = u64;

#[derive(Debug)]
pub(crate) struct Survey {
    /// Each node stands after its children.
    nodes: Vec<Node>,
    pub(crate) sites: Vec<Surveyed>,
    /// Whether it met a search that has not ended.
    pub(crate) is_searching: bool,
    /// Between how many fixed populations of each site the course of the run may have chosen.
    /// With 0 the populations are not fixed, and give no interval.
    pub(crate) populations: u32,
    /// Whether an order's first site surely needs all its population.
    pub(crate) is_all_needed: bool,
    /// Whether it holds any term that the engine must compute or bind.
    computes: bool,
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
    /// The sites that may make some of the same calls, this one included.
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

    /// Whether a set holds some but not all of the sites that share calls. What is needed after it
    /// then depends on the order within it.
    pub(crate) fn splits_siblings(&self, set: Sites) -> bool {
        members(set).any(|site| self.sites[site].siblings & !set != 0)
    }

    fn node(&self, child: &Child) -> &Node {
        &self.nodes[child.node as usize]
    }
}
