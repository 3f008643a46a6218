//! Arrow values as the bytes and terms of a lineage.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, new_null_array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::Result;
use pao_planner::{Lineage, State, Term};

use crate::error::failed;

/// Beside other arguments, a longer one is stored once and referred to.
const INLINE_BYTES: usize = 64;
/// Values are encoded in slices of about this size, since a batch may repeat a long one.
const SLICE_BYTES: usize = 1 << 20;

/// Converts the values of one type. Equal texts give equal bytes in every layout.
#[derive(Debug)]
pub(crate) struct Codec {
    kind: DataType,
    converter: RowConverter,
    null: Vec<u8>,
}

/// Converts the arguments of one call.
#[derive(Debug)]
pub(crate) struct Packing(pub(crate) Vec<Codec>);

/// The encoded values of a column, one after the other.
#[derive(Debug, Default)]
struct Column {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Codec {
    pub(crate) fn new(kind: &DataType) -> Result<Self> {
        let converter = RowConverter::new(vec![SortField::new(kind.clone())])?;
        let null = converter.convert_columns(&[new_null_array(kind, 1)])?.row(0).data().to_vec();
        Ok(Self { kind: kind.clone(), converter, null })
    }

    /// Shows each row as a constant term, or else as its bytes.
    pub(crate) fn each(
        &self,
        array: &ArrayRef,
        mut each: impl FnMut(usize, Result<Term, &[u8]>) -> Result<()>,
    ) -> Result<()> {
        if self.kind == DataType::Boolean {
            let array = cast(array, &DataType::Boolean)?;
            let mut values = array.as_boolean().iter().enumerate();
            return values.try_for_each(|(row, value)| each(row, Ok(Term::from(value))));
        }
        let nulls = array.logical_nulls();
        in_slices(std::slice::from_ref(self), std::slice::from_ref(array), |row, bytes| {
            let is_null = nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
            each(row, if is_null { Ok(Term::NULL) } else { Err(bytes[0]) })
        })
    }

    /// The values of some terms. One that is open or has failed gives NULL.
    pub(crate) fn read(
        &self,
        lineage: &mut Lineage,
        terms: impl Iterator<Item = Term>,
    ) -> Result<ArrayRef> {
        if self.kind == DataType::Boolean {
            let value = |term| {
                Ok(match lineage.state(term).map_err(failed)? {
                    State::True => Some(true),
                    State::False => Some(false),
                    _ => None,
                })
            };
            return Ok(Arc::new(terms.map(value).collect::<Result<BooleanArray>>()?));
        }
        let mut column = Column::default();
        for term in terms {
            let start = column.bytes.len();
            if lineage.value_of(term, &mut column.bytes).map_err(failed)? != State::Value {
                column.bytes.truncate(start);
                column.bytes.extend(&self.null);
            }
            column.ends.push(column.bytes.len());
        }
        self.decode(&column)
    }

    fn encode(&self, array: ArrayRef) -> Result<Rows> {
        let array = if *array.data_type() == self.kind { array } else { cast(&array, &self.kind)? };
        Ok(self.converter.convert_columns(&[array])?)
    }

    fn decode(&self, Column { bytes, ends }: &Column) -> Result<ArrayRef> {
        let (parser, starts) = (self.converter.parser(), [0].iter().chain(ends));
        let rows = starts.zip(ends).map(|(&start, &end)| parser.parse(&bytes[start..end]));
        let array = self.converter.convert_rows(rows)?.swap_remove(0);
        Ok(if *array.data_type() == self.kind { array } else { cast(&array, &self.kind)? })
    }
}

impl Packing {
    pub(crate) fn new<'a>(kinds: impl IntoIterator<Item = &'a DataType>) -> Result<Self> {
        kinds.into_iter().map(Codec::new).collect::<Result<_>>().map(Self)
    }

    /// Makes a term of each row from its long values and the bytes of the rest.
    pub(crate) fn pack(
        &self,
        lineage: &mut Lineage,
        (arrays, rows): (&[ArrayRef], usize),
        mut make: impl FnMut(&mut Lineage, usize, &[Term], &[u8]) -> Result<Term>,
    ) -> Result<Vec<Term>> {
        if self.0.is_empty() {
            return (0..rows).map(|row| make(lineage, row, &[], &[])).collect();
        }
        let (mut terms, mut values, mut bytes) = (Vec::with_capacity(rows), Vec::new(), Vec::new());
        in_slices(&self.0, arrays, |row, encoded| {
            if let [only] = encoded {
                return make(lineage, row, &[], only).map(|term| terms.push(term));
            }
            values.clear();
            bytes.clear();
            for argument in encoded {
                if argument.len() > INLINE_BYTES {
                    values.push(lineage.value(argument).map_err(failed)?);
                    bytes.push(u8::MAX);
                } else {
                    bytes.push(argument.len() as u8);
                    bytes.extend_from_slice(argument);
                }
            }
            make(lineage, row, &values, &bytes).map(|term| terms.push(term))
        })?;
        Ok(terms)
    }

    /// The arguments of the first terms, as far as `room` bytes go, and how many terms that is.
    /// Each term has `skip` inputs before its long values.
    pub(crate) fn unpack(
        &self,
        lineage: &mut Lineage,
        terms: &[Term],
        skip: usize,
        room: usize,
    ) -> Result<(Vec<ArrayRef>, usize)> {
        let mut columns: Vec<_> = self.0.iter().map(|_| Column::default()).collect();
        let (mut inputs, mut bytes, mut rows) = (Vec::new(), Vec::new(), 0);
        while rows < terms.len() && columns.iter().map(|c| c.bytes.len()).sum::<usize>() <= room {
            if let [only] = &mut columns[..] {
                lineage.bytes(terms[rows], &mut only.bytes).map_err(failed)?;
            } else {
                inputs.clear();
                bytes.clear();
                lineage.inputs(terms[rows], &mut inputs).map_err(failed)?;
                lineage.bytes(terms[rows], &mut bytes).map_err(failed)?;
                let (mut next_value, mut at) = (skip, 0);
                for column in &mut columns {
                    let len = usize::from(bytes[at]);
                    at += 1;
                    if len > INLINE_BYTES {
                        lineage.bytes(inputs[next_value], &mut column.bytes).map_err(failed)?;
                        next_value += 1;
                    } else {
                        column.bytes.extend_from_slice(&bytes[at..at + len]);
                        at += len;
                    }
                }
            }
            columns.iter_mut().for_each(|column| column.ends.push(column.bytes.len()));
            rows += 1;
        }
        let arrays = self.0.iter().zip(&columns).map(|(codec, column)| codec.decode(column));
        Ok((arrays.collect::<Result<_>>()?, rows))
    }
}

/// Shows the encoded values of each row.
fn in_slices(
    codecs: &[Codec],
    arrays: &[ArrayRef],
    mut each: impl FnMut(usize, &[&[u8]]) -> Result<()>,
) -> Result<()> {
    let is_short = arrays.iter().all(|array| array.data_type().is_primitive());
    let (rows, mut start, mut step) = (arrays[0].len(), 0, if is_short { usize::MAX } else { 16 });
    while start < rows {
        let len = step.min(rows - start);
        let slices = codecs.iter().zip(arrays).map(|(codec, a)| codec.encode(a.slice(start, len)));
        let slices = slices.collect::<Result<Vec<_>>>()?;
        let mut encoded = Vec::with_capacity(slices.len());
        for row in 0..len {
            encoded.clear();
            encoded.extend(slices.iter().map(|slice| slice.row(row).data()));
            each(start + row, &encoded)?;
        }
        let bytes: usize = slices.iter().map(Rows::size).sum();
        (start, step) = (start + len, (len * SLICE_BYTES / bytes.max(1)).clamp(1, 64 * len));
    }
    Ok(())
}
