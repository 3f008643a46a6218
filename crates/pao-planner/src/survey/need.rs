//! Which arguments are still needed after a set of sites, for 64 such sets at once.
//!
//! Given the true answers of the sites in a set S, a term is **closed** if they settle it. It is
//! **needed** if it is not closed, and a needed term or a root depends on it. A search counts as
//! the list of its conditions up to where it ends. Not all true answers are in hand, so each fact
//! comes as two masks: the sets for which it surely holds, and those for which it may.

use rustc_hash::FxHashMap;

use super::{Child, Node, Sites, Survey, members};
use crate::error::Result;
use crate::lineage::{Cursor, Kind, Lineage, mix};
use crate::term::{State, Term};

/// One bit for each of the sets that are looked at together.
pub(crate) type Lanes = u64;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Fact {
    pub(crate) sure: Lanes,
    pub(crate) possible: Lanes,
}

/// The state of each node: as the answers in hand leave it, or with the open ones guessed.
#[derive(Debug, Clone)]
pub(crate) struct World {
    states: Vec<State>,
    cursors: FxHashMap<u32, Cursor>,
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
    pub(crate) fn real(survey: &Survey, lineage: &mut Lineage) -> Result<Self> {
        let mut world = Self { states: Vec::new(), cursors: FxHashMap::default() };
        for (at, node) in (0..).zip(&survey.nodes) {
            world.states.push(lineage.state(Term::of(node.gate))?);
            if matches!(node.kind, Kind::Search | Kind::OrderedSearch) {
                let header = lineage.gates.header(node.gate)?;
                world.cursors.insert(at, lineage.cursor(&header)?);
            }
        }
        Ok(world)
    }

    /// Fills in each open answer at random, at the rate seen so far for its kind. That takes the
    /// answers to be independent, so it may guide the choice of an order but proves nothing.
    pub(crate) fn guessed(&self, survey: &Survey) -> Self {
        let class = |node: &Node| match node.site {
            Some(site) => Some(survey.sites[site].site.0 << 1),
            None => (node.kind == Kind::Compute).then_some(node.operand << 1 | 1),
        };
        let mut seen: FxHashMap<u32, [f64; 3]> = FxHashMap::default();
        for (node, state) in survey.nodes.iter().zip(&self.states) {
            let outcome = [State::True, State::False, State::Null].iter().position(|s| s == state);
            if let Some((class, outcome)) = class(node).zip(outcome) {
                seen.entry(class).or_default()[outcome] += 1.0;
            }
        }
        let mut world = self.clone();
        for (at, node) in (0..).zip(&survey.nodes) {
            if !matches!(world.states[at as usize], State::Open | State::Failed) {
                continue;
            }
            world.states[at as usize] = match class(node) {
                Some(class) => {
                    let [yes, no, null] = seen.get(&class).copied().unwrap_or_default();
                    let draw =
                        (mix(node.rank.into(), class.into()) >> 11) as f64 / (1_u64 << 53) as f64;
                    match draw * (yes + no + null + 1.0) {
                        draw if draw < yes + 0.5 => State::True,
                        draw if draw < yes + no + 1.0 => State::False,
                        _ => State::Null,
                    }
                }
                None => world.follow(survey, at, node),
            };
        }
        world
    }

    pub(crate) fn is_open(&self, node: u32) -> bool {
        self.states[node as usize] == State::Open
    }

    pub(super) fn state(&self, child: &Child) -> State {
        self.seen(child.node, child.term)
    }

    pub(super) fn seen(&self, node: u32, term: Term) -> State {
        term.seen(self.states[node as usize])
    }

    /// The state of a node whose children have all been guessed.
    fn follow(&mut self, survey: &Survey, at: u32, node: &Node) -> State {
        match (node.kind, &node.children[..]) {
            (Kind::And, all) => State::from(all.iter().all(|c| self.state(c) == State::True)),
            (Kind::Choose, [guard, then, otherwise]) => {
                self.state(if self.state(guard) == State::True { then } else { otherwise })
            }
            (Kind::Search | Kind::OrderedSearch, all) => {
                let mut cursor = self.cursors[&at];
                let start = cursor.position;
                for child in all.iter().filter(|child| child.position >= start) {
                    if cursor.found < node.operand {
                        cursor.found += u32::from(self.state(child) == State::True);
                        cursor.position = child.position + 1;
                    }
                }
                self.cursors.insert(at, cursor);
                State::from(cursor.found >= node.operand)
            }
            (Kind::Reaches, [search]) if survey.node(search).kind != Kind::Value => State::from(
                self.state(search) != State::True
                    || node.operand < self.cursors[&search.node].position,
            ),
            (Kind::All, _) => State::True,
            _ => State::False,
        }
    }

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
        let Cursor { position, found, .. } = self.cursors[&at];
        match child.position.checked_sub(position) {
            None => ALWAYS,
            Some(_) if found >= search.operand => NEVER,
            Some(ahead) if ahead < search.operand - found => ALWAYS,
            Some(_) => MAYBE,
        }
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
        let mut needs = Self { closed: Vec::new(), needed: vec![NEVER; survey.nodes.len()] };
        for (at, node) in (0..).zip(&survey.nodes) {
            let own = node.site.map_or(ALWAYS, |site| Fact {
                sure: known[site][0],
                possible: known[site][usize::from(node.is_shared)],
            });
            needs.closed.push(own.and(needs.closed_by_children(world, at, node)));
        }
        for (at, node) in survey.nodes.iter().enumerate().rev() {
            let outside = match node.root {
                Some(_) => ALWAYS,
                None if node.lacks_parents => MAYBE,
                None => NEVER,
            };
            needs.needed[at] = needs.needed[at].or(outside).and(needs.closed[at].not());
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

    /// Whether a node passes demand to a child.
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
        let all = node.children.iter().map(closed).fold(start, Fact::and);
        match (node.kind, &node.children[..]) {
            // Where a search ends is taken as given.
            (Kind::Reaches, _) if world.is_open(at) => MAYBE,
            (Kind::Reaches, _) => ALWAYS,
            (Kind::And, children) => {
                children.iter().map(|c| closed(c).and(world.holds(c).not())).fold(all, Fact::or)
            }
            (Kind::Choose, [guard, then, otherwise]) => {
                let holds = world.holds(guard);
                let taken = holds.and(closed(then)).or(holds.not().and(closed(otherwise)));
                closed(guard).and(taken).or(all)
            }
            (Kind::Search | Kind::OrderedSearch, children) => {
                let is_done = |c: &Child| closed(c).or(world.reaches(at, node, c).not());
                children.iter().map(is_done).fold(start, Fact::and)
            }
            _ => all,
        }
    }
}
