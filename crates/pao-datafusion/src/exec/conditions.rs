//! Filtering a stream by costly conditions that could not be ordered beforehand.
//!
//! Rows go through in growing portions. Between portions the conditions are sorted by what they
//! have cost for each row that they removed, so no call is made only to learn.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::filter_record_batch;
use datafusion::common::Result;
use datafusion::execution::SendableRecordBatchStream;
use futures::{Stream, TryStreamExt};

use super::Tap;
use crate::calls::Awaited;

/// A portion is at most this share of the rows before it, which bounds the calls past a limit.
const GROWTH: usize = 8;
const FIRST_PORTION: usize = 16;

pub(super) struct Conditions {
    records: Vec<Record>,
    /// The rows still wanted, if there is a limit.
    wanted: Option<usize>,
    seen: usize,
    /// Set once a condition has failed out of its written place, where another may guard it.
    as_written: bool,
    /// Conditions of later steps that are applied here only from then on, and whom to tell.
    reserve: Option<(Vec<Record>, Arc<Tap>)>,
}

struct Record {
    condition: Awaited,
    written: usize,
    rows: usize,
    removed: usize,
    /// The calls of each callee.
    calls: Vec<u64>,
}

impl Conditions {
    pub(super) fn new(conditions: Vec<Awaited>, wanted: Option<usize>) -> Self {
        let record = |(written, condition): (usize, Awaited)| {
            let calls = vec![0; condition.callees.len()];
            Record { condition, written, rows: 0, removed: 0, calls }
        };
        let records = conditions.into_iter().enumerate().map(record).collect();
        Self { records, wanted, seen: 0, as_written: false, reserve: None }
    }

    /// One condition, which was written after those that it has `overtaken`.
    pub(super) fn ahead_of(mut overtaken: Vec<Awaited>, condition: Awaited, tap: Arc<Tap>) -> Self {
        overtaken.push(condition);
        let mut this = Self::new(overtaken, None);
        let reserve = this.records.drain(..this.records.len() - 1).collect();
        Self { reserve: Some((reserve, tap)), ..this }
    }

    pub(super) fn filter(
        self,
        input: SendableRecordBatchStream,
    ) -> impl Stream<Item = Result<RecordBatch>> + Send {
        let rest = RecordBatch::new_empty(input.schema());
        futures::stream::try_unfold((self, input, rest), |(mut this, mut input, mut rest)| async {
            while this.wanted != Some(0) {
                if rest.num_rows() == 0 {
                    let Some(batch) = input.try_next().await? else { break };
                    rest = batch;
                    continue;
                }
                let rows = this.portion().min(rest.num_rows());
                let kept = this.apply(rest.slice(0, rows)).await?;
                rest = rest.slice(rows, rest.num_rows() - rows);
                if kept.num_rows() > 0 {
                    return Ok(Some((kept, (this, input, rest))));
                }
            }
            Ok(None)
        })
    }

    fn portion(&self) -> usize {
        let least = match (self.records.len(), self.wanted) {
            (1, wanted) => wanted.unwrap_or(usize::MAX),
            (_, wanted) => wanted.unwrap_or(usize::MAX).min(FIRST_PORTION.max(self.seen)),
        };
        least.max(self.seen / GROWTH)
    }

    async fn apply(&mut self, batch: RecordBatch) -> Result<RecordBatch> {
        self.seen += batch.num_rows();
        let mut kept = self.apply_in_order(batch.clone()).await;
        if let Some((reserve, tap)) = self.reserve.take_if(|_| kept.is_err()) {
            self.records.extend(reserve);
            tap.fell_back.store(true, Relaxed);
        }
        if kept.is_err() && !self.records.is_sorted_by_key(|record| record.written) {
            self.as_written = true;
            self.records.sort_by_key(|record| record.written);
            kept = self.apply_in_order(batch).await;
        }
        let kept = kept?;
        if !self.as_written && self.records.len() > 1 {
            // Ranks are never negative, so they sort like their bits.
            self.records.sort_by_cached_key(|record| record.rank().to_bits());
        }
        self.wanted = self.wanted.map(|wanted| wanted.saturating_sub(kept.num_rows()));
        Ok(kept)
    }

    async fn apply_in_order(&mut self, mut batch: RecordBatch) -> Result<RecordBatch> {
        for record in &mut self.records {
            let (rows, callees) = (batch.num_rows(), &record.condition.callees);
            if rows == 0 {
                break;
            }
            let before: Vec<u64> = callees.iter().map(|callee| callee.calls()).collect();
            batch = filter_record_batch(&batch, &record.condition.test(&batch).await?)?;
            for ((calls, callee), before) in record.calls.iter_mut().zip(callees).zip(before) {
                *calls += callee.calls() - before;
            }
            record.rows += rows;
            record.removed += rows - batch.num_rows();
        }
        Ok(batch)
    }
}

impl Record {
    /// The spend for each row removed. A condition that no row has reached stays last.
    fn rank(&self) -> f64 {
        if self.rows == 0 {
            return f64::INFINITY;
        }
        let mut spend = 0.0;
        for (callee, &calls) in self.condition.callees.iter().zip(&self.calls) {
            // A first batch pays for start-up, so it sets no price. It counts as free even where
            // the price is known, for a rerun with stored prices to choose as the first run did.
            if callee.clock().batches > 1 {
                spend += calls as f64 * callee.settle_price().unwrap_or(0.0);
            }
        }
        spend / (self.removed as f64 + 0.5)
    }
}
