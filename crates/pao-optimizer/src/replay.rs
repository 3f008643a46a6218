//! Selinger's dynamic program, as one pass over the steps for several points side by side.

use std::array::from_fn;
use std::ops::Range;

use pao_cost::{CostModel, Join, Weights};

use crate::steps::{Filter, Steps};

/// The price of a join with its better build side, in two parts.
pub(crate) trait Pricing: Copy {
    /// The part that depends on the inputs.
    fn of_inputs(self, a: f64, b: f64, output: f64, last: bool) -> f64;
    /// The rest.
    fn of_output(self, output: f64, last: bool) -> f64;
}

/// Weights under which input rows are free.
#[derive(Clone, Copy)]
pub(crate) struct OutputOnly(pub(crate) Weights);

impl Pricing for OutputOnly {
    fn of_inputs(self, _: f64, _: f64, _: f64, _: bool) -> f64 {
        // Adding -0, unlike adding 0, changes no number, so the compiler drops it.
        -0.0
    }

    fn of_output(self, output: f64, last: bool) -> f64 {
        self.0.output(last) * output
    }
}

impl Pricing for Weights {
    fn of_inputs(self, a: f64, b: f64, _: f64, _: bool) -> f64 {
        min(self.build() * a + self.probe() * b, self.build() * b + self.probe() * a)
    }

    fn of_output(self, output: f64, last: bool) -> f64 {
        self.output(last) * output
    }
}

impl Pricing for &dyn CostModel {
    fn of_inputs(self, a: f64, b: f64, output: f64, last: bool) -> f64 {
        // A NaN counts as free: an optimum that is too low cannot cause a false certificate.
        let price = |a, b| self.join_cost(Join::new(a, b, output).with_last(last)).max(0.0);
        min(price(a, b), price(b, a))
    }

    fn of_output(self, _: f64, _: bool) -> f64 {
        0.0
    }
}

/// The step by which a state is reached most cheaply.
pub(crate) enum Best {
    Scan,
    Join([u32; 2]),
    Filter(Filter),
}

/// The rows and least cost of each state at `N` points. It is reused from pass to pass.
#[derive(Debug, Clone, Default)]
pub(crate) struct Sheet<const N: usize> {
    products: Vec<[f64; N]>,
    rows: Vec<[f64; N]>,
    costs: Vec<[f64; N]>,
}

impl<const N: usize> Sheet<N> {
    /// Fills the sheet, and returns the optimum at each point.
    pub(crate) fn fill(
        &mut self,
        steps: &Steps,
        pricing: impl Pricing,
        points: [&[f64]; N],
    ) -> [f64; N] {
        self.products.resize(steps.products.len() + 1, [1.0; N]);
        self.rows.resize(steps.states.len(), [0.0; N]);
        self.costs.resize(steps.states.len(), [0.0; N]);
        let (products, rows, costs) =
            (&mut self.products[..], &mut self.rows[..], &mut self.costs[..]);
        for (i, &(rest, unknown)) in steps.products.iter().enumerate() {
            let rest = products[rest as usize];
            products[i + 1] = from_fn(|k| rest[k] * points[k][unknown as usize]);
        }
        let first_whole = steps.first_whole_state();
        let mut best = [0.0; N];
        for (i, state) in steps.states.iter().enumerate() {
            let last = i >= first_whole;
            let output = products[state.product as usize].map(|product| state.factor * product);
            let is_scan = state.joins.is_empty() && state.filters.is_empty();
            best = [f64::INFINITY; N];
            for &[a, b] in slice(&steps.joins, &state.joins) {
                let (a, b) = (a as usize, b as usize);
                let (cost_a, cost_b, rows_a, rows_b) = (costs[a], costs[b], rows[a], rows[b]);
                for k in 0..N {
                    let join = pricing.of_inputs(rows_a[k], rows_b[k], output[k], last);
                    best[k] = min(cost_a[k] + cost_b[k] + join, best[k]);
                }
            }
            for k in 0..N {
                best[k] = if is_scan { 0.0 } else { best[k] + pricing.of_output(output[k], last) };
            }
            for filter in slice(&steps.filters, &state.filters) {
                let (input, tariff) =
                    (filter.input as usize, steps.tariffs[filter.tariff as usize]);
                for k in 0..N {
                    let calls =
                        min(rows[input][k], tariff.calls * products[tariff.product as usize][k]);
                    best[k] = min(costs[input][k] + tariff.price * calls, best[k]);
                }
            }
            (rows[i], costs[i]) = (output, best);
        }
        best
    }
}

impl Sheet<1> {
    pub(crate) fn rows(&self, state: u32) -> f64 {
        self.rows[state as usize][0]
    }

    /// Finds again the step that gave a state its cost. Of equals it takes the first.
    pub(crate) fn best_step(&self, steps: &Steps, pricing: impl Pricing, index: u32) -> Best {
        let state = &steps.states[index as usize];
        let (output, last) = (self.rows(index), index as usize >= steps.first_whole_state());
        let cost = |state: u32| self.costs[state as usize][0];
        let joins = slice(&steps.joins, &state.joins).iter().map(|&[a, b]| {
            let join = pricing.of_inputs(self.rows(a), self.rows(b), output, last);
            (cost(a) + cost(b) + join + pricing.of_output(output, last), Best::Join([a, b]))
        });
        let filters = slice(&steps.filters, &state.filters).iter().map(|&filter| {
            let tariff = steps.tariffs[filter.tariff as usize];
            let most = tariff.calls * self.products[tariff.product as usize][0];
            let calls = min(self.rows(filter.input), most);
            (cost(filter.input) + tariff.price * calls, Best::Filter(filter))
        });
        let cheapest =
            joins.chain(filters).reduce(|best, next| if next.0 < best.0 { next } else { best });
        cheapest.map_or(Best::Scan, |(_, step)| step)
    }
}

fn slice<'a, T>(all: &'a [T], range: &Range<u32>) -> &'a [T] {
    &all[range.start as usize..range.end as usize]
}

/// One machine instruction, where `f64::min` takes several to look for NaN.
fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
