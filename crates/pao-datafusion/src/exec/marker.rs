//! The function through which a logical plan carries a tap.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use datafusion::scalar::ScalarValue;

use super::tap::Tap;

#[derive(Debug)]
pub(crate) struct Marker {
    pub(super) tap: Arc<Tap>,
    signature: Signature,
}

impl Marker {
    pub(crate) fn of(udf: &ScalarUDF) -> Option<&Self> {
        udf.inner().downcast_ref()
    }

    /// A filter that keeps all rows and becomes this tap.
    pub(crate) fn tap(tap: &Arc<Tap>) -> Expr {
        // Volatile filters are not pushed into scans.
        let signature = Signature::nullary(Volatility::Volatile);
        ScalarUDF::new_from_impl(Self { tap: Arc::clone(tap), signature }).call(Vec::new())
    }
}

impl PartialEq for Marker {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.tap, &other.tap)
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
        "pao_tap"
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
