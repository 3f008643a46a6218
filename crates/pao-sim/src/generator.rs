//! Random join queries after Steinbrunn, Moerkotte and Kemper (1997).

use std::ops::Range;

use pao_optimizer::MAX_TABLES;
use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::format::{Count, Document, PredicateEntry, TableEntry, VERSION};
use crate::{Error, QueryFile};

/// Ranges, each with its probability in percent.
type Strata = [(Range<u32>, u32); 4];

const ROWS: Strata = [(10..100, 15), (100..1000, 30), (1000..10_000, 35), (10_000..100_000, 20)];
const DOMAINS: Strata = [(2..10, 5), (10..100, 50), (100..500, 30), (500..1000, 15)];

/// The shape of a join graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// Each table joins the next.
    Chain,
    /// The first table joins every other.
    Star,
    /// A chain whose ends are joined.
    Cycle,
    /// Every table joins every other.
    Clique,
}

impl Shape {
    /// Every shape.
    pub const ALL: &[Self] = &[Self::Chain, Self::Star, Self::Cycle, Self::Clique];

    /// `chain`, `star`, `cycle` or `clique`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Chain => "chain",
            Self::Star => "star",
            Self::Cycle => "cycle",
            Self::Clique => "clique",
        }
    }

    /// The shape with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|shape| shape.name() == name)
    }

    fn joins(self, tables: usize) -> Vec<(usize, usize)> {
        let pairs = (0..tables).flat_map(|a| (a + 1..tables).map(move |b| (a, b)));
        let linked = |&(a, b): &(usize, usize)| match self {
            Self::Chain => b == a + 1,
            Self::Star => a == 0,
            Self::Cycle => b == a + 1 || b - a == tables - 1,
            Self::Clique => true,
        };
        pairs.filter(linked).collect()
    }
}

/// A random query in which `unknowns` of the joins, chosen at random, must be sampled.
///
/// Each table has a number of rows and a domain size, and a join keeps one row in the larger of
/// its two domains. Those numbers depend on the seed alone, not on `unknowns`.
pub fn generate(
    shape: Shape,
    tables: usize,
    unknowns: usize,
    seed: u64,
) -> Result<QueryFile, Error> {
    if !(1..=MAX_TABLES).contains(&tables) {
        return Err(Error::Size(format!("tables must be from 1 to {MAX_TABLES}, not {tables}")));
    }
    let joins = shape.joins(tables);
    if unknowns > joins.len() {
        let (shape, joins) = (shape.name(), joins.len());
        let problem =
            format!("a {shape} of {tables} has {joins} joins, too few for {unknowns} unknowns");
        return Err(Error::Size(problem));
    }
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let sizes: Vec<[f64; 2]> =
        (0..tables).map(|_| [&ROWS, &DOMAINS].map(|s| draw(s, &mut rng))).collect();
    let name = |table: usize| format!("t{}", table + 1);
    let join = |&(a, b): &(usize, usize)| PredicateEntry {
        name: format!("{}_{}", name(a), name(b)),
        tables: vec![name(a), name(b)],
        selectivity: Some(1.0 / sizes[a][1].max(sizes[b][1])),
        ..PredicateEntry::default()
    };
    let mut predicates: Vec<PredicateEntry> = joins.iter().map(join).collect();
    for chosen in sample(&mut rng, joins.len(), unknowns) {
        predicates[chosen].simulate = predicates[chosen].selectivity.take();
    }
    let tables = (0..tables).map(|t| TableEntry { name: name(t), rows: sizes[t][0] }).collect();
    QueryFile::new(Document { schema: None, version: Some(Count(VERSION)), tables, predicates })
}

fn draw(strata: &Strata, rng: &mut ChaCha8Rng) -> f64 {
    let mut ticket = rng.random_range(0..100_u32);
    let mut stratum = 0;
    while ticket >= strata[stratum].1 {
        ticket -= strata[stratum].1;
        stratum += 1;
    }
    rng.random_range(strata[stratum].0.clone()).into()
}
