//! The rows of a sub-plan, which depend only on its tables and the predicates applied.

use crate::Query;
use crate::bits::{is_subset, members};

/// A known factor times the product of some unknown selectivities.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rows {
    pub(crate) factor: f64,
    pub(crate) unknowns: u64,
}

impl Rows {
    pub(crate) const UNLIMITED: Self = Self { factor: f64::INFINITY, unknowns: 0 };

    /// The join of these tables, with the free predicates that they allow.
    pub(crate) fn of_tables(query: &Query, tables: u64) -> Self {
        let mut factor = Product::ONE;
        let mut unknowns = 0;
        members(tables).for_each(|table| factor.times(query.tables()[table].rows()));
        for (p, predicate) in query.predicates().iter().enumerate() {
            let plain = predicate.cost() == 0.0 && predicate.class().is_none();
            if plain && is_subset(query.needs[p], tables) {
                factor.times(predicate.selectivity().unwrap_or(1.0));
                unknowns |= query.unknown_bit[p];
            }
        }
        let class = |p: usize| query.predicates()[p].class();
        for equalities in query.classed.chunk_by(|&a, &b| class(a) == class(b)) {
            // Kruskal's algorithm: an equality within one group follows from those before it.
            let mut groups: Vec<u64> = Vec::new();
            for &p in equalities.iter().filter(|&&p| is_subset(query.needs[p], tables)) {
                let ends = query.needs[p];
                if !groups.iter().any(|&group| is_subset(ends, group)) {
                    let touched = groups.extract_if(.., |group| *group & ends != 0);
                    let merged = touched.fold(ends, |all, group| all | group);
                    groups.push(merged);
                    factor.times(query.predicates()[p].selectivity().unwrap_or(1.0));
                }
            }
        }
        Self { factor: factor.value(), unknowns }
    }

    /// The most calls of predicate `p` that are paid for, on these tables and after the costly
    /// predicates that `is_applied`.
    pub(crate) fn of_arguments(
        query: &Query,
        p: usize,
        tables: u64,
        is_applied: impl Fn(usize) -> bool,
    ) -> Self {
        let Some(factor) = query.predicates()[p].distinct_arguments() else {
            return Self::UNLIMITED;
        };
        let comes_first = |&&q: &&usize| {
            let is_free = query.predicates()[q].cost() == 0.0;
            q != p && if is_free { is_subset(query.needs[q], tables) } else { is_applied(q) }
        };
        let thinners = query.thinners[p].iter().filter(comes_first);
        thinners.fold(Self { factor, unknowns: 0 }, |left, &q| left.filtered(query, q))
    }

    /// These rows after the predicate at position `p`.
    pub(crate) fn filtered(self, query: &Query, p: usize) -> Self {
        let kept = query.predicates()[p].selectivity().unwrap_or(1.0);
        let factor = if kept == 0.0 { 0.0 } else { self.factor * kept };
        Self { factor, unknowns: self.unknowns | query.unknown_bit[p] }
    }

    pub(crate) fn times(self, price: f64) -> Self {
        Self { factor: self.factor * price, ..self }
    }

    pub(crate) fn at(self, selectivities: &[f64]) -> f64 {
        self.at_each(|i| selectivities[i])
    }

    pub(crate) fn at_each(self, selectivity: impl Fn(usize) -> f64) -> f64 {
        members(self.unknowns).fold(self.factor, |rows, i| rows * selectivity(i))
    }
}

/// A product that overflows only if its result does: sixty tables multiply to more than a float
/// holds before their joins bring the number down again.
struct Product {
    mantissa: f64,
    exponent: i32,
}

impl Product {
    const ONE: Self = Self { mantissa: 1.0, exponent: 0 };

    fn times(&mut self, factor: f64) {
        let product = self.mantissa * factor;
        if product.is_normal() {
            self.mantissa = product;
        } else {
            let (ours, theirs) = (libm::frexp(self.mantissa), libm::frexp(factor));
            self.mantissa = ours.0 * theirs.0;
            self.exponent += ours.1 + theirs.1;
        }
    }

    fn value(&self) -> f64 {
        libm::scalbn(self.mantissa, self.exponent)
    }
}
