//! Rechecking a result from its counts and plan alone.

use anyhow::{Context, Result, bail, ensure};
use pao_core::{
    Alpha, Counts, Cube, Delta, Selectivities, StopReason, Unknown, confidence_box,
    hoeffding_confidence, worst_ratio,
};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Op, PlanNode, PlanSpace};
use pao_report::{Certificate, Interval};
use pao_sim::QueryFile;

use crate::error::{Blame, Error};

const VERSION: u64 = Certificate::VERSION;

/// Numbers may differ by this share, as they do after a trip through another program's JSON.
const TOLERANCE: f64 = 1e-11;

/// Checks that the box of a JSON result follows from its counts, and its ratio from the box and the
/// plan. It takes no samples. `name` is what messages call the result.
pub fn verify(file: &QueryFile, result: &str, name: &str) -> Result<Certificate, Error> {
    let verified = || -> Result<Certificate> {
        let (claim, model, space) = parse(result)
            .with_context(|| format!("{name} is not a result of `pao-cli optimize --format json`"))
            .bad_input()?;
        let optimizer = JoinOptimizer::new(file.query().clone(), model, space).bad_input()?;
        check(&claim, optimizer, &file.unknowns())
            .with_context(|| format!("{name} is rejected"))?;
        Ok(claim)
    };
    verified().map_err(Error::of)
}

fn parse(text: &str) -> Result<(Certificate, Model, PlanSpace)> {
    let version = serde_json::from_str::<serde_json::Value>(text)?["version"].as_u64();
    if let Some(version) = version.filter(|&version| version != VERSION) {
        bail!("it has format version {version}, and this release of pao reads version {VERSION}");
    }
    let claim: Certificate = serde_json::from_str(text)?;
    Alpha::new(claim.alpha)?;
    Delta::new(claim.delta)?;
    ensure!(matches!(&*claim.method, "anytime" | "paper"), "no method is named {:?}", claim.method);
    let model = Model::from_name(&claim.cost_model)
        .with_context(|| format!("no cost model is named {:?}", claim.cost_model))?;
    let space = PlanSpace::from_name(&claim.plan_space)
        .with_context(|| format!("no plan space is named {:?}", claim.plan_space))?;
    Ok((claim, model, space))
}

fn check(claim: &Certificate, mut optimizer: JoinOptimizer, unknowns: &[Unknown]) -> Result<()> {
    let intervals = check_counts(claim, unknowns)?;
    let vector = |field: fn(&Interval) -> f64| -> Selectivities {
        intervals.iter().map(|interval| field(interval)).collect::<Vec<_>>().into()
    };
    let cube = Cube::new(vector(|i| i.lower), vector(|i| i.upper))?;
    check_box(claim, unknowns, &intervals, &cube)?;

    let plan = optimizer.plan_of(&claim.plan)?;
    let least = worst_ratio(&mut optimizer, &plan, &cube).unwrap_or(f64::INFINITY);
    if let Some(claimed) = claim.proven_ratio {
        let follows = claimed >= least * (1.0 - TOLERANCE);
        ensure!(
            follows,
            "proven_ratio is {claimed}, but the plan's ratio in the box reaches {least}"
        );
    }
    let tree = optimizer.explain(&plan, &vector(|i| i.estimate));
    check_tree(&claim.plan, &tree)?;
    let cost = claim.cost.unwrap_or(f64::INFINITY);
    ensure!(is_close(cost, tree.cost()), "cost is {cost}, but the plan costs {}", tree.cost());

    let holds = claim.proven_ratio.is_some_and(|ratio| ratio <= claim.alpha)
        && claim.confidence >= claim.delta;
    ensure!(
        claim.certified == holds && (claim.stop_reason == StopReason::Certified) == holds,
        "certified and stop_reason do not follow from proven_ratio, alpha, confidence and delta"
    );
    Ok(())
}

/// Returns the claimed intervals in the order of the query's unknowns.
fn check_counts<'a>(claim: &'a Certificate, unknowns: &[Unknown]) -> Result<Vec<&'a Interval>> {
    let of_one = |unknown: &Unknown| {
        let (name, seen) = (unknown.name(), unknown.observed());
        let found = claim.unknowns.iter().find(|interval| interval.name == name);
        let interval = found.with_context(|| format!("it has no counts for {name:?}"))?;
        let counts = Counts::new(interval.samples, interval.matches);
        unknown.clone().with_observed(counts).validate()?;
        let misses = |counts: Counts| counts.samples() - counts.matches();
        let has_all = counts.matches() >= seen.matches() && misses(counts) >= misses(seen);
        ensure!(has_all, "the counts of {name:?} leave out samples that the query file observed");
        let follows = is_close(interval.estimate, counts.estimate());
        ensure!(follows, "the estimate of {name:?} does not follow from its counts");
        Ok(interval)
    };
    let intervals = unknowns.iter().map(of_one).collect::<Result<Vec<_>>>()?;
    ensure!(intervals.len() == claim.unknowns.len(), "it has more unknowns than the query");
    let total: u64 = intervals.iter().map(|interval| interval.samples).sum();
    ensure!(claim.samples == total, "samples is {}, but the counts sum to {total}", claim.samples);
    let prices = unknowns.iter().zip(&intervals).map(|(u, i)| u.sample_cost() * i.samples as f64);
    let (claimed, paid) = (claim.sampling_cost.unwrap_or(f64::INFINITY), prices.sum());
    ensure!(is_close(claimed, paid), "sampling_cost is {claimed}, but the samples cost {paid}");
    Ok(intervals)
}

fn check_box(
    claim: &Certificate,
    unknowns: &[Unknown],
    intervals: &[&Interval],
    cube: &Cube,
) -> Result<()> {
    let counts: Vec<Counts> = intervals.iter().map(|i| Counts::new(i.samples, i.matches)).collect();
    let claimed = claim.confidence;
    if claim.method == "paper" || unknowns.is_empty() {
        let most = hoeffding_confidence(unknowns, &counts, cube)?;
        let follows = claimed <= most + TOLERANCE;
        ensure!(follows, "confidence is {claimed}, but the counts give this box only {most}");
        return Ok(());
    }
    let delta = Delta::new(claimed).with_context(|| format!("no box has confidence {claimed}"))?;
    let needed = confidence_box(unknowns, &counts, delta)?;
    for (i, Interval { name, lower, upper, .. }) in intervals.iter().enumerate() {
        let (least, most) = (needed.lower()[i], needed.upper()[i]);
        ensure!(
            *lower <= least * (1.0 + TOLERANCE) && *upper >= most * (1.0 - TOLERANCE),
            "the box has {name:?} from {lower} to {upper}, but at confidence {claimed} its counts \
             allow {least} to {most}"
        );
    }
    Ok(())
}

/// The two trees have the same shape, except that a model may not care which side builds.
fn check_tree(claimed: &PlanNode, actual: &PlanNode) -> Result<()> {
    let free = |node: &PlanNode| match node.op() {
        Op::Scan { predicates, .. } | Op::Join { predicates, .. } => {
            predicates.iter().cloned().collect()
        }
        Op::Filter { .. } => std::collections::BTreeSet::new(),
    };
    ensure!(
        is_close(claimed.rows(), actual.rows())
            && is_close(claimed.cost(), actual.cost())
            && free(claimed) == free(actual),
        "the node \"{}\" does not have the rows, cost and predicates that the query gives it",
        pao_report::operation(claimed)
    );
    let [claimed, actual] = [claimed, actual].map(|node| {
        let mut inputs = node.inputs();
        inputs.sort_by_key(|input| first_table(input));
        inputs
    });
    claimed.into_iter().zip(actual).try_for_each(|(claimed, actual)| check_tree(claimed, actual))
}

fn first_table(node: &PlanNode) -> Option<&str> {
    match node.op() {
        Op::Scan { table, .. } => Some(table),
        _ => node.inputs().into_iter().filter_map(first_table).min(),
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (!a.is_finite() && !b.is_finite()) || (a - b).abs() <= TOLERANCE * a.abs().min(b.abs())
}
