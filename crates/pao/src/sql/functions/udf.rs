//! Programs, closures and models as DataFusion functions, and what the planner needs to know of them.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DataFusionError, Result, ScalarValue, exec_err, internal_err, plan_err};
use datafusion::logical_expr::async_udf::{AsyncScalarUDF, AsyncScalarUDFImpl};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, TypeSignature,
    Volatility,
};
use futures::future::try_join_all;
use pao_datafusion::{ArgumentBytes, Hooks, ROW_TIME};
use pao_functions::{Arguments, Error, Function, Service, Value};
use serde_json::Value as Json;

use super::advice::with_advice;
use super::arrays::{self, external};
use super::builtin::{Builtin, Form, holds_files};
use super::closure::Closure;

/// What an input token is taken to cost, which puts models and programs on one scale.
const TOKEN_TIME: Duration = Duration::from_millis(1);

/// An output token counts as this many input tokens. It does not follow the user's prices, so that
/// giving or correcting them never changes a plan whose answers are stored.
const OUTPUT_WEIGHT: f64 = 4.0;

/// The answers from which a forecast learns the tokens of a byte. If one row in ten is long, they
/// miss the long ones once in 800 times.
const PILOT_CALLS: u64 = 64;

/// The time assumed for a program that has answered only once, together with its start.
const UNTIMED_CALL: Duration = Duration::from_millis(1);

#[derive(Debug, Clone)]
pub(super) enum Callee {
    Program(Function),
    Closure(Arc<Closure>),
    Model(Builtin, Models),
}

/// What the options have given the model functions.
#[derive(Debug, Clone)]
pub(super) struct Models {
    /// `None` if no service was named.
    pub(super) service: Option<Arc<Service>>,
    pub(super) has_media: bool,
}

impl Callee {
    pub(super) fn name(&self) -> &str {
        match self {
            Self::Program(function) => function.name(),
            Self::Closure(closure) => closure.function.name(),
            Self::Model(builtin, _) => builtin.name(),
        }
    }

    pub(super) fn udf(&self) -> ScalarUDF {
        let anything = vec![TypeSignature::Nullary, TypeSignature::VariadicAny];
        let signature = Signature::one_of(anything, Volatility::Stable);
        let udf = Udf { callee: self.clone(), signature };
        match self {
            Self::Closure(closure) if closure.may_be_cheap() => ScalarUDF::new_from_impl(udf),
            _ => AsyncScalarUDF::new(Arc::new(udf)).into_scalar_udf(),
        }
    }

    /// What a call is taken to cost, by the answers of its function so far.
    pub(super) fn time(&self, function: Option<&Function>) -> Duration {
        let price = function.map(Function::price).unwrap_or_default();
        match self {
            Self::Program(_) | Self::Closure(_) => price.time().unwrap_or(UNTIMED_CALL),
            Self::Model(..) if price.answers() == 0 => TOKEN_TIME * 100,
            Self::Model(..) => {
                TOKEN_TIME.mul_f64(price.input_tokens() + OUTPUT_WEIGHT * price.output_tokens())
            }
        }
    }

    /// What answers a call with these constant arguments, if they settle that.
    pub(super) fn function(&self, constants: &[Option<ScalarValue>]) -> Option<Function> {
        match self {
            Self::Program(function) => Some(function.clone()),
            Self::Closure(closure) => Some(closure.function.clone()),
            Self::Model(builtin, Models { service, .. }) => {
                let types: Vec<_> =
                    constants.iter().map(|c| Some(c.as_ref()?.data_type())).collect();
                let form = Form::new(*builtin, &types).ok()?;
                let settings = constants[form.settings.clone()].iter();
                let settings = settings.map(|constant| constant.as_ref()?.to_array().ok());
                let settings = arrays::arguments(&settings.collect::<Option<Vec<_>>>()?, 1).ok()?;
                function(service.as_ref()?, &form, settings[0].json()).ok()?
            }
        }
    }
}

impl Hooks for Callee {
    /// From what the answers cost when they were made, never from the planner's clock. A rerun
    /// finds the same answers in the store, and so takes the same samples and the same plan.
    fn price(&self, constants: &[Option<ScalarValue>], measured: Option<f64>) -> Option<f64> {
        measured?;
        let time = self.time(self.function(constants).as_ref());
        Some(time.div_duration_f64(ROW_TIME).max(1.0))
    }

    fn own_time(&self) -> Option<Duration> {
        let Self::Closure(closure) = self else { return None };
        closure.may_be_cheap().then(|| closure.function.price().time().unwrap_or_default())
    }

    fn is_strict(&self) -> bool {
        true
    }

    fn is_fatal(&self, error: &DataFusionError) -> bool {
        own_error(error).is_some_and(Error::ends_run)
    }

    fn pilot_calls(&self) -> u64 {
        if matches!(self, Self::Model(..)) { PILOT_CALLS } else { 0 }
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
        match &self.callee {
            Callee::Program(function) => Ok(arrays::data_type(function.returns())),
            Callee::Closure(closure) => Ok(arrays::data_type(closure.function.returns())),
            Callee::Model(builtin, models) => Ok(models.check(*builtin, arguments)?.1.returns()),
        }
    }

    /// Only a closure that may be cheap is called this way, since only so can it stay in the engine.
    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return internal_err!("{} must be awaited", self.name());
        };
        tokio::task::block_in_place(|| runtime.block_on(self.invoke_async_with_args(call)))
    }
}

#[async_trait]
impl AsyncScalarUDFImpl for Udf {
    async fn invoke_async_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let rows = call.number_rows;
        let values = match &self.callee {
            Callee::Program(function) => {
                let arguments = arrays::arguments(&columns(&call.args, rows)?, rows)?;
                function.call(&arguments).await.map_err(external)?
            }
            Callee::Closure(closure) => closure.call(&columns(&call.args, rows)?, rows).await?,
            Callee::Model(builtin, models) => {
                let types: Vec<_> = call.args.iter().map(ColumnarValue::data_type).collect();
                let (service, form) = models.check(*builtin, &types)?;
                ask(service, &form, &call.args, rows).await?
            }
        };
        Ok(ColumnarValue::Array(arrays::results(call.return_type(), &values)))
    }
}

impl Models {
    /// Whether a call with arguments of these types can be made.
    fn check(&self, builtin: Builtin, types: &[DataType]) -> Result<(&Service, Form)> {
        let Some(service) = &self.service else {
            let name = builtin.name();
            return plan_err!(
                "{name} sends rows to a model, and none is named; give --llm-url and --llm-model"
            );
        };
        let form = Form::new(builtin, &types.iter().cloned().map(Some).collect::<Vec<_>>())?;
        if !self.has_media && types.iter().any(holds_files) {
            return plan_err!("ai_file reads only from the folder that --media DIR names; give it");
        }
        if let Some(Err(error)) = form.model.as_ref().map(|name| service.check(name)) {
            return plan_err!("{:#}", with_advice(error));
        }
        Ok((service, form))
    }
}

/// The settings are nearly always constants, but may come from columns.
async fn ask(
    service: &Service,
    form: &Form,
    args: &[ColumnarValue],
    rows: usize,
) -> Result<Vec<Value>> {
    let data = arrays::arguments(&columns(&args[form.values.clone()], rows)?, rows)?;
    let varying = args.iter().filter(|arg| matches!(arg, ColumnarValue::Array(_)));
    let lengths = ArgumentBytes::measure(&columns(varying, rows)?, rows)?;
    let settings = &args[form.settings.clone()];
    let is_constant = settings.iter().all(|setting| matches!(setting, ColumnarValue::Scalar(_)));
    let distinct = if is_constant { 1 } else { rows };
    let settings = arrays::arguments(&columns(settings, distinct)?, distinct)?;
    let mut groups: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for row in 0..rows {
        groups.entry(settings[row % distinct].json()).or_default().push(row);
    }
    let answers = try_join_all(groups.iter().map(|(settings, rows)| {
        let measured = |&row: &usize| data[row].clone().with_length(lengths[row] as usize);
        let data: Vec<Arguments> = rows.iter().map(measured).collect();
        async move {
            // A bad setting in a column is the fault of its rows, which may not be needed.
            match function(service, form, settings).or_else(|error| exec_err!("{error}"))? {
                Some(function) => function.call(&data).await.map_err(external),
                None => Ok(vec![Value::Null; data.len()]),
            }
        }
    }));
    let mut values = vec![Value::Null; rows];
    for (&row, value) in groups.values().flatten().zip(answers.await?.into_iter().flatten()) {
        values[row] = value;
    }
    Ok(values)
}

/// What does the task that this JSON array of settings describes. `None` if one of them is NULL.
fn function(service: &Service, form: &Form, settings: &str) -> Result<Option<Function>, Error> {
    let settings: Vec<Json> =
        serde_json::from_str(settings).map_err(|error| Error::Arguments(Arc::new(error)))?;
    form.task(&settings)?.map(|task| service.function(&task)).transpose()
}

fn columns<'a>(
    args: impl IntoIterator<Item = &'a ColumnarValue>,
    rows: usize,
) -> Result<Vec<ArrayRef>> {
    args.into_iter().map(|column| column.to_array(rows)).collect()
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
