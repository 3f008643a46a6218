//! Which arguments are still needed after a set of sites, for 64 such sets at once.
//!
//! Given the true answers of the sites in a set S, a term is **closed** if they settle it. It is
//! **needed** if it is not closed, and a needed term or a root depends on it. A search counts as
//! the list of its conditions up to where it ends. Not all true answers are in hand, so each fact
//! comes as two masks: the sets for which it surely holds, and those for which it may.

use super::{Child, Node, Sites, Survey, World, members};
use crate::lineage::{Cursor, Kind};
use crate::term::State;

/// One bit for each of the sets that are looked at together.
pub(crate) type Lanes = u64;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Fact {
    pub(crate) sure: Lanes,
    pub(crate) possible: Lanes,
}

/// For each node, whether it is closed and whether it is needed.
#[derive(Debug)]
pub(crate) struct Needs {
    pub(super) closed: Vec<Fact>,
    needed: Vec<Fact>,
}

const ALWAYS: Fact = Fact { sure: Lanes::MAX, possible: Lanes::MAX };
const MAYBE: Fact = Fact { sure: 0, possible: Lanes::MAX };
const NEVER: Fact = Fact { sure: 0, possible: 0 };

impl Fact {
    fn and(self, other: Self) -> Self {
        Self { sure: self.sure & other.sure, possible: self.possible & other.possible }
    }

    fn or(self, other: Self) -> Self {
        Self { sure: self.sure | other.sure, possible: self.possible | other.possible }
    }

    fn not(self) -> Self {
        Self { sure: !self.possible, possible: !self.sure }
    }

    pub(crate) fn undecided(self) -> Lanes {
        self.possible & !self.sure
    }
}

impl World {
    /// Whether a condition is known to hold, known not to, or neither.
    fn holds(&self, child: &Child) -> Fact {
        match self.state(child) {
            State::True => ALWAYS,
            state if state.rejects() => NEVER,
            _ => MAYBE,
        }
    }

    /// Whether a search gets as far as a child.
    pub(super) fn reaches(&self, at: u32, search: &Node, child: &Child) -> Fact {
        let Cursor { position, found, failed, .. } = self.cursors[&at];
        match child.position.checked_sub(position) {
            None => ALWAYS,
            Some(_) if found >= search.operand => NEVER,
            Some(ahead) if failed != 0 && search.kind == Kind::OrderedSearch => {
                if ahead == 0 {
                    ALWAYS
                } else {
                    NEVER
                }
            }
            Some(ahead) if ahead < search.operand - found => ALWAYS,
            Some(_) => MAYBE,
        }
    }

    /// The conditions that every order must decide to learn where a limit falls, such as those of
    /// the rows that an offset skips.
    fn counted_by_limits(&self, survey: &Survey) -> Vec<u32> {
        let mut is_read = vec![false; survey.nodes.len()];
        let (mut ends, mut counted) = (vec![0; survey.nodes.len()], Vec::new());
        for (at, node) in survey.nodes.iter().enumerate().rev() {
            let first = node.children.iter().take_while(|child| child.position < ends[at]);
            for child in first {
                counted.push(child.node);
                is_read[child.node as usize] = true;
            }
            if !is_read[at] && node.root.is_none() || node.lacks_children {
                continue;
            }
            let is_true = |child: &Child| self.state(child) == State::True;
            let others = node.children.iter().filter(|child| !is_true(child)).count();
            for child in &node.children {
                is_read[child.node as usize] |= match (node.kind, child.position) {
                    (Kind::And, _) => others == usize::from(!is_true(child)),
                    (Kind::Choose, 1) => is_true(&node.children[0]),
                    (Kind::Choose, 2) => self.state(&node.children[0]).rejects(),
                    (Kind::Search | Kind::OrderedSearch | Kind::Reaches, _) => false,
                    _ => true,
                };
            }
            if let (Kind::Reaches, [search]) = (node.kind, &node.children[..]) {
                let (count, known) = (survey.node(search).operand, self.cursors[&search.node]);
                let slack = if count == u32::MAX { 0 } else { count.saturating_sub(1) };
                let end = match self.state(search) {
                    State::True if node.operand >= known.position => known.position,
                    _ => node.operand.saturating_sub(slack).min(known.position),
                };
                ends[search.node as usize] = end.max(ends[search.node as usize]);
            }
        }
        counted
    }
}

impl Needs {
    /// Lane `i` stands for `sets[i]`.
    pub(crate) fn new(survey: &Survey, world: &World, sets: &[Sites]) -> Self {
        let lanes_with = |sites: Sites| -> Lanes {
            (0..).zip(sets).map(|(lane, set)| Lanes::from(set & sites != 0) << lane).sum()
        };
        let known = |site: usize| [1 << site, survey.sites[site].siblings].map(lanes_with);
        let known: Vec<_> = members(survey.all_sites()).map(known).collect();
        let len = survey.nodes.len();
        let mut needs = Self { closed: Vec::with_capacity(len), needed: vec![NEVER; len] };
        if !world.cursors.is_empty() {
            world
                .counted_by_limits(survey)
                .iter()
                .for_each(|&at| needs.needed[at as usize] = ALWAYS);
        }
        for (at, node) in (0..).zip(&survey.nodes) {
            let own = node.site.map_or(ALWAYS, |site| Fact {
                sure: known[site][0],
                possible: known[site][usize::from(node.is_shared)],
            });
            needs.closed.push(match node.kind {
                Kind::Call | Kind::Use => own,
                _ => own.and(needs.closed_by_children(world, at, node)),
            });
        }
        for (at, node) in survey.nodes.iter().enumerate().rev() {
            let outside = match node.root {
                Some(_) => ALWAYS,
                None if node.lacks_parents => MAYBE,
                None => NEVER,
            };
            needs.needed[at] = needs.needed[at].or(outside).and(needs.closed[at].not());
            if needs.needed[at].possible == 0 {
                continue;
            }
            for child in &node.children {
                let passed = needs.passed(world, at as u32, node, child);
                needs.needed[child.node as usize] = needs.needed[child.node as usize].or(passed);
            }
        }
        needs
    }

    pub(crate) fn needed(&self, node: u32) -> Fact {
        self.needed[node as usize]
    }

    /// The lanes in which a site's turn surely cannot come, because it needs a nested call whose
    /// arguments are not known.
    pub(crate) fn blocked(&self, survey: &Survey, site: usize) -> Lanes {
        let nested = (0..).zip(&survey.nodes).filter(|(_, node)| node.kind == Kind::Bind);
        let of_node = |(at, node): (u32, &Node)| {
            let inputs = node.children.iter().filter(|child| survey.node(child).site != Some(site));
            let open =
                inputs.fold(0, |open, child| open | !self.closed[child.node as usize].possible);
            open & self.needed(at).sure
        };
        nested.filter(|(_, node)| node.site == Some(site)).map(of_node).fold(0, |a, b| a | b)
    }

    /// Whether a node passes demand to a child.
    #[inline]
    pub(super) fn passed(&self, world: &World, at: u32, node: &Node, child: &Child) -> Fact {
        self.needed(at).and(match node.kind {
            Kind::Choose if child.position > 0 => {
                let (guard, holds) = (&node.children[0], world.holds(&node.children[0]));
                let is_taken = if child.position == 1 { holds } else { holds.not() };
                is_taken.or(self.closed[guard.node as usize].not())
            }
            Kind::Search | Kind::OrderedSearch => world.reaches(at, node, child),
            _ => ALWAYS,
        })
    }

    fn closed_by_children(&self, world: &World, at: u32, node: &Node) -> Fact {
        let closed = |child: &Child| self.closed[child.node as usize];
        let start = if node.lacks_children { MAYBE } else { ALWAYS };
        let all = || node.children.iter().map(closed).fold(start, Fact::and);
        match (node.kind, &node.children[..]) {
            // Where a search ends is taken as given.
            (Kind::Reaches, _) if world.is_open(at) => MAYBE,
            (Kind::Reaches, _) => ALWAYS,
            (Kind::And, children) => {
                let (all, any) = children.iter().fold((start, NEVER), |(all, any), c| {
                    (all.and(closed(c)), any.or(closed(c).and(world.holds(c).not())))
                });
                all.or(any)
            }
            (Kind::Choose, [guard, then, otherwise]) => {
                let holds = world.holds(guard);
                let taken = holds.and(closed(then)).or(holds.not().and(closed(otherwise)));
                closed(guard).and(taken).or(all())
            }
            (Kind::Search | Kind::OrderedSearch, children) => {
                let is_done = |c: &Child| closed(c).or(world.reaches(at, node, c).not());
                children.iter().map(is_done).fold(start, Fact::and)
            }
            _ => all(),
        }
    }
}
