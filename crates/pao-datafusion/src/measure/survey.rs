//! Learning all that is needed of a stream in one pass.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::common::{Column, DFSchema, Result, internal_datafusion_err};
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::Expr;
use datafusion::physical_expr::PhysicalExpr;

use super::hash;
use super::shuffle::Shuffle;
use super::sketch::Sketch;
use crate::engine::Engine;

/// What to learn of some rows.
#[derive(Debug, Clone, Default)]
pub(crate) struct Questions {
    groups: Vec<Key>,
    sampled: BTreeSet<Column>,
    sample_rows: usize,
    seed: u64,
}

/// The columns of a join key. Rows with a NULL are not counted, as they join with nothing.
pub(crate) type Key = Vec<Expr>;

impl Questions {
    pub(crate) fn new(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    pub(crate) fn count(&mut self, group: Key) {
        if !self.groups.contains(&group) {
            self.groups.push(group);
        }
    }

    pub(crate) fn sample(&mut self, columns: impl IntoIterator<Item = Column>, rows: usize) {
        self.sampled.extend(columns);
        self.sample_rows = self.sample_rows.max(rows);
    }

    pub(crate) fn columns(&self) -> BTreeSet<Column> {
        let counted = self.groups.iter().flatten().flat_map(Expr::column_refs);
        counted.chain(&self.sampled).cloned().collect()
    }
}

/// The answers to some [`Questions`].
#[derive(Debug)]
pub(crate) struct Profile {
    /// The rows that were read.
    pub(crate) seen: u64,
    /// How many rows each of them stands for. It is 1 if all were read.
    pub(crate) scale: f64,
    /// The rows of the table before its filters, if that is known.
    pub(crate) unfiltered: Option<f64>,
    /// The first rows of a shuffle, with the columns of `sample_schema`.
    pub(crate) sample: RecordBatch,
    pub(crate) sample_schema: DFSchema,
    sketches: Vec<(Key, Sketch)>,
    _memory: MemoryReservation,
}

impl Profile {
    pub(crate) fn is_complete(&self) -> bool {
        self.scale == 1.0
    }

    pub(crate) fn rows(&self) -> f64 {
        let seen = self.seen as f64;
        // That a part of a table has no match does not show that the rest has none.
        if self.is_complete() { seen } else { seen.max(0.5) * self.scale }
    }

    pub(crate) fn sketch(&self, group: &Key) -> Result<&Sketch> {
        let found = self.sketches.iter().find(|(counted, _)| counted == group);
        Ok(&found.ok_or_else(|| internal_datafusion_err!("{group:?} was not counted"))?.1)
    }
}

/// A pass in progress.
pub(super) struct Survey {
    rows: u64,
    inputs: Vec<Input>,
    /// Each group, the positions of its expressions in `inputs`, and its sketch.
    groups: Vec<(Key, Vec<usize>, Sketch)>,
    sampled: Vec<usize>,
    sample_schema: DFSchema,
    shuffle: Shuffle,
    is_sampling: bool,
}

struct Input {
    expr: Expr,
    physical: Arc<dyn PhysicalExpr>,
    columns: Vec<usize>,
}

impl Survey {
    pub(super) fn new(engine: &Engine, schema: &DFSchema, questions: &Questions) -> Result<Self> {
        let positions = |columns: BTreeSet<&Column>| -> Result<Vec<usize>> {
            columns.into_iter().map(|column| schema.index_of_column(column)).collect()
        };
        let (mut inputs, mut groups) = (Vec::<Input>::new(), Vec::new());
        for group in &questions.groups {
            let mut places = Vec::new();
            for expr in group {
                let known = inputs.iter().position(|input| input.expr == *expr);
                places.push(known.unwrap_or(inputs.len()));
                if known.is_none() {
                    let columns = positions(expr.column_refs().into_iter().collect())?;
                    let physical = engine.expr(expr, schema)?;
                    inputs.push(Input { expr: expr.clone(), physical, columns });
                }
            }
            groups.push((group.clone(), places, Sketch::default()));
        }
        let sampled = positions(questions.sampled.iter().collect())?;
        let fields = sampled.iter().map(|&i| schema.qualified_field(i));
        let fields = fields.map(|(table, field)| (table.cloned(), Arc::clone(field))).collect();
        let sample_schema = DFSchema::new_with_metadata(fields, Default::default())?;
        let (stored, rows) = (Arc::clone(sample_schema.inner()), questions.sample_rows);
        let shuffle = Shuffle::new(engine, stored, rows, questions.seed);
        Ok(Self { rows: 0, inputs, groups, sampled, sample_schema, shuffle, is_sampling: rows > 0 })
    }

    pub(super) fn rows(&self) -> u64 {
        self.rows
    }

    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let rows = batch.num_rows();
        self.rows += rows as u64;
        let inputs = self.inputs.iter().map(|input| input.hash(batch));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        for (_, places, sketch) in &mut self.groups {
            let nulls = places.iter();
            let nulls =
                nulls.fold(None, |all, &i| NullBuffer::union(all.as_ref(), inputs[i].1.as_ref()));
            let hashes = hash::combine(places.iter().map(|&i| &inputs[i].0), rows);
            match nulls {
                Some(nulls) => nulls.valid_indices().for_each(|row| sketch.add(hashes[row])),
                None => hashes.into_iter().for_each(|hash| sketch.add(hash)),
            }
        }
        if self.is_sampling {
            self.shuffle.add(&batch.project(&self.sampled)?)?;
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Profile> {
        let (sample, memory) = self.shuffle.finish()?;
        Ok(Profile {
            seen: self.rows,
            scale: 1.0,
            unfiltered: None,
            sample,
            sample_schema: self.sample_schema,
            sketches: self.groups.into_iter().map(|(group, _, sketch)| (group, sketch)).collect(),
            _memory: memory,
        })
    }
}

impl Input {
    fn hash(&self, batch: &RecordBatch) -> Result<(Vec<u64>, Option<NullBuffer>)> {
        let rows = batch.num_rows();
        match self.physical.evaluate(batch).and_then(|value| value.into_array(rows)) {
            Ok(values) => Ok((hash::column(&values)?, values.logical_nulls())),
            // A key may fail on rows that never reach the join. Its columns decide it too.
            Err(_) => Ok((hash::rows(batch.project(&self.columns)?.columns(), rows)?, None)),
        }
    }
}
