//! The function that stands in for an opaque one in a plan.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, new_empty_array};
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::Result;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility,
};

use super::callee::Callee;

/// A call of an opaque function. Where it is left in a plan that runs, it calls on every row.
///
/// It claims to be volatile, so that DataFusion does not fold it or push it into a scan.
#[derive(Clone)]
pub(crate) struct OpaqueUdf {
    pub(crate) callee: Arc<Callee>,
    signature: Signature,
    source: Option<Arc<dyn Source>>,
}

/// Where an opaque UDF gets its answers, if not straight from the function.
pub(crate) trait Source: fmt::Debug + Send + Sync {
    fn answers(&self, callee: &Arc<Callee>, args: ScalarFunctionArgs) -> Result<ArrayRef>;
}

impl OpaqueUdf {
    pub(super) fn udf(callee: Arc<Callee>, source: Option<Arc<dyn Source>>) -> Arc<ScalarUDF> {
        let mut signature = callee.udf.signature().clone();
        signature.volatility = Volatility::Volatile;
        Arc::new(ScalarUDF::new_from_impl(Self { callee, signature, source }))
    }

    pub(crate) fn of(udf: &ScalarUDF) -> Option<&Self> {
        udf.inner().downcast_ref()
    }

    pub(crate) fn answered_by(&self, source: Arc<dyn Source>) -> Arc<ScalarUDF> {
        Arc::new(ScalarUDF::new_from_impl(Self { source: Some(source), ..self.clone() }))
    }
}

// DataFusion puts this into some of its errors.
impl fmt::Debug for OpaqueUdf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl PartialEq for OpaqueUdf {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.callee, &other.callee) && self.source.is_some() == other.source.is_some()
    }
}

impl Eq for OpaqueUdf {}

impl Hash for OpaqueUdf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.callee.label.hash(state);
    }
}

impl ScalarUDFImpl for OpaqueUdf {
    fn name(&self) -> &str {
        self.callee.udf.name()
    }

    fn schema_name(&self, args: &[Expr]) -> Result<String> {
        self.callee.udf.schema_name(args)
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        self.callee.udf.coerce_types(types)
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.callee.udf.return_type(types)
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        self.callee.udf.return_field_from_args(args)
    }

    // Some functions exist only to be replaced by an expression.
    fn simplify(&self, args: Vec<Expr>, info: &SimplifyContext) -> Result<ExprSimplifyResult> {
        self.callee.udf.simplify(args, info)
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        Ok(ColumnarValue::Array(match &self.source {
            _ if args.number_rows == 0 => new_empty_array(args.return_field.data_type()),
            Some(source) => source.answers(&self.callee, args)?,
            None => self.callee.invoke(args)?,
        }))
    }
}
