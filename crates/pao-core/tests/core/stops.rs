use pao_core::{CostShape, Error, Paper, Run, StopReason, Unknown};

use crate::toy::{FILTERS, Toy, every_method, goal, run, unknowns};

#[test]
fn every_run_ends_at_the_borders_and_at_alpha_1() {
    for method in every_method() {
        for truth in [[0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.3, 0.3]] {
            for alpha in [1.0, 1.5] {
                let settings = goal(alpha).with_method(method.clone()).with_max_rounds(300);
                let outcome = run(FILTERS, unknowns(2), &truth, settings);
                assert!(outcome.samples() <= 1_000_000_000_000 && outcome.rounds() <= 300);
                assert_eq!(outcome.history().len() as u64, outcome.rounds() + 1);
                let is_tie = truth[0] == truth[1];
                assert!(!(is_tie && alpha == 1.0 && outcome.certified()), "{method:?} {truth:?}");
                assert!(is_tie || *outcome.plan() == 0);
            }
        }
    }
}

#[test]
fn limits_are_reached_and_never_exceeded() {
    for method in every_method() {
        let tie = |settings: pao_core::Settings| {
            run(FILTERS, unknowns(2), &[0.3, 0.3], settings.with_method(method.clone()))
        };
        for limit in [0, 1, 7, 30] {
            let outcome = tie(goal(1.0).with_max_samples(limit * 111));
            assert_eq!(
                (outcome.stop_reason(), outcome.samples()),
                (StopReason::MaxSamples, limit * 111)
            );
            assert!(!outcome.next_samples().is_empty());
            let outcome = tie(goal(1.0).with_max_rounds(limit / 3));
            assert_eq!(
                (outcome.stop_reason(), outcome.rounds()),
                (StopReason::MaxRounds, limit / 3)
            );
            let outcome = tie(goal(1.0).with_max_optimizer_calls(limit + 1));
            assert_eq!(outcome.stop_reason(), StopReason::MaxOptimizerCalls, "{method:?}");
            assert!(outcome.optimizer_calls() <= limit + 1, "{method:?}");
        }
        let outcome = tie(goal(1.0).with_max_sampling_share(0.1));
        assert_eq!(outcome.stop_reason(), StopReason::NotWorthIt);
        assert!((250.0..=510.0).contains(&outcome.sampling_cost()), "{method:?}");
        let outcome = tie(goal(1.0).with_cost_floor(4000.0));
        assert_eq!(outcome.stop_reason(), StopReason::CostFloor);
        assert!(outcome.samples() > 50, "{method:?}");
    }
}

#[test]
fn a_whole_population_settles_even_a_tie_at_alpha_1() {
    for method in every_method() {
        let few = unknowns(2).into_iter().map(|unknown| unknown.with_population(50)).collect();
        let outcome = run(FILTERS, few, &[0.3, 0.3], goal(1.0).with_method(method.clone()));
        assert!(outcome.certified(), "{method:?}");
        assert_eq!((outcome.samples(), outcome.proven_ratio()), (100, Some(1.0)));
    }
}

#[test]
fn costs_that_are_no_numbers_are_never_certified() {
    for shape in [CostShape::Monotone, CostShape::Multilinear] {
        for broken in [Toy(&[|_| f64::NAN], shape), Toy(&[|_| f64::INFINITY], shape)] {
            for method in every_method() {
                let settings = goal(2.0).with_method(method).with_max_rounds(20);
                let outcome = run(broken, unknowns(1), &[0.5], settings);
                assert!(!outcome.certified() && outcome.proven_ratio().is_none());
                assert_eq!(outcome.stop_reason(), StopReason::NotWorthIt);
            }
        }
    }
}

#[test]
fn impossible_counts_are_refused_and_change_nothing() {
    let mut run = Run::new(FILTERS, unknowns(2), goal(1.1)).unwrap();
    let batch = run.ask().unwrap().to_vec();
    let mut matches = vec![0; batch.len()];
    *matches.last_mut().unwrap() = u64::MAX;
    assert!(matches!(run.tell(&matches), Err(Error::Unknown { .. })));
    assert!(matches!(run.tell(&[]), Err(Error::Length { .. })));
    assert_eq!((run.ask().unwrap(), run.counts()[0].samples()), (&batch[..], 0));
    assert_eq!(run.give_up().stop_reason(), StopReason::NotWorthIt);
}

#[test]
fn bad_settings_and_unknowns_are_refused() {
    let refused =
        |unknowns, settings| Run::new(FILTERS, unknowns, settings).err().unwrap().to_string();
    assert_eq!(refused(unknowns(65), goal(2.0)), "65 unknown predicates are past the limit of 64");
    let free = vec![Unknown::new("p").with_sample_cost(f64::NAN)];
    assert!(refused(free, goal(2.0)).contains("sample_cost"));
    let empty = goal(2.0).with_method(Paper::default().with_batch(0));
    assert!(refused(unknowns(2), empty).contains("batch size"));
}
