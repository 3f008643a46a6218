//! Demand: the open calls whose answers could still change the result.
//!
//! One walk goes down from the open roots. It passes a guard only once that is known, and enters a
//! search only as far as its present wave.

use crate::error::{Error, Result};
use crate::lineage::{Cursor, Header, Kind, Lineage};
use crate::pages::List;
use crate::term::{Gate, Site, State, Term};

/// A wave adds at most one condition for this many that were tried before it, which bounds the
/// calls past the last witness.
const WAVE_GROWTH: u32 = 10;
/// How far, down and across, a conjunction looks for a search below it.
const LOOK_DOWN: u32 = 4;

/// Terms that must be settled, without those that are.
#[derive(Debug)]
pub(crate) struct Roots {
    pub(crate) list: List,
    start: u64,
}

/// How a walk picks from what is in demand.
#[derive(Debug, Clone)]
pub(crate) struct Walk<'a> {
    /// For each site, its place in the order. One without a place is not asked.
    pub(crate) places: &'a [Option<u32>],
    /// So many roots at the end are left for later.
    pub(crate) left: u64,
    pub(crate) waves: Waves,
    /// Whether a failed root fails the walk. A sample's does not.
    pub(crate) is_strict: bool,
}

/// The waves that a walk may begin.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Waves {
    /// How many searches may begin one, and the most conditions in each.
    pub(crate) most: u32,
    /// The conditions that each may take beyond the first, to keep jobs busy.
    pub(crate) extra: u32,
    /// The most such conditions in all.
    pub(crate) spare: u32,
}

/// What a walk found.
#[derive(Debug)]
pub(crate) struct Demand {
    /// Terms that the engine can compute now, at no cost.
    pub(crate) ready: List,
    /// The earliest site with any demand, and its calls.
    pub(crate) site: Option<Site>,
    pub(crate) calls: List,
    /// Open roots that hold a failure, and so may end the query.
    pub(crate) suspects: Roots,
    /// For each site, the few calls in demand that come first in the shuffle, with their ranks.
    pub(crate) first_calls: Vec<Vec<(u32, Gate)>>,
    pub(crate) open_roots: u64,
    /// The searches that are through with their wave, and were not let begin another.
    pub(crate) waiting: u32,
    /// The open conditions of the waves that began.
    pub(crate) tried: u64,
    waves: Waves,
    begun: u32,
    has_calls: bool,
    has_met_failure: bool,
}

impl Roots {
    pub(crate) fn new(lineage: &mut Lineage) -> Self {
        Self { list: lineage.gates.pages.list(), start: 0 }
    }

    pub(crate) fn push(&mut self, lineage: &mut Lineage, root: Term) -> Result<()> {
        lineage.gates.pages.push(&mut self.list, root.to_bits())
    }

    pub(crate) fn copy(lineage: &mut Lineage, roots: &List) -> Result<Self> {
        let mut copy = Self::new(lineage);
        for position in 0..roots.len {
            let root = lineage.gates.pages.get(roots.array, position)?;
            copy.push(lineage, Term::from_bits(root))?;
        }
        Ok(copy)
    }

    pub(crate) fn len(&self) -> u64 {
        self.list.len - self.start
    }

    /// How many roots come after the first `count` that are open.
    pub(crate) fn after_open(&self, lineage: &mut Lineage, mut count: u32) -> Result<u64> {
        let mut position = self.start;
        while position < self.list.len && count > 0 {
            let root = Term::from_bits(lineage.gates.pages.get(self.list.array, position)?);
            count -= u32::from(lineage.state(root)? == State::Open);
            position += 1;
        }
        Ok(self.list.len - position)
    }
}

impl Waves {
    /// Each search takes what it needs, and no more.
    pub(crate) const FREE: Self = Self { most: u32::MAX, extra: 0, spare: 0 };
    /// A few short waves, which are enough to measure prices.
    pub(crate) const FIRST: Self = Self { most: 8, ..Self::FREE };
}

impl Demand {
    /// How many calls of a site are taken to measure its price.
    pub(crate) const FIRST_CALLS: usize = 3;

    /// Walks down from the roots, and drops those that are settled.
    pub(crate) fn of(lineage: &mut Lineage, roots: &mut Roots, walk: &Walk) -> Result<Self> {
        lineage.begin_walk();
        let mut demand = Self {
            ready: lineage.gates.pages.list(),
            site: None,
            calls: lineage.gates.pages.list(),
            suspects: Roots::new(lineage),
            first_calls: vec![Vec::new(); lineage.sites().len()],
            open_roots: 0,
            waiting: 0,
            tried: 0,
            waves: walk.waves,
            begun: 0,
            has_calls: false,
            has_met_failure: false,
        };
        let (array, end) = (roots.list.array, roots.list.len - walk.left);
        // Open roots move up against the end of the portion, so that they keep their order.
        let mut kept = end;
        for position in (roots.start..end).rev() {
            let root = Term::from_bits(lineage.gates.pages.get(array, position)?);
            match lineage.state(root)? {
                State::Failed if walk.is_strict => return Err(Error::Failed(root)),
                State::Open => {
                    kept -= 1;
                    lineage.gates.pages.set(array, kept, root.to_bits())?;
                }
                _ => {}
            }
        }
        (roots.start, demand.open_roots) = (kept, end - kept);
        for position in kept..end {
            let root = Term::from_bits(lineage.gates.pages.get(array, position)?);
            demand.visit(lineage, walk, root)?;
            if std::mem::take(&mut demand.has_met_failure) {
                demand.suspects.push(lineage, root)?;
            }
        }
        Ok(demand)
    }

    pub(crate) fn free(self, lineage: &mut Lineage) {
        for list in [self.ready, self.calls, self.suspects.list] {
            lineage.gates.pages.free(list.array);
        }
    }

    /// Passes demand to a term, and returns its state.
    fn visit(&mut self, lineage: &mut Lineage, walk: &Walk, term: Term) -> Result<State> {
        let (gate, state) = (term.gate(), lineage.state(term)?);
        self.has_met_failure |= state == State::Failed;
        if state != State::Open {
            return Ok(state);
        }
        let mut header = lineage.gates.header(gate)?;
        if header.visit == lineage.walk | 1 {
            return Ok(state);
        }
        header.visit = lineage.walk | 1;
        lineage.gates.update(gate, &header)?;
        match header.kind {
            Kind::Value => {}
            Kind::Call | Kind::Use => self.want(lineage, walk, gate, &header)?,
            Kind::Bind if header.link != 0 => {
                _ = self.visit(lineage, walk, Term::of(header.link))?
            }
            Kind::Bind | Kind::Compute => {
                if self.visit_inputs(lineage, walk, &header, 0)? {
                    lineage.gates.pages.push(&mut self.ready, gate)?;
                }
            }
            Kind::And if lineage.has_searches => self.visit_conjuncts(lineage, walk, &header)?,
            Kind::And => _ = self.visit_inputs(lineage, walk, &header, 0)?,
            Kind::All => _ = self.visit_inputs(lineage, walk, &header, header.link)?,
            Kind::Choose => {
                let guard = lineage.gates.input(&header, 0)?;
                let guard = self.visit(lineage, walk, guard)?;
                if guard != State::Open {
                    let branch = if guard == State::True { 1 } else { 2 };
                    let branch = lineage.gates.input(&header, branch)?;
                    self.visit(lineage, walk, branch)?;
                }
            }
            Kind::Search | Kind::OrderedSearch => self.search(lineage, walk, &header, u32::MAX)?,
            Kind::Reaches => {
                let search = lineage.first_input(&header)?;
                let end = if search.kind == Kind::Search { u32::MAX } else { header.operand };
                self.search(lineage, walk, &search, end)?;
            }
        }
        Ok(state)
    }

    /// The other conditions wait for a search that is between two waves, or a later site would be
    /// asked before the search has ended. They also wait to see whether a limit reaches their row.
    fn visit_conjuncts(&mut self, lineage: &mut Lineage, walk: &Walk, and: &Header) -> Result<()> {
        let mut is_held = false;
        for position in 0..and.inputs {
            let input = lineage.gates.input(and, position)?;
            let header = lineage.gates.header(input.gate())?;
            let is_limit = header.kind == Kind::Reaches && lineage.state(input)? == State::Open;
            if is_limit || !self.may_begin() && is_between_waves(lineage, input, LOOK_DOWN)? {
                is_held = true;
                self.visit(lineage, walk, input)?;
            }
        }
        if is_held { Ok(()) } else { self.visit_inputs(lineage, walk, and, 0).map(drop) }
    }

    /// A walk that may begin waves goes on doing so until it has found something to do.
    fn may_begin(&self) -> bool {
        let is_empty = !self.has_calls && self.ready.len == 0;
        self.begun < self.waves.most || self.waves.most > 0 && is_empty
    }

    /// Returns whether all inputs from `start` on are known.
    fn visit_inputs(
        &mut self,
        lineage: &mut Lineage,
        walk: &Walk,
        header: &Header,
        start: u32,
    ) -> Result<bool> {
        let mut are_known = true;
        for position in start..header.inputs {
            let input = lineage.gates.input(header, position)?;
            are_known &= self.visit(lineage, walk, input)? != State::Open;
        }
        Ok(are_known)
    }

    fn want(
        &mut self,
        lineage: &mut Lineage,
        walk: &Walk,
        gate: Gate,
        call: &Header,
    ) -> Result<()> {
        let Some(site) = lineage.site_of(call) else { return Ok(()) };
        self.has_calls = true;
        let first = &mut self.first_calls[site.index()];
        if first.get(Self::FIRST_CALLS - 1).is_none_or(|&(rank, _)| call.rank < rank) {
            first.insert(first.partition_point(|&(rank, _)| rank < call.rank), (call.rank, gate));
            first.truncate(Self::FIRST_CALLS);
        }
        let place = |site: Site| walk.places.get(site.index()).copied().flatten();
        let Some(own) = place(site) else { return Ok(()) };
        if self.site.and_then(place).is_none_or(|earliest| own < earliest) {
            (self.site, self.calls.len) = (Some(site), 0);
        }
        if self.site == Some(site) {
            lineage.gates.pages.push(&mut self.calls, gate)?;
        }
        Ok(())
    }

    /// Passes demand to the conditions of the present wave that come before `end`.
    fn search(
        &mut self,
        lineage: &mut Lineage,
        walk: &Walk,
        search: &Header,
        end: u32,
    ) -> Result<()> {
        let (list, mut cursor) = (lineage.first_input(search)?, lineage.cursor(search)?);
        if cursor.position >= cursor.wave_end && self.may_begin() {
            self.begin_wave(lineage, &list, &mut cursor, search.operand)?;
        }
        let [last_walk, mut position, mut found] = cursor.walked;
        if last_walk != lineage.walk {
            (position, found) = (cursor.position, cursor.found);
            self.waiting += u32::from(position >= cursor.wave_end);
        }
        while position < end.min(cursor.wave_end) && found < search.operand {
            let condition = lineage.gates.input(&list, position)?;
            found += u32::from(self.visit(lineage, walk, condition)? == State::True);
            position += 1;
        }
        cursor.walked = [lineage.walk, position, found];
        lineage.set_cursor(search, cursor)
    }

    /// A wave has as many open conditions as witnesses are missing, or more as the search goes on.
    fn begin_wave(
        &mut self,
        lineage: &mut Lineage,
        list: &Header,
        cursor: &mut Cursor,
        wanted: u32,
    ) -> Result<()> {
        let (mut missing, mut open) = (wanted - cursor.found, 0);
        let extra = self.waves.extra.min(self.waves.spare);
        let size = (1 + extra).max(cursor.tried / WAVE_GROWTH);
        cursor.wave_end = cursor.position;
        while cursor.wave_end < list.inputs
            && missing > 0
            && open < size.max(missing).min(self.waves.most)
        {
            let condition = lineage.gates.input(list, cursor.wave_end)?;
            match lineage.state(condition)? {
                State::Open => open += 1,
                state => missing -= u32::from(state == State::True),
            }
            cursor.wave_end += 1;
        }
        cursor.tried += open;
        self.waves.spare -= extra;
        self.begun += 1;
        self.tried += u64::from(open);
        Ok(())
    }
}

/// Whether a term waits for the next wave of a search that is at most `depth` gates below it.
fn is_between_waves(lineage: &mut Lineage, term: Term, depth: u32) -> Result<bool> {
    if lineage.state(term)? != State::Open {
        return Ok(false);
    }
    let header = lineage.gates.header(term.gate())?;
    let inputs = match header.kind {
        Kind::Search | Kind::OrderedSearch => {
            return lineage.cursor(&header).map(|cursor| cursor.position >= cursor.wave_end);
        }
        Kind::And | Kind::Compute if depth > 0 => 0..header.inputs.min(LOOK_DOWN),
        Kind::Choose if depth > 0 => {
            let guard = lineage.gates.input(&header, 0)?;
            match lineage.state(guard)? {
                State::Open => 0..1,
                State::True => 1..2,
                _ => 2..3,
            }
        }
        _ => return Ok(false),
    };
    for position in inputs {
        let input = lineage.gates.input(&header, position)?;
        if is_between_waves(lineage, input, depth - 1)? {
            return Ok(true);
        }
    }
    Ok(false)
}
