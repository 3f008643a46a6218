//! Random queries against brute force.

use std::collections::HashSet;

use pao_planner::Error;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::circuits::{Kinds, random_query};
use crate::vectors::{Expr, Query, Run, Value};
use crate::{expected, results, start};

fn started(query: &Query, seed: u64) -> Run<'_> {
    let memory = if seed.is_multiple_of(3) { 0 } else { usize::MAX };
    let jobs = if seed.is_multiple_of(2) { 1 } else { 16 };
    let mut run = start(query, seed).with(|planner| planner.with_jobs(jobs).with_memory(memory));
    run.engine.measures = seed.is_multiple_of(5);
    run
}

/// The calls that the roots lead to without passing a guard that truly does not hold.
fn allowed(query: &Query) -> HashSet<(usize, usize)> {
    let (values, mut calls) = (query.values(&query.answers), HashSet::new());
    let (mut stack, mut seen) = (query.roots.clone(), HashSet::new());
    while let Some(id) = stack.pop() {
        if !seen.insert(id) {
            continue;
        }
        calls.extend(
            query.call_of(id, &values).map(|(site, argument)| (query.sites[site], argument)),
        );
        match query.exprs[id] {
            Expr::Constant(_) | Expr::Call(..) => {}
            Expr::Case(guard, ..) if values[guard] == Value::Failed => stack.push(guard),
            Expr::Case(guard, then, otherwise) => {
                stack.extend([guard, if values[guard] == Value::True { then } else { otherwise }]);
            }
            Expr::Differ(a, b) => stack.extend([a, b]),
            Expr::And(ref ids) | Expr::Or(ref ids) | Expr::List(ref ids) => stack.extend(ids),
            Expr::Nested(_, a, _)
            | Expr::NotTrue(a)
            | Expr::AtLeast(a, _)
            | Expr::First(a, _)
            | Expr::FewerBefore(a, ..)
            | Expr::Picked(a, ..)
            | Expr::KnownBefore(a, _) => stack.push(a),
        }
    }
    calls
}

/// No call is made twice or past a guard, and the result holds whatever the unasked calls answer.
fn check(query: &Query, run: &Run, is_done: bool, seed: u64) {
    let asked: HashSet<_> = run.engine.calls.iter().copied().collect();
    assert_eq!(asked.len(), run.engine.calls.len(), "a call was repeated, seed {seed}");
    assert!(asked.is_subset(&allowed(query)), "a guard was passed, seed {seed}");
    let (mut answers, mut rng) = (query.answers.clone(), ChaCha8Rng::seed_from_u64(seed));
    for _ in (0..3).filter(|_| is_done) {
        assert!(results(query, run) == expected(query, &answers), "a wrong value, seed {seed}");
        for (function, answers) in answers.iter_mut().enumerate() {
            for argument in (0..answers.len()).filter(|&at| !asked.contains(&(function, at))) {
                answers[argument] =
                    *[Value::True, Value::False, Value::Null].choose(&mut rng).unwrap();
            }
        }
    }
}

#[test]
fn random_queries_give_the_right_values_whatever_the_unasked_calls_answer() {
    for seed in 0..400 {
        let rows = [10, 60, 300, 60][seed as usize % 4];
        let query = random_query(seed, Kinds { rows, searches: true, failures: false });
        let mut run = started(&query, seed);
        if seed % 7 == 0 {
            run.forecast().unwrap();
        }
        run.finish().unwrap_or_else(|error| panic!("{error}, seed {seed}"));
        check(&query, &run, true, seed);
    }
}

#[test]
fn a_failure_ends_a_run_only_if_the_result_needs_it() {
    let (mut failed, mut survived) = (0, 0);
    for seed in 0..400 {
        let query = random_query(seed, Kinds { rows: 40, searches: true, failures: true });
        let mut run = started(&query, seed);
        let result = run.finish();
        let terms = &run.engine.terms;
        // Equal branches need no guard, which brute force does not know.
        if query.exprs.iter().any(|e| matches!(*e, Expr::Case(_, a, b) if terms[a] == terms[b])) {
            continue;
        }
        let must_fail = expected(&query, &query.answers).contains(&Value::Failed);
        assert_eq!(matches!(result, Err(Error::Failed(_))), must_fail, "{result:?}, seed {seed}");
        check(&query, &run, !must_fail, seed);
        let has_met_one =
            run.engine.calls.iter().any(|&(f, at)| query.answers[f][at] == Value::Failed);
        failed += u32::from(must_fail);
        survived += u32::from(has_met_one && !must_fail);
    }
    assert!(failed > 50 && survived > 10, "{failed} failed, {survived} survived a failure");
}
