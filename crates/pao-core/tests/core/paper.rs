use pao_core::{
    CostShape, Counts, Cube, Initialization, Paper, Round, Sampling, Selectivity,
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
