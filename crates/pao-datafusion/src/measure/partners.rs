//! Which rows have partners in all other tables of their block.
//!
//! A call on any other row is wasted. So the joins are run once without the calls, and each table
//! is then cut down to the rows that took part.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::common::{Column, DFSchema, Result};
use futures::TryStreamExt;

use super::hash;
use super::survey::{Profile, Questions, Survey};
use crate::engine::Engine;
use crate::exec::Marker;
use crate::graph::{Graph, Node};

const MIN_WORDS: usize = 1 << 10;
const MAX_WORDS: usize = 1 << 20;

/// A Bloom filter of the values that were seen in the joins' result. It never rejects one of them.
pub(crate) struct Partners {
    words: Vec<u64>,
    tested: AtomicU64,
}

/// What the joins gave without the calls.
pub(crate) struct Rehearsal {
    pub(crate) joined: Profile,
    /// For each table, the filter that was put on it.
    pub(crate) partners: Vec<Option<Arc<Partners>>>,
}

/// Runs the joins of `tree`, and cuts the tables down, which have about `rows` rows each.
/// Returns `None`, with nothing changed, if the joins give more than `limit` rows.
pub(crate) async fn rehearse(
    engine: &Engine,
    graph: &mut Graph,
    tree: &Node,
    rows: &[f64],
    questions: &Questions,
    limit: f64,
) -> Result<Option<Rehearsal>> {
    // A condition over several tables may be placed on a cross product, so it gets a filter too.
    let links = (0..rows.len()).map(|table| (graph.links(table), rows[table]));
    let spanning = graph.costly.iter().filter(|condition| condition.spans_tables());
    let keys: Vec<(Vec<Column>, f64)> =
        links.chain(spanning.map(|condition| (condition.columns().collect(), limit))).collect();
    let mut needed: BTreeSet<_> = keys.iter().flat_map(|(columns, _)| columns).cloned().collect();
    needed.extend(questions.columns());
    let plan = graph.build(tree, &needed)?;

    let reservation = engine.reservation("keys with join partners");
    let mut filters = Vec::new();
    for (columns, rows) in &keys {
        let filter =
            positions(plan.schema(), columns)?.map(|at| (at, Partners::new(engine, *rows)));
        reservation
            .try_grow(filter.as_ref().map_or(0, |(_, filter)| size_of_val(&filter.words[..])))?;
        filters.push(filter);
    }
    let mut survey = Survey::new(engine, plan.schema(), questions)?;
    let mut stream = engine.stream(plan).await?;
    while let Some(batch) = stream.try_next().await? {
        for (positions, filter) in filters.iter_mut().flatten() {
            filter.insert(batch.project(positions)?.columns(), batch.num_rows())?;
        }
        survey.add(&batch)?;
        if survey.rows() as f64 > limit {
            return Ok(None);
        }
    }
    let joined = survey.finish()?;
    engine.keep(reservation);

    let mut partners: Vec<_> = filters.into_iter().map(|f| f.map(|f| Arc::new(f.1))).collect();
    let test = |i: usize| partners[i].as_ref().map(|filter| Marker::partners(filter, &keys[i].0));
    for (table, test) in (0..rows.len()).filter_map(|table| Some((table, test(table)?))) {
        graph.filter(table, test)?;
    }
    let spanning = graph.costly.iter_mut().filter(|condition| condition.spans_tables());
    for (i, condition) in (rows.len()..).zip(spanning) {
        condition.guard = test(i);
    }
    partners.truncate(rows.len());
    Ok(Some(Rehearsal { joined, partners }))
}

/// Where these columns are, if there are any and their hashes do not depend on their layout.
fn positions(schema: &DFSchema, columns: &[Column]) -> Result<Option<Vec<usize>>> {
    let positions = columns.iter().map(|column| schema.index_of_column(column));
    let positions = positions.collect::<Result<Vec<_>>>()?;
    let is_flat = positions.iter().all(|&i| !schema.field(i).data_type().is_nested());
    Ok((is_flat && !positions.is_empty()).then_some(positions))
}

impl Partners {
    fn new(engine: &Engine, rows: f64) -> Self {
        let most = (engine.allowance() / size_of::<u64>() / 2).clamp(MIN_WORDS, MAX_WORDS);
        Self { words: vec![0; (rows as usize).clamp(MIN_WORDS, most)], tested: AtomicU64::new(0) }
    }

    /// The rows that have been tested so far.
    pub(crate) fn tested(&self) -> u64 {
        self.tested.load(Relaxed)
    }

    pub(crate) fn contain(&self, columns: &[ArrayRef], rows: usize) -> Result<BooleanArray> {
        self.tested.fetch_add(rows as u64, Relaxed);
        let places = hash::rows(columns, rows)?.into_iter().map(|hash| self.place(hash));
        Ok(places.map(|(word, bits)| self.words[word] & bits == bits).collect::<Vec<_>>().into())
    }

    fn insert(&mut self, columns: &[ArrayRef], rows: usize) -> Result<()> {
        for hash in hash::rows(columns, rows)? {
            let (word, bits) = self.place(hash);
            self.words[word] |= bits;
        }
        Ok(())
    }

    /// The high half of a hash picks a word, and the low half five bits in it.
    fn place(&self, hash: u64) -> (usize, u64) {
        let word = ((hash >> 32) * self.words.len() as u64) >> 32;
        let bit = |i: u32| 1 << (hash >> (6 * i) & 63);
        (word as usize, bit(0) | bit(1) | bit(2) | bit(3) | bit(4))
    }
}

impl std::fmt::Debug for Partners {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Partners").finish_non_exhaustive()
    }
}
