//! A census of the gates that the roots lead to, in memory that does not grow with the lineage.

use std::collections::BinaryHeap;

use crate::error::Result;
use crate::lineage::{Header, Kind, Lineage};
use crate::pages::{Array, List};
use crate::term::{Gate, Site, State, Term};

/// Of a long list, the survey holds this many terms beyond those that it is after.
pub(super) const LIST_HEAD: u32 = 32;

/// How many gates deep a row is searched for a limit that it is past.
const LIMIT_DEPTH: u32 = 3;
/// So many rows past limits are surveyed, since they show that every order must reach the limit.
const ROWS_PAST: u64 = 256;

const VISITED: u32 = 1;
pub(super) const SHARED: u32 = 2;
/// The rest of the flags holds 1 + the first site that reached a call.
const SITE_SHIFT: u32 = 2;

/// Which part of a lineage is surveyed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// All that the roots lead to, whatever the answers.
    Whole,
    /// The same, with each search cut where it has ended. That depends on the true answers alone.
    /// If a search is open, the scope is the whole.
    Ended,
    /// The first roots, and of each search what it has reached or soon will.
    Reached,
}

/// The inputs of a gate that demand can pass to.
pub(super) struct Edges {
    holder: Header,
    len: u32,
    /// Terms that follow those of the holder.
    more: [Option<Term>; 1],
    /// Whether all is left out but a limit that its row is past.
    pub(super) is_cut: bool,
}

/// The gates that the roots lead to.
pub(super) struct Census<'a> {
    pub(super) lineage: &'a mut Lineage,
    pub(super) scope: Scope,
    pub(super) size: u64,
    /// For each gate: its parents, its flags, how many parents to keep, and whether it is a
    /// constant.
    marks: Array,
    /// The gates, each after its children.
    pub(super) order: List,
    pub(super) sites: Vec<Counted>,
    pub(super) is_searching: bool,
    /// The roots that are past a limit.
    pub(super) past: u64,
    /// Whether a gate may be closed, or a guard known, before any call.
    pub(super) may_close: bool,
}

#[derive(Default, Clone)]
pub(super) struct Counted {
    pub(super) population: u64,
    pub(super) is_nested: bool,
    pub(super) is_sharing: bool,
    /// The arguments that come first in the shuffle.
    pub(super) first: BinaryHeap<(u32, Gate)>,
    pub(super) answered: Vec<Gate>,
}

impl Edges {
    pub(super) fn len(&self) -> u32 {
        self.len + self.more.iter().flatten().count() as u32
    }

    pub(super) fn get(&self, lineage: &mut Lineage, position: u32) -> Result<Term> {
        match position.checked_sub(self.len) {
            None => lineage.gates.input(&self.holder, position),
            Some(past) => Ok(self.more[past as usize].unwrap_or(Term::NULL)),
        }
    }
}

impl<'a> Census<'a> {
    /// Returns it with the roots that it has looked at. It must be [freed](Self::free).
    pub(super) fn new(
        lineage: &'a mut Lineage,
        roots: &List,
        scope: Scope,
        size: u64,
    ) -> Result<(Self, List)> {
        let (marks, order) = (lineage.gates.pages.array(), lineage.gates.pages.list());
        let may_close = lineage.has_searches;
        let sites = vec![Counted::default(); lineage.sites().len()];
        let mut census = Self {
            lineage,
            scope,
            size,
            marks,
            order,
            sites,
            is_searching: false,
            past: 0,
            may_close,
        };
        let mut taken = List { array: roots.array, len: 0 };
        while taken.len < roots.len && !census.is_over() {
            let root = Term::from_bits(census.lineage.gates.pages.get(roots.array, taken.len)?);
            if !census.is_left_out(root)? {
                census.count(root.gate(), 0)?;
            }
            taken.len += 1;
        }
        Ok((census, taken))
    }

    pub(super) fn free(self) {
        self.lineage.gates.pages.free(self.marks);
        self.lineage.gates.pages.free(self.order.array);
    }

    fn is_over(&self) -> bool {
        match self.scope {
            Scope::Whole => false,
            Scope::Ended => self.is_searching,
            Scope::Reached => self.order.len >= self.size,
        }
    }

    /// Whether a root is one more past a limit. No order makes a call for it.
    fn is_left_out(&mut self, root: Term) -> Result<bool> {
        if self.scope != Scope::Ended || !self.lineage.has_searches {
            return Ok(false);
        }
        let header = self.lineage.gates.header(root.gate())?;
        let is_past = self.limit_passed(&header, LIMIT_DEPTH)?.is_some();
        self.past += u64::from(is_past);
        Ok(is_past && self.past > ROWS_PAST)
    }

    pub(super) fn edges(&mut self, gate: Gate, header: Header) -> Result<Edges> {
        let mut edges = Edges { holder: header, len: header.inputs, more: [None], is_cut: false };
        match header.kind {
            Kind::Call | Kind::Use => edges.len = 0,
            Kind::Bind if header.link != 0 => edges.more[0] = Some(Term::of(header.link)),
            Kind::Search | Kind::OrderedSearch => {
                edges.holder = self.lineage.first_input(&header)?;
                edges.len = edges.holder.inputs.min(self.horizon(gate)?);
            }
            Kind::Choose | Kind::And if self.scope != Scope::Whole && self.lineage.has_searches => {
                if let Some(limit) = self.limit_passed(&header, LIMIT_DEPTH)? {
                    (edges.len, edges.more[0], edges.is_cut) = (0, Some(limit), true);
                }
            }
            _ => {}
        }
        Ok(edges)
    }

    /// The input by which a gate's row lies past a limit, so that nothing else of it matters.
    fn limit_passed(&mut self, header: &Header, depth: u32) -> Result<Option<Term>> {
        let inputs = match header.kind {
            Kind::And => header.inputs,
            Kind::Choose => {
                let otherwise = self.lineage.gates.input(header, 2)?;
                u32::from(otherwise == Term::NULL || otherwise == Term::FALSE)
            }
            _ => 0,
        };
        for position in 0..inputs {
            let input = self.lineage.gates.input(header, position)?;
            let below = self.lineage.gates.header(input.gate())?;
            let is_past = match below.kind {
                _ if input.is_true() != Term::of(input.gate()).is_true() => false,
                Kind::Reaches => {
                    let search = self.lineage.gates.input(&below, 0)?;
                    below.operand >= self.horizon(search.gate())?
                        && matches!(self.lineage.state(input)?, State::Open | State::False)
                }
                _ => depth > 0 && self.limit_passed(&below, depth - 1)?.is_some(),
            };
            if is_past {
                return Ok(Some(input));
            }
        }
        Ok(None)
    }

    /// How far a search is surveyed.
    fn horizon(&mut self, search: Gate) -> Result<u32> {
        let is_open = self.lineage.state(Term::of(search))? == State::Open;
        self.is_searching |= is_open;
        if self.scope == Scope::Whole {
            return Ok(u32::MAX);
        }
        let header = self.lineage.gates.header(search)?;
        let cursor = self.lineage.cursor(&header)?;
        let ahead = cursor.wave_end.max(header.operand.min(256)).saturating_mul(2);
        Ok(if is_open {
            ahead.max(2 * LIST_HEAD).min(self.size as u32 / 4)
        } else {
            cursor.position
        })
    }

    pub(super) fn mark(&mut self, gate: Gate) -> Result<[u32; 4]> {
        self.lineage.gates.pages.record(self.marks, gate.into())
    }

    pub(super) fn set_mark(&mut self, gate: Gate, mark: [u32; 4]) -> Result<()> {
        self.lineage.gates.pages.set_record(self.marks, gate.into(), mark)
    }

    /// Counts a gate and all below it, having come from this many parents. Returns whether it is a
    /// constant.
    fn count(&mut self, gate: Gate, parents: u32) -> Result<bool> {
        let mut mark = self.mark(gate)?;
        let is_new = mark[1] & VISITED == 0;
        (mark[0], mark[1]) = (mark[0].saturating_add(parents), mark[1] | VISITED);
        if !is_new {
            return self.set_mark(gate, mark).map(|()| mark[3] == 1);
        }
        let header = self.lineage.gates.header(gate)?;
        mark[3] = u32::from(header.kind == Kind::Value);
        self.set_mark(gate, mark)?;
        let (edges, mut are_constants) = (self.edges(gate, header)?, true);
        for position in 0..edges.len() {
            let child = edges.get(self.lineage, position)?;
            let is_constant = self.count(child.gate(), 1)?;
            let decides = match header.kind {
                Kind::And => child != Term::TRUE,
                kind => kind == Kind::Choose && position == 0,
            };
            self.may_close |= is_constant && decides;
            are_constants &= is_constant;
        }
        match self.lineage.site_of(&header) {
            Some(site) => self.count_argument(site, gate, &header)?,
            None => self.may_close |= are_constants && header.kind != Kind::Value,
        }
        self.lineage.gates.pages.push(&mut self.order, gate)?;
        Ok(mark[3] == 1)
    }

    fn count_argument(&mut self, site: Site, gate: Gate, header: &Header) -> Result<()> {
        if header.kind == Kind::Bind {
            self.sites[site.index()].is_nested = true;
            if header.link != 0 {
                return Ok(());
            }
        } else {
            let call = self.call_of(gate, header)?;
            let mut mark = self.mark(call)?;
            match (mark[1] >> SITE_SHIFT).checked_sub(1) {
                None => mark[1] |= (site.0 + 1) << SITE_SHIFT,
                Some(first) => {
                    mark[1] |= SHARED;
                    self.sites[first as usize].is_sharing = true;
                    self.sites[site.index()].is_sharing = true;
                }
            }
            self.set_mark(call, mark)?;
        }
        let is_answered =
            self.lineage.has_searches && self.lineage.state(Term::of(gate))? != State::Open;
        let (counted, most) = (&mut self.sites[site.index()], self.size as usize);
        counted.population += 1;
        if counted.first.len() < most || counted.first.peek() > Some(&(header.rank, gate)) {
            counted.first.push((header.rank, gate));
            if counted.first.len() > most {
                counted.first.pop();
            }
        }
        if is_answered && counted.answered.len() < most {
            counted.answered.push(gate);
        }
        Ok(())
    }

    pub(super) fn call_of(&mut self, gate: Gate, header: &Header) -> Result<Gate> {
        match header.kind {
            Kind::Use => self.lineage.gates.input(header, 0).map(Term::gate),
            _ => Ok(gate),
        }
    }
}
