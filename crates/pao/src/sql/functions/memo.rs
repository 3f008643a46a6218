//! The first answers of a closure that is too quick for the planner to keep them all.

use std::collections::hash_map::Entry;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::Result;
use pao_functions::Value;
use rustc_hash::FxHashMap;

/// What the arguments and answers may take, at about a hundred bytes for a short pair.
const MOST_BYTES: usize = 8 << 20;
const ENTRY_BYTES: usize = 96;

/// Once it is full, it is used for as long as it has the answers of one row in so many.
const WORTHWHILE: usize = 8;

pub(super) struct Memo {
    /// `None` once it is given up.
    converter: Option<RowConverter>,
    answers: FxHashMap<Box<[u8]>, Value>,
    bytes: usize,
}

/// The rows of a batch, of which some have answers.
pub(super) struct Search {
    keys: Rows,
    /// For each row its answer, or its place among the missing.
    found: Vec<Result<Value, usize>>,
    missing: Vec<usize>,
}

impl Memo {
    pub(super) fn new(types: &[DataType]) -> Self {
        let fields = types.iter().cloned().map(SortField::new).collect();
        let converter = RowConverter::new(fields).ok().filter(|_| !types.is_empty());
        Self { converter, answers: FxHashMap::default(), bytes: 0 }
    }

    pub(super) fn search(&self, columns: &[ArrayRef], count: usize) -> Result<Option<Search>> {
        let Some(converter) = &self.converter else { return Ok(None) };
        let keys = converter.convert_columns(columns)?;
        let (mut places, mut missing) = (FxHashMap::default(), Vec::new());
        let mut find = |row: usize| {
            let key = keys.row(row).data();
            self.answers.get(key).cloned().ok_or_else(|| match places.entry(key) {
                Entry::Occupied(place) => *place.get(),
                Entry::Vacant(place) => {
                    missing.push(row);
                    *place.insert(missing.len() - 1)
                }
            })
        };
        let found = (0..count).map(&mut find).collect();
        Ok(Some(Search { keys, found, missing }))
    }

    /// The answers of all rows, given those of the missing ones.
    pub(super) fn complete(&mut self, search: Search, answers: &[Value]) -> Vec<Value> {
        let hits = search.found.len() - search.missing.len();
        if self.bytes >= MOST_BYTES && hits * WORTHWHILE < search.found.len() {
            (self.converter, self.answers) = Default::default();
        }
        for (&row, answer) in search.missing.iter().zip(answers) {
            if self.bytes >= MOST_BYTES {
                break;
            }
            let key = search.keys.row(row).data();
            let text = if let Value::Text(text) = answer { text.len() } else { 0 };
            self.bytes += ENTRY_BYTES + key.len() + text;
            self.answers.insert(key.into(), answer.clone());
        }
        let value = |found: Result<Value, usize>| found.unwrap_or_else(|at| answers[at].clone());
        search.found.into_iter().map(value).collect()
    }
}

impl Search {
    /// The first row with each list of arguments that has no answer.
    pub(super) fn missing(&self) -> &[usize] {
        &self.missing
    }
}
