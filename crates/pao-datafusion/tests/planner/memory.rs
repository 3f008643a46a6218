//! Arguments, answers and waiting rows count toward the memory limit, and spill past it.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::execution::memory_pool::{
    GreedyMemoryPool, MemoryLimit, MemoryPool, MemoryReservation,
};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::SessionContext;

use crate::support::{Recorder, Session, config, number};

const LIMIT: usize = 4 << 20;

/// A pool that remembers its peak.
#[derive(Debug)]
struct Pool(GreedyMemoryPool, AtomicUsize);

impl std::fmt::Display for Pool {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl MemoryPool for Pool {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn grow(&self, reservation: &MemoryReservation, additional: usize) {
        self.0.grow(reservation, additional);
    }

    fn shrink(&self, reservation: &MemoryReservation, shrink: usize) {
        self.0.shrink(reservation, shrink);
    }

    fn try_grow(&self, reservation: &MemoryReservation, additional: usize) -> Result<()> {
        self.0
            .try_grow(reservation, additional)
            .inspect(|()| _ = self.1.fetch_max(self.reserved(), Relaxed))
    }

    fn reserved(&self) -> usize {
        self.0.reserved()
    }

    fn memory_limit(&self) -> MemoryLimit {
        self.0.memory_limit()
    }
}

fn limited(limit: usize) -> (Session, Arc<Pool>) {
    let pool = Arc::new(Pool(GreedyMemoryPool::new(limit), AtomicUsize::new(0)));
    let runtime = RuntimeEnvBuilder::new().with_memory_pool(pool.clone()).build_arc().unwrap();
    let config = config().with_sort_spill_reservation_bytes(limit / 16);
    (Session::with(SessionContext::new_with_config_rt(config, runtime), true), pool)
}

#[tokio::test]
async fn more_answers_than_fit_are_kept_all_the_same() {
    let (mut session, pool) = limited(LIMIT);
    let f = session.expensive(Recorder::test("f", |n| n % 10 == 0));
    let sql = "SELECT sum(value) FROM range(200000) WHERE f(value % 100000)";
    let (planned, rows) = session.run(sql).await;
    assert_eq!((rows, f.calls(), planned.certified()), (vec!["1999900000".into()], 100_000, true));
    assert!(pool.1.load(Relaxed) > LIMIT / 2, "the answers were not counted");
    drop(planned);
    session.run("SELECT value % 9, max(value) FROM range(900) WHERE f(value) GROUP BY 1").await;
    assert_eq!(pool.reserved(), 0);
}

#[tokio::test]
async fn long_answers_spill_and_come_back_whole() {
    let (mut session, _) = limited(LIMIT);
    let repeat = |args: &[_]| Ok(number(args).map(|n| format!("{n:05}").repeat(4_000)).into());
    let long = session.expensive(Recorder::new("long", DataType::Utf8, repeat));
    let sql = "SELECT count(*) FROM range(1000) WHERE long(value) = repeat(lpad(CAST(value AS TEXT), 5, '0'), 4000)";
    assert_eq!((session.run(sql).await.1, long.calls()), (vec!["1000".into()], 1_000));
    let (_, rows) = session.run("SELECT value, long(value) FROM range(1000) ORDER BY 1").await;
    assert!(rows.len() == 1_000 && rows[777] == format!("777,{}", "00777".repeat(4_000)));
}

#[tokio::test]
async fn pairs_of_long_texts_hold_each_text_once() {
    let (mut session, _) = limited(LIMIT);
    session.table("t", 100, "id, repeat('x', 2000) || id AS txt").await;
    let is_equal = |args: &[datafusion::common::ScalarValue]| Ok((args[0] == args[1]).into());
    let same = session.expensive(Recorder::new("same", DataType::Boolean, is_equal));
    let (_, rows) = session.run("SELECT a.id, b.txt FROM t a, t b WHERE same(a.txt, b.txt)").await;
    assert_eq!((rows.len(), same.calls()), (100, 10_000));
    assert!(rows.iter().all(|row| row.ends_with(&format!("x{}", row.split(',').next().unwrap()))));
}

#[tokio::test]
async fn a_join_that_needs_more_room_after_the_calls_sorts_instead() {
    let (mut session, _) = limited(4 * LIMIT);
    session.expensive(Recorder::new("key", DataType::Int64, |args| Ok(number(args).into())));
    let columns = "repeat('x', 150) || value AS pad, key(value % 100) * 1000000 + value AS k";
    let side = format!("(SELECT {columns} FROM range(120000))");
    let sql =
        format!("SELECT count(*), max(a.pad) = max(b.pad) FROM {side} a JOIN {side} b USING (k)");
    assert_eq!(session.run(&sql).await.1, ["120000,true"]);
}
