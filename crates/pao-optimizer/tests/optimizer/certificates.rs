//! What the core proves over this optimizer, checked point by point.

use pao_core::{
    Alpha, CostShape, Counts, Cube, CubeSearch, Delta, Optimizer, Outcome, Paper, Run,
    Selectivities, Settings, Unknown, worst_ratio,
};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Plan, PlanSpace};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::exactness::SortMerge;
use crate::queries::{point, random, rng};

fn run(optimizer: &mut JoinOptimizer, settings: Settings, rng: &mut ChaCha8Rng) -> Outcome<Plan> {
    let truth = point(optimizer.query(), rng);
    run_at(optimizer, &truth, settings, rng)
}

fn run_at(
    optimizer: &mut JoinOptimizer,
    truth: &Selectivities,
    settings: Settings,
    rng: &mut ChaCha8Rng,
) -> Outcome<Plan> {
    let unknowns = optimizer.query().unknowns().map(|p| Unknown::new(p.name())).collect();
    let mut run = Run::new(optimizer, unknowns, settings).unwrap();
    while let Some(batch) = run.ask() {
        let expected = batch.iter().map(|ask| ask.samples() as f64 * truth[ask.unknown()]);
        let matches: Vec<u64> = expected.map(|n| (n + rng.random::<f64>()) as u64).collect();
        run.tell(&matches).unwrap();
    }
    run.finish()
}

fn settings(alpha: f64) -> Settings {
    Settings::new(Alpha::new(alpha).unwrap(), Delta::new(0.9).unwrap())
}

#[test]
fn every_cube_of_the_papers_method_passes_theorem_1() {
    let mut wide_cubes = 0;
    for seed in 0..300 {
        let rng = &mut rng(seed);
        let model = Model::ALL[seed as usize % 3];
        let mut optimizer = JoinOptimizer::new(random(rng), model, PlanSpace::Bushy).unwrap();
        for search in [CubeSearch::Slope, CubeSearch::FixedRatio(0.05)] {
            let paper = Paper::default().with_cube_search(search);
            let outcome = run(&mut optimizer, settings(2.0).with_method(paper), rng);
            for found in outcome.history().iter().filter_map(|round| round.assessment()) {
                let (lower, upper) = (found.cube().lower(), found.cube().upper());
                let rival = optimizer.best_plan(lower);
                let (ours, best) =
                    (optimizer.cost(found.plan(), upper), optimizer.cost(&rival, lower));
                assert!(ours <= 2.0 * best * (1.0 + 1e-12), "seed {seed}: {ours} against {best}");
                wide_cubes += u32::from(lower != upper);
            }
        }
    }
    assert!(wide_cubes > 1000, "{wide_cubes}");
}

#[test]
fn no_point_in_the_box_exceeds_the_proven_ratio() {
    let (mut proofs, mut tight) = (0, 0);
    for seed in 0..800 {
        let rng = &mut rng(seed);
        let mut optimizer = match Model::ALL.get(seed as usize % 4) {
            Some(&model) => JoinOptimizer::new(random(rng), model, PlanSpace::Bushy),
            None => JoinOptimizer::new(random(rng), SortMerge, PlanSpace::Bushy),
        }
        .unwrap();
        let limited = settings(1.3).with_max_rounds([0, 3, 10, 60][rng.random_range(0..4)]);
        let calls = [1, 5, 40, u64::MAX, u64::MAX][rng.random_range(0..5)];
        let outcome = run(&mut optimizer, limited.with_max_optimizer_calls(calls), rng);
        assert!(outcome.optimizer_calls() <= calls, "seed {seed}");
        let Some(proven) = outcome.proven_ratio() else { continue };
        let (lower, upper) = (outcome.cube().lower(), outcome.cube().upper());
        let mut worst: f64 = 1.0;
        for corner in 0..256 {
            let at = Selectivities::from_fn(lower.len(), |i, _| match corner {
                128.. => rng.random_range(lower[i]..=upper[i]),
                _ => [lower[i], upper[i]][corner >> i & 1],
            });
            let best = optimizer.best_plan(&at);
            worst = worst.max(optimizer.cost(outcome.plan(), &at) / optimizer.cost(&best, &at));
        }
        assert!(worst <= proven * (1.0 + 1e-11), "seed {seed}: {worst} is above {proven}");
        proofs += 1;
        tight += u32::from(proven > 1.001 && proven < worst * 1.000_001);
    }
    assert!(proofs > 500 && tight > 50, "{proofs} proofs, {tight} tight");
}

/// The same optimizer with idle unknowns added, past the number whose corners are enumerated.
struct Padded<'a>(&'a mut JoinOptimizer);

impl Padded<'_> {
    fn own(&self, at: &Selectivities) -> Selectivities {
        at.rows(0, self.0.query().unknowns().count()).into()
    }
}

impl Optimizer for Padded<'_> {
    type Plan = Plan;

    fn best_plan(&mut self, at: &Selectivities) -> Plan {
        self.0.best_plan(&self.own(at))
    }

    fn cost(&self, plan: &Plan, at: &Selectivities) -> f64 {
        self.0.cost(plan, &self.own(at))
    }

    fn shape(&self) -> CostShape {
        CostShape::Multilinear
    }

    fn cost_bound(&self, plan: &Plan, cube: &Cube, at: &Selectivities) -> f64 {
        let own = Cube::new(self.own(cube.lower()), self.own(cube.upper())).unwrap();
        self.0.cost_bound(plan, &own, &self.own(at))
    }
}

#[test]
fn the_bound_for_many_unknowns_is_never_below_the_exact_ratio() {
    let mut finite = 0;
    for seed in 0..600 {
        let rng = &mut rng(seed);
        let model = Model::ALL[seed as usize % 3];
        let mut optimizer = JoinOptimizer::new(random(rng), model, PlanSpace::Bushy).unwrap();
        let seen = |i: usize| {
            let samples = [0, 3, 30, 300][rng.random_range(0..4)];
            let matches = (samples as f64 * rng.random::<f64>().powi(2)) as u64;
            Unknown::new(i.to_string()).with_observed(Counts::new(samples, matches))
        };
        let unknowns = (0..25).map(seen).collect();
        // With few calls the box stays whole, or nearly, so the bound itself is what is tested.
        let limited = settings(1.0).with_max_optimizer_calls([3, 5, 8, 20][seed as usize % 4]);
        let outcome = Run::new(Padded(&mut optimizer), unknowns, limited).unwrap().finish();
        let Some(proven) = outcome.proven_ratio() else { continue };
        let [lower, upper] = [outcome.cube().lower(), outcome.cube().upper()]
            .map(|at| Padded(&mut optimizer).own(at));
        let exact = worst_ratio(optimizer, outcome.plan(), &Cube::new(lower, upper).unwrap());
        assert!(
            exact.unwrap() <= proven * (1.0 + 1e-11),
            "seed {seed}: {exact:?} is above {proven}"
        );
        finite += 1;
    }
    assert!(finite > 300, "{finite}");
}

#[test]
fn no_predicate_that_matters_is_starved_of_samples() {
    for seed in 0..3000 {
        let rng = &mut rng(seed);
        let model = Model::ALL[seed as usize % 3];
        let mut optimizer = JoinOptimizer::new(random(rng), model, PlanSpace::Bushy).unwrap();
        let truth = point(optimizer.query(), rng).map(|s| s.max(0.01));
        let outcome = run_at(&mut optimizer, &truth, settings(1.2), rng);
        let samples = outcome.samples();
        assert!(outcome.certified() && samples < 3_000_000, "seed {seed}: {samples} samples");
    }
}
