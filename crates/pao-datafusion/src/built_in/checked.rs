//! Arithmetic on integers that fails where DataFusion's wraps around.

use std::sync::Arc;

use datafusion::arrow::compute::kernels::numeric::{add, mul, sub};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::arrow::error::ArrowError;
use datafusion::common::utils::take_function_args;
use datafusion::common::{DataFusionError, Result, exec_datafusion_err};
use datafusion::logical_expr::{
    ColumnarValue, Operator, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility,
};
use datafusion::physical_expr_common::datum::apply;

pub(crate) const OPERATORS: [Operator; 3] = [Operator::Plus, Operator::Minus, Operator::Multiply];

/// One of the [`OPERATORS`], for two integers of one type.
pub(crate) fn function(op: Operator) -> Arc<ScalarUDF> {
    Arc::new(Checked(op, Signature::any(2, Volatility::Immutable)).into())
}

pub(crate) fn is(function: &ScalarUDF) -> bool {
    function.inner().downcast_ref::<Checked>().is_some()
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Checked(Operator, Signature);

impl ScalarUDFImpl for Checked {
    fn name(&self) -> &str {
        match self.0 {
            Operator::Plus => "pao_add",
            Operator::Minus => "pao_subtract",
            _ => "pao_multiply",
        }
    }

    fn signature(&self) -> &Signature {
        &self.1
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let [left, _] = take_function_args(self.name(), types)?;
        Ok(left.clone())
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        let [left, right] = take_function_args(self.name(), args.arg_fields)?;
        let is_nullable = left.is_nullable() || right.is_nullable();
        Ok(Arc::new(Field::new(self.name(), left.data_type().clone(), is_nullable)))
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let [left, right] = take_function_args(self.name(), args.args)?;
        let kernel = match self.0 {
            Operator::Plus => add,
            Operator::Minus => sub,
            _ => mul,
        };
        apply(&left, &right, kernel).map_err(|error| match error.find_root() {
            DataFusionError::ArrowError(cause, _)
                if let ArrowError::ArithmeticOverflow(why) = &**cause =>
            {
                let operation = why.rsplit(": ").next().unwrap_or(why);
                let wider = match left.data_type().primitive_width() {
                    Some(8) => "HUGEINT",
                    _ => "BIGINT",
                };
                exec_datafusion_err!("{operation} overflows its type; cast to {wider} or DOUBLE")
            }
            _ => error,
        })
    }
}
