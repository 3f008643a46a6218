use pao_core::{Anytime, CostShape, Cube, StopReason, Unknown, worst_ratio};

use crate::toy::{FILTERS, Toy, goal, run, unknowns};

#[test]
fn no_samples_are_taken_where_one_plan_is_good_everywhere() {
    // The middle plan is never the optimum at a corner, and is the only safe one.
    let toy =
        Toy(&[|s| 10.0 + 30.0 * s[0], |s| 13.0 + 10.0 * s[0], |_| 20.0], CostShape::Multilinear);
    let outcome = run(toy, unknowns(1), &[0.5], goal(1.3));
    assert_eq!((outcome.certified(), outcome.samples(), *outcome.plan()), (true, 0, 1));
    assert_eq!(outcome.proven_ratio(), Some(1.3));
}

#[test]
fn the_safest_plan_need_not_be_the_optimum_at_the_estimates() {
    let toy = Toy(&[|s| 1.0 + 100.0 * s[0], |_| 40.0], CostShape::Multilinear);
    let outcome = run(toy, unknowns(1), &[0.5], goal(3.0));
    assert_eq!((outcome.certified(), outcome.samples(), *outcome.plan()), (true, 0, 0));
}

#[test]
fn a_predicate_that_cannot_matter_is_never_sampled() {
    for shape in [CostShape::Multilinear, CostShape::Monotone] {
        let outcome = run(Toy(FILTERS.0, shape), unknowns(3), &[0.2, 0.6, 0.5], goal(1.5));
        assert!(outcome.certified() && outcome.samples() > 0);
        assert_eq!(outcome.counts()[2].samples(), 0);
    }
}

#[test]
fn cheap_samples_are_preferred() {
    let priced = vec![Unknown::new("expensive").with_sample_cost(1000.0), Unknown::new("cheap")];
    let outcome = run(FILTERS, priced, &[0.3, 0.3], goal(1.2));
    let [expensive, cheap] = [0, 1].map(|i| outcome.counts()[i].samples());
    assert!(outcome.certified() && cheap > 10 * expensive, "{expensive} and {cheap}");
}

#[test]
fn a_merely_monotone_optimizer_is_not_judged_by_its_corners() {
    // The two plans tie at 0 and at 1, and are far apart between.
    let curved = |shape| Toy(&[|s| 1.0 + 99.0 * s[0].powi(8), |s| 1.0 + 99.0 * s[0].sqrt()], shape);
    let whole = Cube::new(vec![0.0].into(), vec![1.0].into()).unwrap();
    assert_eq!(worst_ratio(curved(CostShape::Multilinear), &1, &whole), Some(1.0));
    let bound = worst_ratio(curved(CostShape::Monotone), &1, &whole).unwrap();
    assert!((59.0..62.0).contains(&bound), "{bound}");
    let outcome = run(curved(CostShape::Monotone), unknowns(1), &[0.4], goal(1.2));
    assert!(outcome.certified() && *outcome.plan() == 0);
}

#[test]
fn more_unknowns_than_corners_allow_get_a_sound_bound() {
    let toy = Toy(
        &[|s| 1.0 + s.rows(0, 15).sum(), |s| 1.0 + s.rows(15, 15).sum()],
        CostShape::Multilinear,
    );
    let truth: Vec<f64> = (0..30).map(|i| if i < 15 { 0.6 } else { 0.2 }).collect();
    let outcome = run(toy, unknowns(30), &truth, goal(1.5));
    assert!(outcome.certified() && *outcome.plan() == 1);
    let (lower, upper) = (outcome.cube().lower(), outcome.cube().upper());
    assert!(toy.0[1](upper) / toy.0[0](lower) <= outcome.proven_ratio().unwrap());
}

#[test]
fn factors_common_to_all_plans_are_not_sampled_even_among_many_unknowns() {
    let plans: &[fn(&pao_core::Selectivities) -> f64] =
        &[|s| (1.0 + s[0]) * s.rows(2, 28).product(), |s| (1.0 + s[1]) * s.rows(2, 28).product()];
    let outcome = run(Toy(plans, CostShape::Multilinear), unknowns(30), &[0.5; 30], goal(1.2));
    assert!(outcome.certified() && outcome.samples() < 5000, "{}", outcome.samples());
    assert!(outcome.counts()[2..].iter().all(|counts| counts.samples() == 0));
}

#[test]
fn a_run_stopped_early_reports_what_it_can_prove() {
    let ratios = [0, 8, 16].map(|rounds| {
        let outcome = run(FILTERS, unknowns(2), &[0.3, 0.3], goal(1.01).with_max_rounds(rounds));
        assert_eq!(outcome.stop_reason(), StopReason::MaxRounds);
        assert_eq!(outcome.proven_ratio(), worst_ratio(FILTERS, outcome.plan(), outcome.cube()));
        outcome.proven_ratio().unwrap()
    });
    assert!(ratios[0] == 101.0 && ratios[1] < 101.0 && ratios[2] < ratios[1], "{ratios:?}");
}

#[test]
fn growth_trades_samples_for_rounds() {
    let [slow, quick] = [1.25, 8.0].map(|growth| {
        let settings = goal(1.05).with_method(Anytime::default().with_growth(growth));
        run(FILTERS, unknowns(2), &[0.1, 0.1], settings)
    });
    assert!(slow.certified() && quick.certified());
    assert!(3 * quick.rounds() < slow.rounds() && quick.samples() > slow.samples());
}

#[test]
fn a_run_resumed_after_every_round_certifies_from_the_same_kind_of_box() {
    let mut known = unknowns(2);
    for _ in 0..100 {
        let outcome = run(FILTERS, known.clone(), &[0.2, 0.25], goal(1.2).with_max_rounds(1));
        let cube = pao_core::confidence_box(&known, outcome.counts(), goal(1.2).delta()).unwrap();
        assert_eq!(outcome.cube(), &cube);
        if outcome.certified() {
            return;
        }
        known = known.into_iter().zip(outcome.counts()).map(|(u, &c)| u.with_observed(c)).collect();
    }
    panic!("never certified");
}
