//! Programs and `ai_filter` as DataFusion functions, and what the planner needs to know of them.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DataFusionError, Result, ScalarValue, exec_err, internal_err, plan_err};
use datafusion::logical_expr::async_udf::{AsyncScalarUDF, AsyncScalarUDFImpl};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, TypeSignature,
    Volatility,
};
use futures::future::try_join_all;
use pao_datafusion::{Hooks, ROW_TIME};
use pao_functions::{Arguments, Error, Function, Service, Type, Value};

use super::AI_FILTER;
use super::arrays::{self, external};

/// What an input token is taken to cost, which puts models and programs on one scale.
const TOKEN_TIME: Duration = Duration::from_millis(1);

/// An output token counts as this many input tokens. It does not follow the user's prices, so that
/// giving or correcting them never changes a plan whose answers are stored.
const OUTPUT_WEIGHT: f64 = 4.0;

/// The time assumed for a program that has answered only once, together with its start.
const UNTIMED_CALL: Duration = Duration::from_millis(1);

#[derive(Debug, Clone)]
pub(super) enum Callee {
    Program(Function),
    /// `None` if no service was named.
    Model(Option<Arc<Service>>),
}

impl Callee {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::Program(function) => function.name(),
            Self::Model(_) => AI_FILTER,
        }
    }

    pub(super) fn udf(&self) -> ScalarUDF {
        let anything = vec![TypeSignature::Nullary, TypeSignature::VariadicAny];
        let signature = Signature::one_of(anything, Volatility::Stable);
        AsyncScalarUDF::new(Arc::new(Udf { callee: self.clone(), signature })).into_scalar_udf()
    }

    /// What answers a call with these constant arguments, if they settle that.
    pub(super) fn function(&self, constants: &[Option<ScalarValue>]) -> Option<Function> {
        match self {
            Self::Program(function) => Some(function.clone()),
            Self::Model(service) => {
                Some(service.as_ref()?.question(constants.first()?.as_ref()?.try_as_str()??))
            }
        }
    }
}

impl Hooks for Callee {
    /// From what the answers cost when they were made, never from the planner's clock. A rerun
    /// finds the same answers in the store, and so takes the same samples and the same plan.
    fn price(&self, constants: &[Option<ScalarValue>], measured: Option<f64>) -> Option<f64> {
        measured?;
        let price = self.function(constants).map(|function| function.price()).unwrap_or_default();
        let time = match self {
            Self::Program(_) => price.time().unwrap_or(UNTIMED_CALL),
            Self::Model(_) if price.answers() == 0 => TOKEN_TIME * 100,
            Self::Model(_) => {
                TOKEN_TIME.mul_f64(price.input_tokens() + OUTPUT_WEIGHT * price.output_tokens())
            }
        };
        Some(time.div_duration_f64(ROW_TIME).max(1.0))
    }

    fn is_fatal(&self, error: &DataFusionError) -> bool {
        own_error(error).is_some_and(Error::ends_run)
    }
}

/// The error of one of our functions, if that is what the engine has wrapped.
pub(crate) fn own_error(error: &DataFusionError) -> Option<&Error> {
    match error.find_root() {
        DataFusionError::External(error) => error.downcast_ref(),
        _ => None,
    }
}

#[derive(Debug)]
struct Udf {
    callee: Callee,
    signature: Signature,
}

impl ScalarUDFImpl for Udf {
    fn name(&self) -> &str {
        self.callee.name()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        match (&self.callee, arguments) {
            (Callee::Program(function), _) => Ok(arrays::data_type(function.returns())),
            (Callee::Model(None), _) => plan_err!(
                "{AI_FILTER} sends rows to a model, and none is named; give --llm-url and \
                 --llm-model"
            ),
            (_, [question, _, ..]) if question.is_string() || question.is_null() => {
                Ok(DataType::Boolean)
            }
            _ => plan_err!(
                "{AI_FILTER} takes a question and at least one value, as in \
                 {AI_FILTER}('Is this review angry?', text)"
            ),
        }
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        internal_err!("{} must be awaited", self.name())
    }
}

#[async_trait]
impl AsyncScalarUDFImpl for Udf {
    async fn invoke_async_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let rows = call.number_rows;
        let columns: Vec<ArrayRef> =
            call.args.into_iter().map(|column| column.into_array(rows)).collect::<Result<_>>()?;
        let results = match (&self.callee, columns.as_slice()) {
            (Callee::Program(function), _) => {
                let values = function.call(&arrays::arguments(&columns, rows)?).await;
                arrays::results(function.returns(), &values.map_err(external)?)
            }
            (Callee::Model(Some(service)), [questions, data @ ..]) => {
                let values = ask(service, questions, &arrays::arguments(data, rows)?).await?;
                arrays::results(Type::Boolean, &values)
            }
            _ => return internal_err!("a call of {AI_FILTER} was planned that cannot be made"),
        };
        Ok(ColumnarValue::Array(results))
    }
}

/// The question is nearly always a constant, but may come from a column.
async fn ask(service: &Service, questions: &ArrayRef, data: &[Arguments]) -> Result<Vec<Value>> {
    let questions = cast(questions, &DataType::Utf8View)?;
    let mut groups: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (row, question) in questions.as_string_view().iter().enumerate() {
        match question {
            Some(text) if text.trim().is_empty() => {
                return exec_err!("the question of {AI_FILTER} is empty");
            }
            Some(text) => groups.entry(text).or_default().push(row),
            None => {}
        }
    }
    let answers = try_join_all(groups.iter().map(|(question, rows)| {
        let function = service.question(question);
        let data: Vec<Arguments> = rows.iter().map(|&row| data[row].clone()).collect();
        async move { function.call(&data).await.map_err(external) }
    }));
    let mut values = vec![Value::Null; data.len()];
    for (&row, value) in groups.values().flatten().zip(answers.await?.into_iter().flatten()) {
        values[row] = value;
    }
    Ok(values)
}

/// A run has one function of each name.
impl PartialEq for Udf {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Udf {}

impl Hash for Udf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}
