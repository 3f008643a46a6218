//! How long the arguments of a function are, which is known without a call.

use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::compute::kernels::length::length;
use datafusion::arrow::datatypes::{DataType, Int64Type};
use datafusion::common::Result;

/// What a value that is no text is taken to weigh.
const NUMBER_BYTES: u64 = 8;

/// The lengths of some distinct arguments, in bytes. Constants are left out, a struct or a list
/// counts as its parts, and any other value that is no text as 8.
#[derive(Debug, Clone, Copy, Default)]
pub struct ArgumentBytes {
    count: u64,
    sum: f64,
    squares: f64,
    max: u64,
}

impl ArgumentBytes {
    /// The number of distinct arguments.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean length.
    pub fn mean(&self) -> f64 {
        self.sum / self.count.max(1) as f64
    }

    /// The standard deviation of their lengths.
    pub fn deviation(&self) -> f64 {
        (self.squares / self.count.max(1) as f64 - self.mean().powi(2)).max(0.0).sqrt()
    }

    /// The greatest length.
    pub fn max(&self) -> u64 {
        self.max
    }

    /// The length of each of `rows` rows of arguments, as it is counted here.
    pub fn measure(arrays: &[ArrayRef], rows: usize) -> Result<Vec<u64>> {
        let mut sums = vec![0; rows];
        for array in arrays {
            sums.iter_mut().zip(lengths(array)?).for_each(|(sum, bytes)| *sum += bytes);
        }
        Ok(sums)
    }

    pub(super) fn add(&mut self, bytes: u64) {
        (self.count, self.max) = (self.count + 1, self.max.max(bytes));
        (self.sum, self.squares) = (self.sum + bytes as f64, self.squares + (bytes as f64).powi(2));
    }
}

fn lengths(array: &ArrayRef) -> Result<Vec<u64>> {
    use DataType::{Binary, BinaryView, Dictionary, LargeBinary, List, Struct};
    match array.data_type() {
        kind if kind.is_string() || matches!(kind, Binary | LargeBinary | BinaryView) => {
            let lengths = cast(&length(array)?, &DataType::Int64)?;
            let lengths = lengths.as_primitive::<Int64Type>().iter();
            Ok(lengths.map(|bytes| bytes.unwrap_or(0).unsigned_abs()).collect())
        }
        Dictionary(_, values) => lengths(&cast(array, values)?),
        Struct(_) => ArgumentBytes::measure(array.as_struct().columns(), array.len()),
        List(_) => {
            let sum = |items: ArrayRef| Ok(lengths(&items)?.iter().sum());
            array.as_list::<i32>().iter().map(|items| items.map_or(Ok(0), sum)).collect()
        }
        _ => Ok(vec![NUMBER_BYTES; array.len()]),
    }
}
