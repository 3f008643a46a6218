//! Small caches in front of the lineage. Most columns repeat their values, and a vectorized look-up
//! is several times quicker than encoding and hashing each row.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, UInt32Array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::Result;
use datafusion::physical_plan::aggregates::group_values::{GroupValues, new_group_values};
use datafusion::physical_plan::aggregates::order::GroupOrdering;
use pao_planner::Term;

/// The terms of the arguments that a site has met.
pub(super) struct Arguments {
    values: Option<Box<dyn GroupValues>>,
    terms: Vec<Term>,
    /// The rows looked up since it was last emptied.
    rows: usize,
    /// The bytes that it may hold. It is 0 once it has proved useless.
    room: usize,
}

/// The terms that were last made of some short lists of terms.
pub(super) struct Combinations(Vec<Option<([Term; Self::WIDTH], Term)>>);

impl Arguments {
    pub(super) fn new(room: usize) -> Self {
        Self { values: None, terms: Vec::new(), rows: 0, room }
    }

    /// The term of each row. `make` gives those of the rows that are new.
    pub(super) fn terms(
        &mut self,
        arrays: &[ArrayRef],
        rows: usize,
        make: impl FnOnce(&[ArrayRef], usize) -> Result<Vec<Term>>,
    ) -> Result<Vec<Term>> {
        let bytes = arrays.iter().try_fold(0, |sum, array| Some(sum + plain_bytes(array)?));
        if arrays.is_empty() || bytes.is_none_or(|bytes| bytes >= self.room) {
            return make(arrays, rows);
        }
        let mut values = match self.values.take() {
            Some(values) => values,
            None => {
                let field = |array: &ArrayRef| Field::new("", array.data_type().clone(), true);
                let schema = Schema::new(arrays.iter().map(field).collect::<Vec<_>>());
                new_group_values(Arc::new(schema), &GroupOrdering::None)?
            }
        };
        let (mut groups, known) = (Vec::new(), self.terms.len());
        values.intern(arrays, &mut groups)?;
        // Of each new group its first row, in the order of the rows.
        let mut is_new = vec![true; values.len() - known];
        let is_first = |&row: &u32| {
            groups[row as usize]
                .checked_sub(known)
                .is_some_and(|new| std::mem::take(&mut is_new[new]))
        };
        let firsts = UInt32Array::from_iter_values((0..rows as u32).filter(is_first));
        let new = arrays.iter().map(|array| Ok(take(array, &firsts, None)?));
        self.terms.resize(values.len(), Term::NULL);
        for (&row, term) in
            firsts.values().iter().zip(make(&new.collect::<Result<Vec<_>>>()?, firsts.len())?)
        {
            self.terms[groups[row as usize]] = term;
        }
        let terms = groups.into_iter().map(|group| self.terms[group]).collect();
        self.rows += rows;
        if values.size() < self.room {
            self.values = Some(values);
        } else {
            *self = Self::new(if self.rows < 2 * self.terms.len() { 0 } else { self.room });
        }
        Ok(terms)
    }
}

impl Combinations {
    const WIDTH: usize = 4;
    const SLOT_BITS: u32 = 12;

    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    #[inline]
    pub(super) fn term<E>(
        &mut self,
        inputs: &[Term],
        make: impl FnOnce() -> Result<Term, E>,
    ) -> Result<Term, E> {
        if !(2..=Self::WIDTH).contains(&inputs.len()) {
            return make();
        }
        self.0.resize(1 << Self::SLOT_BITS, None);
        let key = std::array::from_fn(|at| inputs.get(at).copied().unwrap_or(Term::NULL));
        let mix = |hash: u32, term: &Term| (hash ^ term.to_bits()).wrapping_mul(0x9e37_79b1);
        match &mut self.0[(inputs.iter().fold(0, mix) >> (u32::BITS - Self::SLOT_BITS)) as usize] {
            Some((known, term)) if *known == key => Ok(*term),
            slot => make().inspect(|&term| *slot = Some((key, term))),
        }
    }
}

/// The bytes of a column whose values are equal only if they are the same, as floats are not.
fn plain_bytes(array: &ArrayRef) -> Option<usize> {
    match array.data_type() {
        DataType::Utf8 => {
            let offsets = array.as_string::<i32>().value_offsets();
            Some((offsets[array.len()] - offsets[0]) as usize)
        }
        DataType::Utf8View => Some(array.as_string_view().lengths().map(|len| len as usize).sum()),
        kind if kind.is_integer() || kind.is_decimal() || *kind == DataType::Date32 => {
            kind.primitive_width().map(|width| width * array.len())
        }
        _ => None,
    }
}
