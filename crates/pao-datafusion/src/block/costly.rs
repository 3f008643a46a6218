//! What is measured of each costly condition: distinct arguments, price, and rows to sample.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use datafusion::common::Result;
use datafusion::logical_expr::{Expr, lit};

use crate::calls::{Awaited, Site, inputs, metered, sites};
use crate::engine::Engine;
use crate::graph::Condition;
use crate::measure::{Group, Profile, Questions};

/// The most rows that can be sampled for one condition.
pub(super) const SAMPLE_ROWS: usize = 1 << 15;
/// The price of a function that no sampled row has reached: that of a call of 1 ms.
const UNREACHED: f64 = 50_000.0;
/// The optimizer places only conditions whose price is above 0.
const LEAST_PRICE: f64 = 1e-3;
/// With more conditions than this, they are not tested pair by pair for shared arguments.
const MAX_PAIRED: usize = 10;

/// A costly condition, ready to be sampled.
pub(super) struct Costly {
    pub(super) test: Awaited,
    /// The first rows of a shuffle of the `population`.
    pub(super) sample: RecordBatch,
    pub(super) population: u64,
    pub(super) sites: Vec<Counted>,
    /// The names of the conditions that keep or drop whole arguments of this one.
    pub(super) thinned_by: Vec<String>,
}

/// A call, with the number of its distinct arguments and the share by which that may be off.
pub(super) struct Counted {
    pub(super) site: Site,
    pub(super) distinct: f64,
    pub(super) error: f64,
    /// The share of the rows that get to it, or more if that depends on other answers.
    share: f64,
}

impl Costly {
    /// What [`Self::new`] needs to know of the rows that `conditions` share.
    pub(super) fn ask(conditions: &[&Condition], questions: &mut Questions) {
        for condition in conditions {
            for site in sites(&condition.expr) {
                questions.count(Group::Arguments(site.reached_inputs()));
            }
            for other in conditions.iter().filter(|_| conditions.len() <= MAX_PAIRED) {
                questions.count(together(condition, other));
            }
        }
    }

    /// `counted` answers the questions about `condition` and its `peers`, and `sampled` has the
    /// rows that can reach it.
    pub(super) fn new(
        engine: &Engine,
        condition: &Condition,
        meter: &Arc<AtomicU64>,
        peers: &[&Condition],
        counted: &Profile,
        sampled: &Profile,
    ) -> Result<Self> {
        let count = |site: Site| {
            let sketch = counted.sketch(&Group::Arguments(site.reached_inputs()))?;
            let distinct = sketch.distinct().min(sampled.rows());
            // Few rows may get there, and then the sample says less than their arguments.
            let least = distinct.max(0.5) / sampled.rows().max(1.0);
            let share = reached(engine, &site, sampled)?.max(least);
            Ok(Counted { site, distinct, error: sketch.error(), share })
        };
        // Another condition thins this one out if its inputs add next to no distinct values.
        let distinct =
            |other: &Condition| counted.sketch(&together(condition, other)).map(|s| s.distinct());
        let thins = |other: &&&Condition| match (distinct(condition), distinct(other)) {
            (Ok(alone), Ok(both)) => other.name != condition.name && both <= 1.25 * alone,
            _ => false,
        };
        let schema = &sampled.sample_schema;
        let test = engine.expr(&metered(condition.expr.clone(), meter)?, schema)?;
        Ok(Self {
            test: Awaited::new(test, schema.as_arrow())?,
            sample: sampled.sample.clone(),
            population: sampled.seen,
            sites: sites(&condition.expr).into_iter().map(count).collect::<Result<_>>()?,
            thinned_by: peers.iter().filter(thins).map(|other| other.name.clone()).collect(),
        })
    }

    /// The mean price of one evaluation.
    pub(super) fn price(&self) -> f64 {
        self.sites.iter().map(|counted| counted.share * price(&counted.site)).sum()
    }

    /// The number of evaluations at that price that cost as much as all distinct calls.
    pub(super) fn distinct(&self) -> f64 {
        let shares = self.sites.iter().map(|c| c.distinct * (price(&c.site) / self.price()));
        shares.sum()
    }

    /// The evaluations that this many samples are expected to pay for.
    pub(super) fn paid(&self, samples: u64) -> f64 {
        let (rows, distinct) = (self.population.max(1) as f64, self.distinct().max(1.0));
        distinct * (1.0 - (1.0 - samples as f64 / rows).powf(rows / distinct))
    }
}

pub(super) fn price(site: &Site) -> f64 {
    site.callee.price().unwrap_or(UNREACHED).max(LEAST_PRICE)
}

/// The share of the sampled rows that pass the guards of a call.
fn reached(engine: &Engine, site: &Site, sampled: &Profile) -> Result<f64> {
    let rows = sampled.sample.num_rows();
    if !site.reach.has_guards() || rows == 0 {
        return Ok(1.0);
    }
    let marker = engine.expr(&site.reach.guarded(lit(true)), &sampled.sample_schema)?;
    let kept_out = marker.evaluate(&sampled.sample)?.into_array(rows)?.logical_null_count();
    Ok(1.0 - kept_out as f64 / rows as f64)
}

/// Why the model's price of some condition may be too high, which would flatter the plans that
/// avoid it.
pub(super) fn doubt(conditions: &[Condition], costly: &[Costly]) -> Option<String> {
    let sites = |index: usize| costly[index].sites.iter().map(|counted| &counted.site);
    conditions.iter().enumerate().find_map(|(index, Condition { name, .. })| {
        let shares =
            |other: &usize| sites(index).any(|a| sites(*other).any(|b| a.shares_answers(b)));
        match (0..index).find(shares) {
            _ if !sites(index).all(Site::is_countable) => {
                Some(format!("Which calls {name} makes depends on their own answers."))
            }
            other => Some(format!("{name} shares answers with {}.", conditions[other?].name)),
        }
    })
}

/// Times the functions of `test` that have no price yet, on the first of `rows`.
///
/// Slow functions get three single calls, of which the first may pay for start-up. Quick ones get
/// larger batches too, because that is how they will be called. One with hooks never does: it may
/// be quick only because its answers are stored, and a rerun must ask for no others.
pub(super) async fn time(test: &Awaited, rows: &RecordBatch, most: usize) -> Result<()> {
    const SINGLE_CALLS: u64 = 3;
    /// Rows whose answers are known, or that take another branch, make no call.
    const MAX_SINGLE_ROWS: usize = 16;
    const QUICK: Duration = Duration::from_micros(250);
    let clocks = || test.callees.iter().filter(|c| c.price().is_none()).map(|c| c.clock());
    let mut taken = 0;
    while taken < rows.num_rows().min(MAX_SINGLE_ROWS) && clocks().any(|c| c.batches < SINGLE_CALLS)
    {
        test.test(&rows.slice(taken, 1)).await?;
        taken += 1;
    }
    if test.callees.iter().any(|callee| callee.has_hooks()) {
        return Ok(());
    }
    for size in [8, 64, 512] {
        let is_quick = clocks().next().is_some() && clocks().all(|clock| clock.last < QUICK);
        if !is_quick || taken + size > rows.num_rows().min(most) {
            break;
        }
        test.test(&rows.slice(taken, size)).await?;
        taken += size;
    }
    Ok(())
}

/// The inputs of two conditions, in an order that does not depend on which is first.
fn together(a: &Condition, b: &Condition) -> Group {
    // The inputs of a branch may fail on the rows that do not take it, so their columns stand in.
    let safe_inputs = |condition: &Condition| {
        if sites(&condition.expr).iter().all(|site| site.reach.is_sure()) {
            inputs(&condition.expr)
        } else {
            condition.columns().map(Expr::Column).collect()
        }
    };
    let mut exprs: Vec<Expr> = [a, b].into_iter().flat_map(safe_inputs).collect();
    exprs.sort_by_cached_key(Expr::to_string);
    exprs.dedup();
    Group::Arguments(exprs)
}
