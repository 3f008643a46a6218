//! The function through which a logical plan carries a counter.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use datafusion::scalar::ScalarValue;

use super::row_counter::RowCounter;

#[derive(Debug)]
pub(crate) struct Marker {
    pub(super) counter: Arc<RowCounter>,
    signature: Signature,
}

impl Marker {
    pub(crate) fn of(udf: &ScalarUDF) -> Option<&Self> {
        udf.inner().downcast_ref()
    }

    /// A filter that keeps all rows and becomes this counter.
    pub(crate) fn counter(counter: &Arc<RowCounter>) -> Expr {
        // Volatile filters are not pushed into scans.
        let signature = Signature::nullary(Volatility::Volatile);
        ScalarUDF::new_from_impl(Self { counter: Arc::clone(counter), signature }).call(Vec::new())
    }
}

impl PartialEq for Marker {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.counter, &other.counter)
    }
}

impl Eq for Marker {}

impl Hash for Marker {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl ScalarUDFImpl for Marker {
    fn name(&self) -> &str {
        "pao_row_counter"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Boolean)
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        Ok(ColumnarValue::Scalar(ScalarValue::from(true)))
    }
}
