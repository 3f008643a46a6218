//! The function that stands in for an opaque one, and the evaluation of expressions that hold it.
//!
//! DataFusion evaluates expressions synchronously, and only for the rows that take a branch. To
//! keep that and still await calls, a stub that lacks answers fails with the arguments it was
//! given. [`Awaited`] makes those calls and evaluates again.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, RecordBatch, new_empty_array};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, FieldRef, Schema};
use datafusion::common::cast::as_boolean_array;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DataFusionError, Result};
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility,
};
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr};
use futures::FutureExt;
use tokio::runtime::{Builder, Handle, RuntimeFlavor};

use super::callee::{Callee, Meter};

/// A call of an opaque function.
///
/// It claims to be volatile, so that DataFusion does not fold it or push it into a scan.
#[derive(Clone)]
pub(crate) struct Stub {
    pub(crate) callee: Arc<Callee>,
    pub(super) meter: Meter,
    signature: Signature,
    awaited: bool,
}

impl Stub {
    pub(super) fn new(callee: Arc<Callee>) -> Self {
        let mut signature = callee.udf.signature().clone();
        signature.volatility = Volatility::Volatile;
        Self { callee, meter: None, signature, awaited: false }
    }

    pub(crate) fn of(udf: &ScalarUDF) -> Option<&Self> {
        udf.inner().downcast_ref()
    }

    pub(super) fn into_udf(self) -> Arc<ScalarUDF> {
        Arc::new(ScalarUDF::new_from_impl(self))
    }
}

// DataFusion puts this into some of its errors.
impl fmt::Debug for Stub {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl PartialEq for Stub {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.callee, &other.callee) && self.awaited == other.awaited
    }
}

impl Eq for Stub {}

impl Hash for Stub {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.callee.label.hash(state);
    }
}

impl ScalarUDFImpl for Stub {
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
        let Self { callee, meter, .. } = self;
        let answers = if args.number_rows == 0 {
            new_empty_array(args.return_field.data_type())
        } else if callee.is_direct() && meter.is_none() {
            return callee.invoke(args, meter);
        } else if !callee.is_async() {
            // This has to wait only while another thread calls for the same arguments.
            let answers = || callee.answers(&args, meter, true);
            answers().now_or_never().unwrap_or_else(|| futures::executor::block_on(answers()))?
        } else if let Some(answers) = callee.remembered(&args)? {
            answers
        } else if self.awaited {
            return Err(DataFusionError::External(Box::new(Missing { stub: self.clone(), args })));
        } else {
            block_on(|may_wait| callee.answers(&args, meter, may_wait))?
        };
        Ok(ColumnarValue::Array(answers))
    }
}

/// Waits for async calls inside an operator of DataFusion's that cannot await.
fn block_on<F>(answers: impl FnOnce(bool) -> F) -> Result<ArrayRef>
where
    F: Future<Output = Result<ArrayRef>> + Send,
{
    match Handle::try_current() {
        Ok(handle) if handle.runtime_flavor() == RuntimeFlavor::MultiThread => {
            tokio::task::block_in_place(|| handle.block_on(answers(true)))
        }
        // The runtime's only thread is this one, so the calls need another runtime, and those
        // under way on this one will not end meanwhile.
        _ => std::thread::scope(|scope| {
            let answers = answers(false);
            let run = || Builder::new_current_thread().enable_all().build()?.block_on(answers);
            scope.spawn(run).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        }),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("answers of {} have not been awaited", stub.callee.label)]
struct Missing {
    stub: Stub,
    args: ScalarFunctionArgs,
}

/// An expression whose async calls are awaited.
#[derive(Debug, Clone)]
pub(crate) struct Awaited {
    pub(crate) expr: Arc<dyn PhysicalExpr>,
    pub(crate) callees: Vec<Arc<Callee>>,
}

impl Awaited {
    pub(crate) fn new(expr: Arc<dyn PhysicalExpr>, schema: &Schema) -> Result<Self> {
        // A volatile part would give other arguments each time, so its calls block instead.
        let awaited = !expr.exists(|expr| {
            let udf = expr.downcast_ref::<ScalarFunctionExpr>().map(ScalarFunctionExpr::fun);
            Ok(udf.is_some_and(super::sites::is_volatile_function))
        })?;
        let mut callees: Vec<Arc<Callee>> = Vec::new();
        let expr = expr.transform_up(|expr| {
            let call = expr.downcast_ref::<ScalarFunctionExpr>();
            let Some((call, stub)) = call.and_then(|call| Some((call, Stub::of(call.fun())?)))
            else {
                return Ok(Transformed::no(expr));
            };
            if !callees.iter().any(|callee| Arc::ptr_eq(callee, &stub.callee)) {
                callees.push(Arc::clone(&stub.callee));
            }
            Ok(Transformed::yes(Arc::new(ScalarFunctionExpr::new(
                call.name(),
                Stub { awaited, ..stub.clone() }.into_udf(),
                call.args().to_vec(),
                call.return_field(schema)?,
                Arc::new(call.config_options().clone()),
            )) as _))
        })?;
        Ok(Self { expr: expr.data, callees })
    }

    pub(crate) async fn evaluate(&self, batch: &RecordBatch) -> Result<ArrayRef> {
        loop {
            let error = match self.expr.evaluate(batch) {
                Ok(value) => return value.into_array(batch.num_rows()),
                Err(error) => error,
            };
            let missing = match error.find_root() {
                DataFusionError::External(cause) => cause.downcast_ref::<Missing>(),
                _ => None,
            };
            let Some(Missing { stub, args }) = missing else { return Err(error) };
            stub.callee.answers(args, &stub.meter, true).await?;
        }
    }

    /// Evaluates a condition.
    pub(crate) async fn test(&self, batch: &RecordBatch) -> Result<BooleanArray> {
        let verdicts = cast(&self.evaluate(batch).await?, &DataType::Boolean)?;
        Ok(as_boolean_array(&verdicts)?.clone())
    }
}
