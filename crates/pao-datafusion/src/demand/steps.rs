//! The steps by which a batch of rows gets its terms.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, UInt32Array};
use datafusion::arrow::datatypes::UInt32Type;
use datafusion::common::Result;
use datafusion::physical_expr::PhysicalExpr;
use pao_planner::{Lineage, Site, Term};

use super::recent::{Arguments, Combinations};
use crate::answers::{Answers, Called, Codec, Packing, evaluate};
use crate::error::failed;

pub(super) type Physical = Arc<dyn PhysicalExpr>;
/// The position of an earlier step.
pub(super) type Id = usize;
type Make<T> = Box<dyn FnMut(&mut Lineage, &T) -> Result<Term, pao_planner::Error> + Send>;
type OfBatch = Box<dyn FnMut(&mut Lineage, &RecordBatch) -> Result<Vec<Term>> + Send>;

/// Gives a term for each row.
pub(super) enum Step {
    /// A value that depends on no answer.
    Sure(Physical, Codec),
    /// A column that holds terms.
    Stored(Physical),
    Call {
        site: Site,
        called: Arc<Called>,
        arguments: Vec<Physical>,
        recent: Arguments,
    },
    /// A nested call at a site, or else a computed term.
    Waiting {
        target: Result<Site, u32>,
        open: Vec<Id>,
        known: Vec<Physical>,
        packing: Packing,
    },
    /// A term made of those of earlier steps.
    Combined(Vec<Id>, Make<[Term]>, Combinations),
    Custom(OfBatch),
}

impl Step {
    pub(super) fn run(
        &mut self,
        answers: &Answers,
        lineage: &mut Lineage,
        batch: &RecordBatch,
        earlier: &[Vec<Term>],
    ) -> Result<Vec<Term>> {
        let (rows, mut errors) = (batch.num_rows(), Vec::new());
        let mut values = |exprs: &[Physical]| -> Result<Vec<ArrayRef>> {
            let of = |expr: &Physical| {
                evaluate(expr.as_ref(), batch).map(|(values, own)| (errors.extend(own), values).1)
            };
            exprs.iter().map(of).collect()
        };
        let mut inputs = Vec::new();
        let mut terms = match self {
            Self::Sure(expr, codec) => {
                let mut terms = Vec::with_capacity(rows);
                codec.each(&values(std::slice::from_ref(expr))?[0], |_, value| {
                    answers.note_length(value.err().map_or(0, <[u8]>::len));
                    terms.push(value.or_else(|bytes| lineage.value(bytes)).map_err(failed)?);
                    Ok(())
                })?;
                terms
            }
            Self::Stored(expr) => from_column(&expr.evaluate(batch)?.into_array(rows)?),
            Self::Call { site, called, arguments, recent } => {
                let make = |arrays: &[ArrayRef], rows| called.terms(lineage, *site, arrays, rows);
                recent.terms(&values(arguments)?, rows, make)?
            }
            Self::Waiting { target, open, known, packing } => {
                packing.pack(lineage, (&values(known)?, rows), |lineage, row, long, bytes| {
                    inputs.clear();
                    inputs.extend(
                        open.iter().map(|&id| earlier[id][row]).chain(long.iter().copied()),
                    );
                    let term = match *target {
                        Ok(site) => lineage.nested_call(site, &inputs, bytes),
                        Err(operation) => lineage.computed(operation, &inputs, bytes),
                    };
                    term.map_err(failed)
                })?
            }
            Self::Combined(ids, make, recent) => {
                let combine = |row| {
                    inputs.clear();
                    inputs.extend(ids.iter().map(|&id: &Id| earlier[id][row]));
                    recent.term(&inputs, || make(lineage, &inputs))
                };
                (0..rows).map(combine).collect::<Result<_, _>>().map_err(failed)?
            }
            Self::Custom(make) => make(lineage, batch)?,
        };
        for (row, error) in errors {
            terms[row] = answers.failure(lineage, error)?;
        }
        Ok(terms)
    }
}

/// The terms in a column. A NULL there, as an outer join leaves it, is the term NULL.
pub(super) fn from_column(column: &dyn Array) -> Vec<Term> {
    let bits = column.as_primitive::<UInt32Type>().iter();
    bits.map(|bits| bits.map_or(Term::NULL, Term::from_bits)).collect()
}

pub(super) fn to_column(terms: &[Term]) -> ArrayRef {
    Arc::new(UInt32Array::from_iter_values(terms.iter().map(|term| term.to_bits())))
}
