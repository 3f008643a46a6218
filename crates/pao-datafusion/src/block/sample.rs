//! Answering the core's requests for samples, for as long as they pay.

use datafusion::common::DataFusionError;
use pao_core::{Counts, Method, Outcome, Run, Selectivities, Settings, Unknown};
use pao_optimizer::{JoinOptimizer, Op, Plan, PlanNode};

use super::costly::Costly;
use super::later::Later;
use crate::graph::Condition;

/// Calls that execution would not make may cost this share of the plan.
const MAX_WASTE: f64 = 0.06;
/// All samples may cost this share of the plan, so that explaining a query does not run it.
const MAX_SHARE: f64 = 0.3;
/// That second limit allows this many calls in any case.
const FEW_CALLS: f64 = 200.0;

pub(super) enum Failure {
    /// A condition failed on a sampled row.
    Row(usize, DataFusionError),
    Core(pao_core::Error),
}

/// Samples until a plan is certified, or until more samples would not pay.
pub(super) async fn certify(
    optimizer: &JoinOptimizer,
    conditions: &[Condition],
    costly: &[Costly],
    settings: &Settings,
) -> Result<Outcome<Plan>, Failure> {
    let unknown = |(condition, costly): (&Condition, &Costly)| {
        // Repeated arguments are free, so this is what a sample costs in the long run.
        let cost = costly.price() * (costly.distinct() / costly.population.max(1) as f64);
        Unknown::new(&condition.name).with_population(costly.population).with_sample_cost(cost)
    };
    let unknowns = conditions.iter().zip(costly).map(unknown).collect();
    let run = Run::new(Later::new(optimizer.clone(), settings), unknowns, fitted(settings, costly));
    let mut run = run.map_err(Failure::Core)?;
    while let Some(batch) = run.ask() {
        let mut totals: Vec<u64> = run.counts().iter().map(|counts| counts.samples()).collect();
        batch.iter().for_each(|request| totals[request.unknown()] += request.samples());
        let mut kept = totals.iter().zip(costly);
        if kept.any(|(&total, costly)| total > costly.sample.num_rows() as u64)
            || !pays(&run, optimizer, conditions, costly, &totals)
        {
            return Ok(run.give_up());
        }
        let mut matches = Vec::new();
        for request in batch {
            let Costly { test, sample, .. } = &costly[request.unknown()];
            let rows = sample.slice(request.taken().samples() as usize, request.samples() as usize);
            let verdicts =
                test.test(&rows).await.map_err(|e| Failure::Row(request.unknown(), e))?;
            matches.push(verdicts.true_count() as u64);
        }
        run.tell(&matches).map_err(Failure::Core)?;
    }
    Ok(run.finish())
}

/// Makes the first batch small where a few calls are a large share of all.
fn fitted(settings: &Settings, costly: &[Costly]) -> Settings {
    let dearest = costly.iter().map(Costly::price).fold(0.0, f64::max);
    let least = costly.iter().map(|c| c.price() * c.distinct()).fold(f64::INFINITY, f64::min);
    let batch = (MAX_WASTE * least / dearest) as u64;
    match settings.method() {
        Method::Anytime(options) if batch < 8 => {
            settings.clone().with_method(options.clone().with_min_batch(batch.max(1)))
        }
        _ => settings.clone(),
    }
}

/// Whether this many samples in all are within the limits, judged by the plan now favoured. The
/// count of real calls is not used: it depends on what was timed, and a rerun must choose alike.
fn pays(
    run: &Run<Later>,
    optimizer: &JoinOptimizer,
    conditions: &[Condition],
    costly: &[Costly],
    totals: &[u64],
) -> bool {
    // The paper's method has no plan during its first samples.
    let Some(favoured) = run.history().last().and_then(|round| round.assessment()) else {
        return true;
    };
    let guess = |counts: &Counts| (counts.matches() as f64 + 0.5) / (counts.samples() as f64 + 1.0);
    let at = Selectivities::from_iterator(totals.len(), run.counts().iter().map(guess));
    let plan = optimizer.explain(favoured.plan(), &at);
    let (mut calls, mut spend, mut waste) = (0.0, 0.0, 0.0);
    for ((condition, costly), &total) in conditions.iter().zip(costly).zip(totals) {
        let reused = filter_cost(&plan, &condition.name) / (costly.price() * costly.distinct());
        calls += costly.paid(total);
        spend += costly.paid(total) * costly.price();
        waste += costly.paid(total) * costly.price() * (1.0 - reused.min(1.0));
    }
    waste <= MAX_WASTE * plan.cost() && (spend <= MAX_SHARE * plan.cost() || calls <= FEW_CALLS)
}

/// What the filter on this predicate adds to the cost of a plan.
fn filter_cost(node: &PlanNode, name: &str) -> f64 {
    match node.op() {
        Op::Filter { predicate, input } if predicate == name => node.cost() - input.cost(),
        _ => node.inputs().into_iter().map(|input| filter_cost(input, name)).sum(),
    }
}
