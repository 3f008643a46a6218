//! Evaluating an expression on rows of which some may be kept from it later.

use datafusion::arrow::array::{ArrayRef, RecordBatch, new_null_array};
use datafusion::arrow::compute::concat;
use datafusion::common::{DataFusionError, Result};
use datafusion::physical_expr::PhysicalExpr;

/// The values, with NULL for each row on which the expression fails, and those rows' errors.
pub(crate) fn evaluate(
    expr: &dyn PhysicalExpr,
    batch: &RecordBatch,
) -> Result<(ArrayRef, Vec<(usize, DataFusionError)>)> {
    let (mut parts, mut errors) = (Vec::new(), Vec::new());
    let mut ranges = vec![(0, batch.num_rows())];
    while let Some((start, len)) = ranges.pop() {
        match expr.evaluate(&batch.slice(start, len)).and_then(|value| value.into_array(len)) {
            Ok(values) => parts.push(values),
            Err(_) if len > 1 => {
                ranges.extend([(start + len / 2, len - len / 2), (start, len / 2)])
            }
            Err(error) => {
                parts.push(new_null_array(&expr.data_type(&batch.schema())?, len));
                errors.extend((len == 1).then_some((start, error)));
            }
        }
    }
    let values = match parts.len() {
        1 => parts.swap_remove(0),
        _ => concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())?,
    };
    Ok((values, errors))
}
