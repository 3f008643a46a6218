//! A function that fails the query on the rows that break a rule.

use std::sync::Arc;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::utils::take_function_args;
use datafusion::common::{Result, exec_err};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility, lit,
};

/// `value`, or an error with `message` if `condition` is false.
pub(crate) fn ensure(condition: Expr, message: &str, value: Expr) -> Expr {
    function().call(vec![condition, lit(message), value])
}

pub(super) fn function() -> Arc<ScalarUDF> {
    Arc::new(Ensure(Signature::any(3, Volatility::Immutable)).into())
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Ensure(Signature);

impl ScalarUDFImpl for Ensure {
    fn name(&self) -> &str {
        "pao_ensure"
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        let [_, _, value] = take_function_args(self.name(), types)?;
        Ok(value.clone())
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let [condition, message, value] = take_function_args(self.name(), args.args)?;
        let condition = condition.into_array(args.number_rows)?;
        match (condition.as_boolean_opt().is_some_and(|c| c.false_count() > 0), message) {
            (true, ColumnarValue::Scalar(message)) => exec_err!("{message}"),
            (true, _) => exec_err!("a row breaks a rule of the query"),
            (false, _) => Ok(value),
        }
    }
}
