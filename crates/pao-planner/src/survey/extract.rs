//! Copying a survey out of a lineage, after a census.

use rustc_hash::FxHashMap;

use super::census::{Census, Counted, LIST_HEAD, SHARED, Scope};
use super::{Child, Node, Sites, Survey, Surveyed, members};
use crate::error::Result;
use crate::lineage::{Kind, Lineage, mix};
use crate::pages::List;
use crate::term::{Gate, Site, Term};

/// A site keeps at least this many arguments, however many rows each has.
const FEWEST_ARGUMENTS: u64 = 24;

impl Survey {
    /// A survey of about `size` gates at most. `None` if there are too many sites for a set.
    pub(crate) fn new(
        lineage: &mut Lineage,
        roots: &List,
        scope: Scope,
        size: usize,
    ) -> Result<Option<Self>> {
        let (mut census, taken) = Census::new(lineage, roots, scope, size as u64)?;
        let is_void = scope == Scope::Ended && census.is_searching;
        let survey = if is_void { Ok(None) } else { census.copy(&taken) };
        census.free();
        if is_void { Self::new(lineage, roots, Scope::Whole, size) } else { survey }
    }
}

impl Census<'_> {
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
            let rows_each = ((roots.len - self.past) / population.max(1)).max(1);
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
            lacks_children: children.len() < edges.len() as usize
                || edges.is_cut && header.kind == Kind::And,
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
        let computes = nodes.iter().any(|node| matches!(node.kind, Kind::Compute | Kind::Bind));
        let (is_searching, is_all_needed) = (self.is_searching, !self.may_close);
        Ok(Survey { nodes, sites, is_searching, is_all_needed, populations, computes })
    }
}

/// The nodes so far.
struct Nodes {
    nodes: Vec<Node>,
    places: FxHashMap<Gate, u32>,
    is_whole: bool,
}
