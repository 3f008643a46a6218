//! Copying a survey out of a lineage, in memory that does not grow with the lineage.

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{Child, Node, Sites, Survey, Surveyed, members};
use crate::error::Result;
use crate::lineage::{Header, Kind, Lineage, mix};
use crate::pages::{Array, List};
use crate::term::{Gate, Site, State, Term};

/// Of a long list, the survey holds this many terms beyond those that it is after.
const LIST_HEAD: u32 = 32;
/// A site keeps at least this many arguments, however many rows each has.
const FEWEST_ARGUMENTS: u64 = 24;

const VISITED: u32 = 1;
const SHARED: u32 = 2;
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
struct Edges {
    holder: Header,
    len: u32,
    /// Terms that follow those of the holder.
    more: [Option<Term>; 2],
}

/// The gates that the roots lead to.
struct Census<'a> {
    lineage: &'a mut Lineage,
    scope: Scope,
    size: u64,
    /// For each gate: its parents, its flags, how many parents to keep, and a spare word.
    marks: Array,
    /// The gates, each after its children.
    order: List,
    sites: Vec<Counted>,
    is_searching: bool,
}

#[derive(Default, Clone)]
struct Counted {
    population: u64,
    is_nested: bool,
    is_sharing: bool,
    /// The arguments that come first in the shuffle.
    first: BinaryHeap<(u32, Gate)>,
    answered: Vec<Gate>,
}

impl Survey {
    /// A survey of about `size` gates at most. `None` if there are too many sites for a set.
    pub(crate) fn new(
        lineage: &mut Lineage,
        roots: &List,
        scope: Scope,
        size: usize,
    ) -> Result<Option<Self>> {
        let (marks, order) = (lineage.gates.pages.array(), lineage.gates.pages.list());
        let sites = vec![Counted::default(); lineage.sites().len()];
        let mut census =
            Census { lineage, scope, size: size as u64, marks, order, sites, is_searching: false };
        let mut taken = 0;
        while taken < roots.len && !census.is_over() {
            let root = Term::from_bits(census.lineage.gates.pages.get(roots.array, taken)?);
            census.count(root.gate(), 0)?;
            taken += 1;
        }
        let is_void = scope == Scope::Ended && census.is_searching;
        let taken = List { array: roots.array, len: taken };
        let survey = if is_void { Ok(None) } else { census.copy(&taken) };
        census.lineage.gates.pages.free(census.marks);
        census.lineage.gates.pages.free(census.order.array);
        if is_void { Self::new(lineage, roots, Scope::Whole, size) } else { survey }
    }
}

impl Edges {
    fn len(&self) -> u32 {
        self.len + self.more.iter().flatten().count() as u32
    }

    fn get(&self, lineage: &mut Lineage, position: u32) -> Result<Term> {
        match position.checked_sub(self.len) {
            None => lineage.gates.input(&self.holder, position),
            Some(past) => Ok(self.more[past as usize].unwrap_or(Term::NULL)),
        }
    }
}

impl Census<'_> {
    fn is_over(&self) -> bool {
        match self.scope {
            Scope::Whole => false,
            Scope::Ended => self.is_searching,
            Scope::Reached => self.order.len >= self.size,
        }
    }

    fn edges(&mut self, gate: Gate, header: Header) -> Result<Edges> {
        let mut edges = Edges { holder: header, len: header.inputs, more: [None; 2] };
        match header.kind {
            Kind::Call | Kind::Use => edges.len = 0,
            Kind::Bind if header.link != 0 => edges.more[0] = Some(Term::of(header.link)),
            Kind::Search | Kind::OrderedSearch => {
                edges.holder = self.lineage.first_input(&header)?;
                edges.len = edges.holder.inputs.min(self.horizon(gate)?);
            }
            Kind::Choose if self.scope != Scope::Whole && self.lineage.has_searches => {
                let guard = self.lineage.gates.input(&header, 0)?;
                let limit = self.lineage.gates.header(guard.gate())?;
                let is_plain = guard == Term::of(guard.gate()).is_true()
                    && limit.kind == Kind::Reaches
                    && self.lineage.gates.input(&header, 2)?.gate() <= Term::FALSE.gate();
                if is_plain {
                    let search = self.lineage.gates.input(&limit, 0)?;
                    let is_past = limit.operand >= self.horizon(search.gate())?
                        && self.lineage.state(guard)? != State::True;
                    // Of a row past the limit, only the guard is left.
                    edges.len = if is_past { 1 } else { edges.len };
                }
            }
            _ => {}
        }
        Ok(edges)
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

    fn mark(&mut self, gate: Gate) -> Result<[u32; 4]> {
        self.lineage.gates.pages.record(self.marks, gate.into())
    }

    fn set_mark(&mut self, gate: Gate, mark: [u32; 4]) -> Result<()> {
        self.lineage.gates.pages.set_record(self.marks, gate.into(), mark)
    }

    /// Counts a gate and all below it, having come from this many parents.
    fn count(&mut self, gate: Gate, parents: u32) -> Result<()> {
        let mut mark = self.mark(gate)?;
        let is_new = mark[1] & VISITED == 0;
        (mark[0], mark[1]) = (mark[0].saturating_add(parents), mark[1] | VISITED);
        self.set_mark(gate, mark)?;
        if !is_new {
            return Ok(());
        }
        let header = self.lineage.gates.header(gate)?;
        let edges = self.edges(gate, header)?;
        for position in 0..edges.len() {
            let child = edges.get(self.lineage, position)?;
            self.count(child.gate(), 1)?;
        }
        if let Some(site) = self.lineage.site_of(&header) {
            self.count_argument(site, gate, &header)?;
        }
        self.lineage.gates.pages.push(&mut self.order, gate)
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

    fn call_of(&mut self, gate: Gate, header: &Header) -> Result<Gate> {
        match header.kind {
            Kind::Use => self.lineage.gates.input(header, 0).map(Term::gate),
            _ => Ok(gate),
        }
    }

    fn copy(&mut self, roots: &List) -> Result<Option<Survey>> {
        let counted = std::mem::take(&mut self.sites);
        let used = |(_, counted): &(u32, Counted)| counted.population > 0 || counted.is_nested;
        let counted: Vec<_> = (0..).zip(counted).filter(used).collect();
        if counted.len() > Sites::BITS as usize {
            return Ok(None);
        }
        let is_whole = self.scope == Scope::Reached || self.order.len <= self.size;
        let share = self.size / (4 * counted.len() as u64).max(1);
        let mut copy = Nodes { nodes: Vec::new(), places: FxHashMap::default(), is_whole };
        let mut sites: Vec<Surveyed> = Vec::new();
        let siblings = self.siblings(&counted);
        for ((site, own), siblings) in counted.into_iter().zip(siblings) {
            let Counted { population, is_nested, first, mut answered, .. } = own;
            let mut arguments: Vec<_> = first.into_sorted_vec().into_iter().map(|a| a.1).collect();
            let rows_each = (roots.len / population.max(1)).max(1);
            if !is_whole {
                arguments.truncate((share / rows_each).max(FEWEST_ARGUMENTS) as usize);
            }
            let shuffled = arguments.len();
            let parents = (2 * share / shuffled.max(1) as u64).max(4) as u32;
            // A search that ends early pays for few of a large sample, so its answers count too.
            answered.truncate(if is_whole { 0 } else { 2 * shuffled });
            for (position, gate) in arguments.clone().into_iter().chain(answered).enumerate() {
                let mut mark = self.mark(gate)?;
                arguments.extend((position >= shuffled && mark[2] == 0).then_some(gate));
                mark[2] = parents;
                self.set_mark(gate, mark)?;
            }
            let (site, function) = (Site(site), self.lineage.function(Site(site)));
            sites.push(Surveyed {
                site,
                function,
                population,
                arguments,
                shuffled,
                is_nested,
                siblings,
            });
        }
        for position in 0..self.order.len {
            let gate = self.lineage.gates.pages.get(self.order.array, position)?;
            if is_whole || self.is_kept(gate, copy.nodes.len() as u64)? {
                self.add(&mut copy, &sites, gate)?;
            }
        }
        for position in 0..roots.len {
            let root = Term::from_bits(self.lineage.gates.pages.get(roots.array, position)?);
            if let Some(&node) = copy.places.get(&root.gate()) {
                copy.nodes[node as usize].root = Some(root);
            }
        }
        self.finish(copy, sites).map(Some)
    }

    /// For each site, those that may make some of the same calls. An argument that is not known yet
    /// may turn out to be any other.
    fn siblings(&self, counted: &[(u32, Counted)]) -> Vec<Sites> {
        let function = |site: u32| self.lineage.function(Site(site));
        let of_site = |(site, own): &(u32, Counted)| {
            let family =
                (0..).zip(counted).filter(|(_, other)| function(other.0) == function(*site));
            let is_nested = family.clone().any(|(_, other)| other.1.is_nested);
            let sharing = family.filter(|(_, (other, theirs))| {
                other == site || is_nested || own.is_sharing && theirs.is_sharing
            });
            sharing.map(|(position, _): (u32, _)| 1 << position).sum()
        };
        counted.iter().map(of_site).collect()
    }

    /// Whether a gate lies on a path from a root to a sampled argument that the survey follows.
    fn is_kept(&mut self, gate: Gate, copied: u64) -> Result<bool> {
        let mut mark = self.mark(gate)?;
        if mark[2] == 0 && copied < 2 * self.size {
            let header = self.lineage.gates.header(gate)?;
            let edges = self.edges(gate, header)?;
            for position in 0..edges.len() {
                let child = edges.get(self.lineage, position)?.gate();
                let [parents, _, wanted, _] = self.mark(child)?;
                if wanted > 0 && mix(header.rank.into(), 0) % u64::from(parents) < wanted.into() {
                    mark[2] = mark[2].max(wanted / parents).max(4);
                }
            }
            if mark[2] > 0 {
                self.set_mark(gate, mark)?;
            }
        }
        Ok(mark[2] > 0)
    }

    /// Copies a gate with its children, as far as there is room.
    fn add(&mut self, copy: &mut Nodes, sites: &[Surveyed], gate: Gate) -> Result<u32> {
        if let Some(&node) = copy.places.get(&gate) {
            return Ok(node);
        }
        let header = self.lineage.gates.header(gate)?;
        let (edges, mut children) = (self.edges(gate, header)?, Vec::new());
        let is_list = matches!(header.kind, Kind::All | Kind::Search | Kind::OrderedSearch);
        let has_room = copy.is_whole || (copy.nodes.len() as u64) < 3 * self.size;
        for position in (0..edges.len()).filter(|_| has_room) {
            let term = edges.get(self.lineage, position)?;
            if !is_list || position < LIST_HEAD || copy.places.contains_key(&term.gate()) {
                children.push(Child { node: self.add(copy, sites, term.gate())?, term, position });
            }
        }
        let site = self.lineage.site_of(&header);
        let site = site.and_then(|site| sites.iter().position(|other| other.site == site));
        let own: Sites = site.map_or(0, |site| 1 << site);
        let call = self.call_of(gate, &header)?;
        let node = Node {
            gate,
            kind: header.kind,
            operand: header.operand,
            rank: header.rank,
            lacks_children: children.len() < edges.len() as usize,
            parents: Vec::new(),
            site,
            below: children.iter().fold(own, |all, c| all | copy.nodes[c.node as usize].below),
            children,
            root: None,
            is_shared: header.kind == Kind::Bind || self.mark(call)?[1] & SHARED != 0,
            lacks_parents: false,
        };
        copy.places.insert(gate, copy.nodes.len() as u32);
        copy.nodes.push(node);
        Ok(copy.nodes.len() as u32 - 1)
    }

    fn finish(&mut self, copy: Nodes, mut sites: Vec<Surveyed>) -> Result<Survey> {
        let Nodes { mut nodes, places, .. } = copy;
        for at in 0..nodes.len() {
            for position in 0..nodes[at].children.len() {
                let child = nodes[at].children[position].node;
                nodes[child as usize].parents.push(at as u32);
            }
        }
        // Samples must not depend on the order in which rows arrived.
        let ranks: Vec<_> = nodes.iter().map(|node| node.rank).collect();
        for node in &mut nodes {
            node.parents.sort_by_key(|&parent| ranks[parent as usize]);
            node.lacks_parents = node.parents.len() < self.mark(node.gate)?[0] as usize;
        }
        for at in 0..sites.len() {
            let is_nested = members(sites[at].siblings).any(|other| sites[other].is_nested);
            sites[at].arguments.iter_mut().for_each(|gate| *gate = places[gate]);
            let own = nodes.iter_mut().filter(|node| is_nested && node.site == Some(at));
            own.for_each(|node| node.is_shared = true);
        }
        let populations = match self.scope {
            Scope::Reached => 0,
            _ => 1 + u32::from(self.lineage.has_searches),
        };
        Ok(Survey { nodes, sites, is_searching: self.is_searching, populations })
    }
}

/// The nodes so far.
struct Nodes {
    nodes: Vec<Node>,
    places: FxHashMap<Gate, u32>,
    is_whole: bool,
}
