//! The calls depend on the query and the seed, and not on memory or on the order of the rows.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use pao_core::Settings;
use pao_planner::{EngineError, Lineage, PAGE_BYTES, Storage};

use crate::circuits::{Kinds, random_query};
use crate::vectors::{Expr, Query, Run};
use crate::{results, start};

/// Grants no memory, and counts the pages that are read back.
struct Tiny(HashMap<u64, [u8; PAGE_BYTES]>, Arc<AtomicU64>);

impl Storage for Tiny {
    fn reserve(&mut self, _: usize) -> bool {
        false
    }

    fn release(&mut self, _: usize) {}

    fn write(&mut self, slot: u64, page: &[u8; PAGE_BYTES]) -> Result<(), EngineError> {
        self.0.insert(slot, *page);
        Ok(())
    }

    fn read(&mut self, slot: u64, page: &mut [u8; PAGE_BYTES]) -> Result<(), EngineError> {
        self.1.fetch_add(1, Ordering::Relaxed);
        *page = self.0[&slot];
        Ok(())
    }
}

#[test]
fn spilling_changes_no_call() {
    let reads = Arc::new(AtomicU64::new(0));
    for seed in 0..5 {
        let query = random_query(seed, Kinds { rows: 2500, searches: true, failures: false });
        let lineage =
            Lineage::with_storage(seed, Tiny(HashMap::new(), Arc::clone(&reads))).unwrap();
        let mut runs = [start(&query, seed), Run::new(&query, lineage, &Settings::default())];
        let [held, spilled] = runs.each_mut().map(|run| {
            (run.finish().unwrap().proven_ratio(), results(&query, run), run.engine.calls.clone())
        });
        assert!(held == spilled, "seed {seed}");
    }
    assert!(reads.load(Ordering::Relaxed) > 1000);
}

/// The same query with its rows added backwards. Each row's expressions end with its root.
fn reversed(query: &Query) -> Query {
    let mut reversed = Query { exprs: Vec::new(), roots: Vec::new(), ..query.clone() };
    for (row, &root) in query.roots.iter().enumerate().rev() {
        let first = row.checked_sub(1).map_or(0, |before| query.roots[before] + 1);
        let start = reversed.exprs.len();
        let to = |id: &mut usize| *id = *id - first + start;
        for mut expr in query.exprs[first..=root].iter().cloned() {
            match &mut expr {
                Expr::Nested(_, a, _) | Expr::NotTrue(a) => to(a),
                Expr::Differ(a, b) => [a, b].into_iter().for_each(to),
                Expr::Case(a, b, c) => [a, b, c].into_iter().for_each(to),
                Expr::And(ids) | Expr::Or(ids) => ids.iter_mut().for_each(to),
                _ => {}
            }
            reversed.add(expr);
        }
        reversed.roots.push(reversed.exprs.len() - 1);
    }
    reversed
}

/// So a rerun with stored answers makes no new call, however its threads deliver the rows.
#[test]
fn the_order_of_the_rows_changes_no_call() {
    for seed in 0..40 {
        let query = random_query(seed, Kinds { rows: 600, searches: false, failures: false });
        let memory = if seed % 2 == 0 { 0 } else { usize::MAX };
        let [forwards, backwards] = [&query, &reversed(&query)].map(|query| {
            let mut run = start(query, seed).with(|planner| planner.with_memory(memory));
            run.engine.measures = seed % 3 == 0;
            run.finish().unwrap();
            run.engine.calls.sort_unstable();
            run.engine.calls
        });
        assert!(forwards == backwards, "seed {seed}");
    }
}
