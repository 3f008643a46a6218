//! Each law of demand, by counting calls.

use pao_planner::{Bill, Doubt, Error};

use crate::vectors::{Expr, Id, Query, Value};
use crate::{ROWS, column, expected, results, rows, start};

fn even(n: usize) -> bool {
    n.is_multiple_of(2)
}

fn most(n: usize) -> bool {
    n % 100 != 7
}

fn rare(n: usize) -> bool {
    n % 100 == 1
}

/// Checks the result and the calls with several seeds and jobs, and returns the bills of one job.
#[track_caller]
fn needs(query: &Query, needed: usize) -> Vec<Bill> {
    let (truth, mut bills) = (expected(query, &query.answers), Vec::new());
    for (seed, jobs) in [(0, 1), (1, 1), (2, 8), (3, 32), (4, 32)] {
        let mut run = start(query, seed).with(|planner| planner.with_jobs(jobs));
        run.engine.measures = seed % 2 == 1;
        let bill = run.finish().unwrap();
        assert_eq!(results(query, &run), truth);
        let calls = run.engine.calls.len();
        assert!(calls as f64 <= 1.15 * needed as f64 + 30.0, "{calls} calls, seed {seed}");
        assert_eq!(bill.stages().iter().map(|stage| stage.calls()).sum::<u64>(), calls as u64);
        bills.extend((jobs == 1).then_some(bill));
    }
    bills
}

#[track_caller]
fn certifies(query: &Query, needed: usize) {
    for bill in needs(query, needed) {
        assert!(bill.certified(), "{bill:?}");
    }
}

/// `most AND rare`, in the worse order.
fn most_and_rare(query: &mut Query) -> Vec<Id> {
    let (most, rare) = (column(query, most), column(query, rare));
    rows(query, &[&most, &rare], Expr::And)
}

fn exists(query: &mut Query, conditions: &[Id]) -> Vec<Id> {
    let of_key = |key| {
        let list = query.add(Expr::List(conditions[key..].iter().step_by(100).copied().collect()));
        query.add(Expr::AtLeast(list, 1))
    };
    (0..100).map(of_key).collect()
}

fn limit(query: &mut Query, conditions: Vec<Id>, count: usize) {
    let (positions, list) = (0..conditions.len(), query.add(Expr::List(conditions)));
    positions.for_each(|position| _ = query.require(Expr::Picked(list, position, count)));
}

#[test]
fn and_asks_first_what_rejects_most() {
    let mut query = Query::default();
    query.roots = most_and_rare(&mut query);
    certifies(&query, 2020);
}

#[test]
fn or_asks_first_what_accepts_most() {
    let mut query = Query::default();
    let (rare, most) = (column(&mut query, rare), column(&mut query, most));
    query.roots = rows(&mut query, &[&rare, &most], Expr::Or);
    certifies(&query, 2020);
}

#[test]
fn not_turns_the_order_round() {
    let mut query = Query::default();
    let (rare, most) = (column(&mut query, rare), column(&mut query, most));
    let [a, b] = [rare, most].map(|c| rows(&mut query, &[&c], |c| Expr::NotTrue(c[0])));
    query.roots = rows(&mut query, &[&a, &b], Expr::And);
    certifies(&query, 2020);
}

#[test]
fn a_guard_keeps_all_calls_from_its_branch() {
    let mut query = Query::default();
    let (branch, guard) = (column(&mut query, rare), column(&mut query, even));
    let (other, no) = (column(&mut query, most), query.add(Expr::Constant(Some(false))));
    let cases = rows(&mut query, &[&guard, &branch], |c| Expr::Case(c[0], c[1], no));
    query.roots = rows(&mut query, &[&other, &cases], Expr::And);
    certifies(&query, 3000);
    let mut run = start(&query, 0);
    run.finish().unwrap();
    assert!(run.engine.calls.iter().all(|&(function, n)| function != 0 || even(n)));
}

#[test]
fn a_nested_call_is_made_once_for_each_value_of_its_input() {
    let mut query = Query::default();
    let outer = query.function(1.0, (0..20).map(even));
    let inner = column(&mut query, most);
    for (n, inner) in inner.into_iter().enumerate() {
        query.require(Expr::Nested(outer, inner, [n % 10, 10 + n % 10]));
    }
    certifies(&query, 2011);
}

#[test]
fn nested_calls_take_their_place_among_conditions() {
    for (outer, beside) in [(rare as fn(_) -> _, most as fn(_) -> _), (most, rare)] {
        let mut query = Query::default();
        let site = query.function(1.0, (0..2 * ROWS).map(|n| outer(n % ROWS)));
        let (inner, other) = (column(&mut query, even), column(&mut query, beside));
        query.prices[2] = 5.0;
        for n in 0..ROWS {
            let nested = query.add(Expr::Nested(site, inner[n], [n, ROWS + n]));
            query.require(Expr::And(vec![nested, other[n]]));
        }
        needs(&query, if outer(0) { 2040 } else { 4020 });
    }
}

#[test]
fn a_computed_term_needs_its_inputs_only_on_open_rows() {
    let mut query = Query::default();
    let (a, b) = (column(&mut query, even), column(&mut query, most));
    let (differ, rare) =
        (rows(&mut query, &[&a, &b], |c| Expr::Differ(c[0], c[1])), column(&mut query, rare));
    query.roots = rows(&mut query, &[&differ, &rare], Expr::And);
    certifies(&query, 2040);
}

#[test]
fn a_call_at_two_sites_is_made_once() {
    let mut query = Query::default();
    query.roots = most_and_rare(&mut query);
    query.sites.push(0);
    let null = query.add(Expr::Constant(None));
    for (n, row) in query.roots.clone().into_iter().enumerate() {
        let again = query.add(Expr::Call(2, n));
        query.require(Expr::Case(row, again, null));
    }
    certifies(&query, 2020);
}

#[test]
fn a_join_asks_first_the_side_with_few_arguments() {
    let mut query = Query::default();
    let (many, few) = (column(&mut query, even), column(&mut query, |n| n < 2));
    let partners: Vec<_> = (0..ROWS).map(|n| few[n % 100]).collect();
    query.roots = rows(&mut query, &[&many, &partners], Expr::And);
    certifies(&query, 140);
}

#[test]
fn exists_stops_at_a_witness() {
    let mut query = Query::default();
    let most = column(&mut query, most);
    query.roots = exists(&mut query, &most);
    certifies(&query, 119);
}

#[test]
fn exists_unlearns_a_bad_order() {
    let mut query = Query::default();
    let conditions = most_and_rare(&mut query);
    query.roots = exists(&mut query, &conditions);
    certifies(&query, 99 * 20 + 2);
}

#[test]
fn an_expensive_condition_waits_for_the_search_beside_it() {
    let mut query = Query::default();
    let (expensive, rare) = (column(&mut query, most), column(&mut query, rare));
    query.prices[0] = 1000.0;
    let found = exists(&mut query, &rare);
    query.roots = rows(&mut query, &[&found, &expensive], Expr::And);
    let mut run = start(&query, 0).with(|planner| planner.with_jobs(8));
    run.finish().unwrap();
    assert!(run.engine.calls.iter().filter(|call| call.0 == 0).count() <= 10);
}

#[test]
fn searches_behind_a_guard_do_not_each_fill_the_jobs() {
    let mut query = Query::default();
    let (gate, most) = (column(&mut query, |n| n == 300), column(&mut query, most));
    let list = query.add(Expr::List(gate));
    let (guard, null) = (query.add(Expr::AtLeast(list, 1)), query.add(Expr::Constant(None)));
    for found in exists(&mut query, &most) {
        query.require(Expr::Case(guard, found, null));
    }
    needs(&query, 301 + 119);
}

#[test]
fn at_least_and_first_stop_at_their_count() {
    for search in [Expr::AtLeast, Expr::First] {
        let mut query = Query::default();
        let even = column(&mut query, even);
        let list = query.add(Expr::List(even));
        query.require(search(list, 100));
        certifies(&query, 199);
    }
}

#[test]
fn a_limit_stops_at_its_rows_and_unlearns_a_bad_order() {
    for (count, needed) in [(1, 3), (5, 407), (1000, 2020)] {
        let mut query = Query::default();
        let conditions = most_and_rare(&mut query);
        limit(&mut query, conditions, count);
        let bills = needs(&query, needed);
        assert!(count == 1 || bills.iter().all(Bill::certified), "{bills:?}");
    }
}

#[test]
fn rows_that_an_offset_skips_need_the_filter_but_not_the_select_list() {
    let mut query = Query::default();
    let (even, shown) = (column(&mut query, even), column(&mut query, most));
    let (list, no) = (query.add(Expr::List(even.clone())), query.add(Expr::Constant(Some(false))));
    for n in 0..ROWS {
        let [skipped, reached] =
            [200, 210].map(|count| query.add(Expr::FewerBefore(list, n, count)));
        let kept = query.add(Expr::Case(skipped, no, even[n]));
        let row = query.require(Expr::Case(reached, kept, no));
        query.require(Expr::Case(row, shown[n], no));
    }
    certifies(&query, 419 + 10);
}

#[test]
fn a_row_past_a_limit_is_not_asked_even_without_a_guard() {
    let mut query = Query::default();
    let even = column(&mut query, even);
    let list = query.add(Expr::List(even.clone()));
    for (n, even) in even.into_iter().enumerate() {
        let reached = query.add(Expr::FewerBefore(list, n, 50));
        query.require(Expr::And(vec![even, reached]));
    }
    certifies(&query, 99);
}

#[test]
fn known_before_reads_no_further() {
    let mut query = Query::default();
    let even = column(&mut query, even);
    let list = query.add(Expr::List(even));
    query.require(Expr::KnownBefore(list, 300));
    certifies(&query, 300);
}

#[test]
fn waves_keep_the_jobs_busy() {
    let mut query = Query::default();
    let late = column(&mut query, |n| n == 640);
    limit(&mut query, late, 1);
    let mut run = start(&query, 0).with(|planner| planner.with_jobs(32));
    run.finish().unwrap();
    assert!(run.engine.trips(32) <= 25, "{:?}", run.engine.batches);
}

#[test]
fn many_sites_learn_their_order() {
    let mut query = Query::default();
    let columns: Vec<_> =
        (0..14).map(|i| column(&mut query, if i < 13 { most } else { rare })).collect();
    query.roots =
        rows(&mut query, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), Expr::And);
    for bill in needs(&query, 2000 + 13 * 20) {
        assert!(matches!(bill.doubt(), None | Some(Doubt::ManySites)));
    }
}

#[test]
fn a_failure_that_another_condition_makes_needless_does_not_count() {
    let mut query = Query::default();
    let (risky, even) = (column(&mut query, rare), column(&mut query, even));
    query.answers[0].iter_mut().skip(1).step_by(2).for_each(|answer| *answer = Value::Failed);
    query.roots = rows(&mut query, &[&risky, &even], Expr::And);
    needs(&query, 3000);
}

#[test]
fn little_is_paid_before_a_needed_failure_ends_the_run() {
    let mut query = Query::default();
    query.roots = most_and_rare(&mut query);
    query.answers[1].iter_mut().step_by(10).for_each(|answer| *answer = Value::Failed);
    for seed in 0..10 {
        let mut run = start(&query, seed);
        assert!(matches!(run.finish(), Err(Error::Failed(_))));
        assert!(run.engine.calls.len() < 150, "{} calls", run.engine.calls.len());
    }
}

#[test]
fn the_first_rows_of_many_groups_are_sought_side_by_side() {
    let mut query = Query::default();
    let (most, even) = (column(&mut query, most), column(&mut query, even));
    for group in rows(&mut query, &[&most, &even], Expr::And).chunks(20) {
        limit(&mut query, group.to_vec(), 1);
    }
    needs(&query, 200);
    let mut run = start(&query, 0).with(|planner| planner.with_jobs(32));
    run.finish().unwrap();
    assert!(run.engine.trips(32) <= 20, "{:?}", run.engine.batches);
}
