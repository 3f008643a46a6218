//! The states of a survey's nodes.

use rustc_hash::FxHashMap;

use super::{Child, Node, Survey};
use crate::error::Result;
use crate::lineage::{Cursor, Kind, Lineage, mix};
use crate::term::{State, Term};

/// The state of each node: as the answers in hand leave it, or with the open ones guessed.
#[derive(Debug, Clone)]
pub(crate) struct World {
    states: Vec<State>,
    pub(super) cursors: FxHashMap<u32, Cursor>,
}

impl World {
    pub(crate) fn new(survey: &Survey) -> Self {
        Self { states: vec![State::Open; survey.nodes.len()], cursors: FxHashMap::default() }
    }

    /// Reads the states that the answers in hand give.
    pub(crate) fn read(&mut self, survey: &Survey, lineage: &mut Lineage) -> Result<()> {
        for (at, node) in (0..).zip(&survey.nodes) {
            let is_waiting = node.kind == Kind::And
                && !node.lacks_children
                && node.children.iter().all(|child| self.is_open(child.node));
            if !self.is_open(at) || is_waiting {
                continue;
            }
            self.states[at as usize] = lineage.state(Term::of(node.gate))?;
            if matches!(node.kind, Kind::Search | Kind::OrderedSearch) {
                let header = lineage.gates.header(node.gate)?;
                self.cursors.insert(at, lineage.cursor(&header)?);
            }
        }
        Ok(())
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
                None => world.follow(at, node),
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
    fn follow(&mut self, at: u32, node: &Node) -> State {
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
            (Kind::Reaches, [search]) => State::from(
                self.state(search) != State::True
                    || node.operand < self.cursors[&search.node].position,
            ),
            (Kind::All, _) => State::True,
            _ => State::False,
        }
    }
}
