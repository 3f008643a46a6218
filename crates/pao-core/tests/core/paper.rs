use pao_core::{
    CostShape, Counts, Cube, CubeSearch, Initialization, Paper, Round, Sampling, Selectivity,
    hoeffding_confidence, sample_bound,
};

use crate::toy::{FILTERS, Toy, goal, run, unknowns};

#[test]
fn hoeffding_is_one_sided_where_the_cube_touches_a_border() {
    let confidence = |lower: f64, upper: f64| {
        let cube = Cube::new(vec![lower].into(), vec![upper].into()).unwrap();
        hoeffding_confidence(&unknowns(1), &[Counts::new(200, 60)], &cube).unwrap()
    };
    let tail = |distance: f64| (-400.0 * distance * distance).exp();
    for (got, expected) in [
        (confidence(0.2, 0.5), 1.0 - 2.0 * tail(0.1)),
        (confidence(0.2, 1.0), 1.0 - tail(0.1)),
        (confidence(0.0, 0.35), 1.0 - tail(0.05)),
        (confidence(0.0, 1.0), 1.0),
        (confidence(0.3, 0.3), 0.0),
        (confidence(0.4, 1.0), 0.0),
    ] {
        assert!((got - expected).abs() < 1e-12, "{got} is not {expected}");
    }
}

#[test]
fn each_scheme_takes_its_own_batches() {
    let totals = |sampling| {
        let start = Initialization::Fixed(0);
        let paper =
            Paper::default().with_sampling(sampling).with_batch(100).with_initialization(start);
        let outcome = run(
            FILTERS,
            unknowns(2),
            &[0.3, 0.3],
            goal(1.001).with_method(paper).with_max_rounds(4),
        );
        outcome.history().iter().map(Round::samples).collect::<Vec<_>>()
    };
    assert_eq!(totals(Sampling::Uniform), [0, 200, 400, 600, 800]);
    assert_eq!(totals(Sampling::Exponential(1.0)), [0, 200, 400, 800, 1600]);
    assert_eq!(totals(Sampling::Exponential(0.5)), [0, 200, 300, 450, 676]);
    assert_eq!(totals(Sampling::Adaptive(5)), [0, 1000, 2000, 3000, 4000]);
}

#[test]
fn sampling_starts_at_the_first_match_or_its_limit() {
    let paper = Paper::default().with_initialization(Initialization::FirstMatch(3000));
    let outcome = run(FILTERS, unknowns(2), &[0.01, 0.0], goal(2.0).with_method(paper));
    let first = outcome.history().iter().find(|round| round.assessment().is_some()).unwrap();
    assert_eq!(first.counts(), [Counts::new(64, 1), Counts::new(3000, 0)]);
}

#[test]
fn a_product_of_selectivities_is_certified_near_the_sample_bound() {
    let settings =
        goal(3.0).with_method(Paper::default().with_sampling(Sampling::Uniform).with_batch(100));
    let mean = Selectivity::new(0.1).unwrap();
    let bound = sample_bound(settings.alpha(), settings.delta(), 2, mean).unwrap();
    let product = Toy(&[|s| 1e6 * s[0] * s[1]], CostShape::Monotone);
    let outcome = run(product, unknowns(2), &[0.1, 0.1], settings);
    let share = outcome.samples() as f64 / bound;
    assert!(outcome.certified() && (0.5..1.1).contains(&share), "{share} of {bound}");
}

/// The box of the first iteration, around a mean of 0.002, and the optimizer calls that it took.
fn first_cube(toy: Toy, search: CubeSearch, budget: u64) -> ([f64; 2], u64) {
    let start = Initialization::Fixed(1000);
    let paper = Paper::default().with_cube_search(search).with_initialization(start);
    let settings = goal(4.0).with_method(paper.with_cube_budget(budget)).with_max_rounds(1);
    let outcome = run(toy, unknowns(1), &[0.002], settings);
    let sides = [outcome.cube().lower()[0], outcome.cube().upper()[0]];
    (sides.map(|side| (side * 1e7).round() / 1e7), outcome.optimizer_calls())
}

#[test]
fn the_cube_searches_take_the_steps_worked_out_by_hand() {
    let square = Toy(&[|s| s[0] * s[0]], CostShape::Monotone);
    // Three calls check three extensions, of which the last is not kept.
    assert_eq!(first_cube(square, CubeSearch::FixedRatio(0.1), 3), ([0.00162, 0.00242], 4));
    // The steps towards half and twice the cost are -0.0005 and 0.001. A jump in the cost makes
    // them fail once, so they are halved.
    let jump = Toy(&[|s| s[0] * s[0] + f64::from(s[0] > 0.0029)], CostShape::Monotone);
    assert_eq!(first_cube(jump, CubeSearch::Slope, 3), ([0.00175, 0.0025], 4));
}

#[test]
fn a_flat_cost_still_gets_a_cube_around_a_small_mean() {
    // The rival is free at 0, so the step to the border fails, and half of it passes.
    let flat = Toy(&[|_| 1.0, |s| 1e4 * s[0]], CostShape::Monotone);
    assert_eq!(first_cube(flat, CubeSearch::Slope, 3), ([0.001, 0.501], 4));
}
