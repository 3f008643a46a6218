//! The whole dynamic program of one query, laid out once in flat arrays.
//!
//! A state is a set of tables and the costly predicates applied to them. Each state lists the
//! joins and filters that lead to it, and comes after all the states that those start from.

use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashMap;

use crate::bits::{members, rank, subsets};
use crate::pairs::{Found, Topology};
use crate::rows::Rows;
use crate::{Error, Query};

/// The most steps in the exact search. Each set of tables is one, each way to join two sub-plans
/// is one, and each place for a costly predicate is one.
///
/// That admits a chain of 64 tables, a star of 20, a clique of 15, and any tree of 12 tables with
/// 8 costly predicates.
pub const MAX_STEPS: usize = 1 << 23;

#[derive(Debug)]
pub(crate) struct Steps {
    pub(crate) states: Vec<State>,
    /// The two states joined.
    pub(crate) joins: Vec<[u32; 2]>,
    pub(crate) filters: Vec<Filter>,
    pub(crate) tariffs: Vec<Tariff>,
    /// Product `i + 1` is an earlier product times one unknown. Product 0 is 1.
    pub(crate) products: Vec<(u32, u32)>,
    /// The sets of tables, in the order of their states.
    pub(crate) sets: Vec<TableSet>,
    pub(crate) pairs: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct State {
    /// The rows are this times the product.
    pub(crate) factor: f64,
    pub(crate) product: u32,
    pub(crate) set: u32,
    pub(crate) joins: Range<u32>,
    pub(crate) filters: Range<u32>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Filter {
    pub(crate) input: u32,
    pub(crate) tariff: u32,
}

/// What a costly predicate charges at some places in a plan.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tariff {
    pub(crate) predicate: usize,
    pub(crate) price: f64,
    /// The most calls that are paid for are this times the product.
    pub(crate) calls: f64,
    pub(crate) product: u32,
}

/// The products and tariffs made so far, so that equal ones are shared.
#[derive(Default)]
struct Shared {
    products: FxHashMap<u64, u32>,
    tariffs: FxHashMap<(usize, u64, u64), u32>,
}

#[derive(Debug)]
pub(crate) struct TableSet {
    pub(crate) tables: u64,
    /// Before any costly predicate.
    pub(crate) rows: Rows,
    costly: u64,
    /// One state for each subset of `costly` follows from here.
    first_state: u32,
}

impl Steps {
    pub(crate) fn new(query: &Query, topology: &Topology) -> Result<Self, Error> {
        let (set_count, pairs) = count(query, topology)?;
        let mut tables = Vec::with_capacity(set_count);
        let mut found = Vec::with_capacity(pairs);
        let mut numbers = FxHashMap::with_capacity_and_hasher(set_count, Default::default());
        let mut number = |set: u64| {
            *numbers.entry(set).or_insert_with(|| {
                tables.push(set);
                tables.len() as u32 - 1
            })
        };
        let mut last = (0, 0);
        let _ = topology.walk(&mut |next| {
            match next {
                Found::Set(set) => last = (set, number(set)),
                Found::Pair(a, b) => {
                    let first = if a == last.0 { last.1 } else { number(a) };
                    found.push([first, number(b), number(a | b)]);
                }
            }
            ControlFlow::Continue(())
        });
        // A subset is a smaller number than its superset, so this order suits the search.
        let mut order: Vec<u32> = (0..tables.len() as u32).collect();
        order.sort_unstable_by_key(|&number| tables[number as usize]);
        let mut place = vec![0; order.len()];
        let mut steps = Self {
            states: Vec::with_capacity(set_count),
            joins: Vec::new(),
            filters: Vec::new(),
            tariffs: Vec::new(),
            products: Vec::new(),
            sets: Vec::with_capacity(set_count),
            pairs,
        };
        let mut shared = Shared::default();
        for number in order {
            place[number as usize] = steps.sets.len() as u32;
            steps.add_set(query, tables[number as usize], &mut shared);
        }
        found.as_flattened_mut().iter_mut().for_each(|number| *number = place[*number as usize]);
        steps.add_joins(&found);
        Ok(steps)
    }

    /// The first of the states that hold all tables. The last state of all is the goal.
    pub(crate) fn first_whole_state(&self) -> usize {
        self.sets.last().map_or(0, |set| set.first_state as usize)
    }

    fn add_set(&mut self, query: &Query, tables: u64, shared: &mut Shared) {
        let (rows, costly) = (Rows::of_tables(query, tables), query.costly_within(tables));
        let first_state = self.states.len() as u32;
        for (index, applied) in subsets(costly).enumerate() {
            let (mut rows, first_filter) = (rows, self.filters.len() as u32);
            for (place, c) in members(costly).enumerate().filter(|(_, c)| applied >> c & 1 == 1) {
                rows = rows.filtered(query, query.costly[c]);
                let input = first_state + (index ^ 1 << place) as u32;
                let is_applied = |q: usize| members(applied).any(|c| query.costly[c] == q);
                let calls = Rows::of_arguments(query, query.costly[c], tables, is_applied);
                let tariff = self.tariff(query, query.costly[c], calls, shared);
                self.filters.push(Filter { input, tariff });
            }
            // Finite factors keep NaN out of the search. They must err low, and after an overflow
            // nobody knows how little a costly predicate leaves.
            let overflowed = rows.factor.is_infinite() && applied != 0;
            let product = self.product(rows.unknowns, &mut shared.products);
            self.states.push(State {
                factor: if overflowed { 0.0 } else { rows.factor.min(f64::MAX) },
                product,
                set: self.sets.len() as u32,
                joins: 0..0,
                filters: first_filter..self.filters.len() as u32,
            });
        }
        self.sets.push(TableSet { tables, rows, costly, first_state });
    }

    fn tariff(&mut self, query: &Query, predicate: usize, calls: Rows, shared: &mut Shared) -> u32 {
        let key = (predicate, calls.factor.to_bits(), calls.unknowns);
        *shared.tariffs.entry(key).or_insert_with(|| {
            let product = self.product(calls.unknowns, &mut shared.products);
            let price = query.predicates()[predicate].cost();
            self.tariffs.push(Tariff { predicate, price, calls: calls.factor, product });
            self.tariffs.len() as u32 - 1
        })
    }

    fn product(&mut self, unknowns: u64, known: &mut FxHashMap<u64, u32>) -> u32 {
        if unknowns == 0 {
            return 0;
        }
        if let Some(&product) = known.get(&unknowns) {
            return product;
        }
        let last = unknowns.ilog2();
        let rest = self.product(unknowns ^ 1 << last, known);
        self.products.push((rest, last));
        known.insert(unknowns, self.products.len() as u32);
        self.products.len() as u32
    }

    /// Sorts the joins by the state that they lead to, by counting.
    fn add_joins(&mut self, pairs: &[[u32; 3]]) {
        let mut next = vec![0_u32; self.states.len()];
        each_join(&self.sets, pairs, |_, target| next[target] += 1);
        let mut total = 0;
        for (state, next) in self.states.iter_mut().zip(&mut next) {
            state.joins = total..total + *next;
            (*next, total) = (total, state.joins.end);
        }
        self.joins = vec![[0; 2]; total as usize];
        each_join(&self.sets, pairs, |inputs, target| {
            self.joins[next[target] as usize] = inputs;
            next[target] += 1;
        });
    }
}

/// Visits the two input states and the target state of each join.
fn each_join(sets: &[TableSet], pairs: &[[u32; 3]], mut visit: impl FnMut([u32; 2], usize)) {
    for pair in pairs {
        let [a, b, both] = pair.map(|set| &sets[set as usize]);
        let (from_a, from_b) = (rank(a.costly, both.costly), rank(b.costly, both.costly));
        for (state_a, applied_a) in (a.first_state..).zip(subsets(from_a as u64)) {
            for (state_b, applied_b) in (b.first_state..).zip(subsets(from_b as u64)) {
                let target = u64::from(both.first_state) + (applied_a | applied_b);
                visit([state_a, state_b], target as usize);
            }
        }
    }
}

/// Counts the sets and pairs without allocating, and gives up as soon as the limit is passed.
fn count(query: &Query, topology: &Topology) -> Result<(usize, usize), Error> {
    let costly = query.costly.len();
    let within = |set: u64| query.costly_within(set).count_ones() as usize;
    let (mut sets, mut pairs, mut steps) = (0, 0, 0);
    let mut visit = |found| {
        match found {
            Found::Set(set) => {
                sets += 1;
                steps += 1 + (within(set) << within(set)) / 2;
            }
            Found::Pair(a, b) => {
                pairs += 1;
                steps += 1 << (within(a) + within(b));
            }
        }
        if steps > MAX_STEPS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    if costly >= MAX_STEPS.ilog2() as usize || topology.walk(&mut visit).is_break() {
        return Err(Error::TooManySteps { tables: query.tables().len(), costly });
    }
    Ok((sets, pairs))
}
