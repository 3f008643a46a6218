//! Programs and models as functions on the tables of a PostgreSQL server.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::{BoxFuture, try_join_all};
use pao_functions::{Arguments, Error, FILE_FIELD, Function, Service, Task, Type, Value};
use pao_postgres::{Argument, ClientError, ClientFunction, ClientFunctions, Resolved, Returns};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::advice::with_advice;
use super::builtin::Builtin;
use super::registry::Functions;
use super::udf::{Callee, Models};

const AI_FILE: &str = "ai_file";

#[derive(Debug)]
pub(super) struct OnServer {
    callees: Vec<Callee>,
    costs: BTreeMap<String, f64>,
    jobs: u32,
}

/// A callee with the constant arguments of one site.
#[derive(Debug)]
pub(super) struct Bound {
    pub(super) callee: Callee,
    /// Each argument but `model`, if it is constant.
    arguments: Vec<Option<Box<RawValue>>>,
    fields: Vec<String>,
    model: Option<String>,
    cost: Option<f64>,
    /// What answers all its calls, unless that depends on the row.
    pub(super) function: Option<Function>,
}

/// The calls of one task: its function, their places and their arguments.
type Group = (Option<Function>, Vec<usize>, Vec<Arguments>);

impl OnServer {
    pub(super) fn new(functions: &Functions) -> Self {
        let is_usable =
            |callee: &Callee| !matches!(callee, Callee::Model(_, Models { service: None, .. }));
        let callees = functions.callees().filter(is_usable).collect();
        Self { callees, costs: functions.costs.clone(), jobs: functions.jobs }
    }

    fn models(&self) -> Option<&Models> {
        self.callees.iter().find_map(|callee| {
            if let Callee::Model(_, models) = callee { Some(models) } else { None }
        })
    }
}

impl ClientFunctions for OnServer {
    fn has(&self, name: &str) -> bool {
        self.callees.iter().any(|callee| callee.name() == name)
            || name == AI_FILE && self.models().is_some()
    }

    fn resolve(&self, name: &str, arguments: &[Argument]) -> Result<Resolved, String> {
        let Some(callee) = self.callees.iter().find(|callee| callee.name() == name) else {
            return match (self.models().is_some_and(|models| models.has_media), arguments.len()) {
                (true, 1) => Ok(Resolved::Tag(FILE_FIELD.into())),
                (true, _) => {
                    Err("ai_file takes one path, as in ai_file('pictures/cat.png')".into())
                }
                _ => {
                    Err("ai_file reads only from the folder that --media DIR names; give it".into())
                }
            };
        };
        let bound = Bound::new(callee.clone(), arguments, self.costs.get(name).copied());
        Ok(Resolved::Function(Arc::new(bound?)))
    }

    fn jobs(&self) -> u32 {
        self.jobs
    }
}

impl Bound {
    pub(super) fn of(function: &dyn ClientFunction) -> Option<&Self> {
        (function as &dyn Any).downcast_ref()
    }

    fn new(callee: Callee, mut arguments: &[Argument], cost: Option<f64>) -> Result<Self, String> {
        let mut model = None;
        if let (Callee::Model(..), [others @ .., last]) = (&callee, arguments)
            && last.name() == Some("model")
        {
            let name = last.constant().and_then(|json| serde_json::from_str(json).ok());
            (arguments, model) = (others, Some(name.ok_or("model => takes a name in quotes")?));
        }
        if let Some(name) = arguments.iter().find_map(Argument::name) {
            return Err(format!("{} has no argument named {name}", callee.name()));
        }
        let constant =
            |argument: &Argument| RawValue::from_string(argument.constant()?.into()).ok();
        let constants = arguments.iter().map(constant).collect();
        let mut bound =
            Self { callee, arguments: constants, fields: Vec::new(), model, cost, function: None };
        let (builtin, service) = match &bound.callee {
            Callee::Model(builtin, models) => (*builtin, models.service.clone()),
            own => return Ok(Self { function: own.function(&[]), ..bound }),
        };
        let [settings, _] = builtin.places(arguments.len()).ok_or_else(|| builtin.usage())?;
        if builtin == Builtin::Extract {
            let fields = arguments[1].constant().and_then(|json| serde_json::from_str(json).ok());
            bound.fields = fields.ok_or_else(|| builtin.usage())?;
        }
        let settings =
            bound.arguments[settings].iter().map(Option::as_deref).collect::<Option<Vec<_>>>();
        if let Some((settings, service)) = settings.zip(service) {
            let function = bound.task(builtin, &service, &settings);
            bound.function = function.map_err(|error| format!("{:#}", with_advice(error)))?;
        }
        Ok(bound)
    }

    /// What does the task that these settings describe. `None` if one of them is NULL.
    fn task(
        &self,
        builtin: Builtin,
        service: &Service,
        settings: &[&RawValue],
    ) -> Result<Option<Function>, Error> {
        let settings = settings.iter().map(|setting| setting.get().parse());
        let settings: Vec<Json> = settings.collect::<Result<_, _>>().map_err(unreadable)?;
        let task = builtin.task(&settings, &self.fields)?;
        task.map(|task| service.function(&self.model.iter().fold(task, Task::with_model)))
            .transpose()
    }

    async fn answers(&self, calls: &[String]) -> Result<Vec<Value>, Error> {
        let mut groups: BTreeMap<Vec<&str>, Group> = BTreeMap::new();
        for (row, call) in calls.iter().enumerate() {
            let mut variables =
                serde_json::from_str::<Vec<&RawValue>>(call).map_err(unreadable)?.into_iter();
            let all: Vec<_> = self
                .arguments
                .iter()
                .filter_map(|a| a.as_deref().or_else(|| variables.next()))
                .collect();
            let places = if let Callee::Model(builtin, _) = self.callee {
                builtin.places(all.len())
            } else {
                None
            };
            let [settings, values] =
                places.unwrap_or([0..0, 0..all.len()]).map(|places| &all[places]);
            let group =
                groups.entry(settings.iter().map(|setting| setting.get()).collect()).or_default();
            if group.1.is_empty() {
                group.0 = match &self.callee {
                    Callee::Model(builtin, Models { service: Some(service), .. }) => {
                        self.task(*builtin, service, settings)?
                    }
                    _ => self.function.clone(),
                };
            }
            group.1.push(row);
            group.2.push(Arguments::new(values)?);
        }
        let mut asked = Vec::new();
        for (function, _, arguments) in groups.values() {
            asked.push(ask(function.as_ref(), arguments));
        }
        let answers = try_join_all(asked).await?;
        let mut values = vec![Value::Null; calls.len()];
        for (&row, value) in
            groups.values().flat_map(|group| &group.1).zip(answers.into_iter().flatten())
        {
            values[row] = value;
        }
        Ok(values)
    }

    /// An answer as the server reads it.
    fn text(&self, value: Value) -> Result<Option<String>, ClientError> {
        let text = match value {
            Value::Null => return Ok(None),
            Value::Text(text) => text.to_string(),
            Value::Double(number) if !number.is_finite() => number.to_string(),
            Value::Fields(values) => {
                let object: Json = self.fields.iter().zip(values.iter().cloned()).collect();
                object.to_string()
            }
            other => serde_json::to_string(&other)?,
        };
        Ok(Some(text))
    }
}

impl ClientFunction for Bound {
    fn returns(&self) -> Returns {
        match &self.callee {
            Callee::Model(Builtin::Filter, _) => Returns::Boolean,
            Callee::Model(Builtin::Score, _) => Returns::Double,
            Callee::Model(Builtin::Extract, _) => Returns::Fields(self.fields.clone()),
            _ => match self.function.as_ref().map(Function::returns) {
                Some(Type::Boolean) => Returns::Boolean,
                Some(Type::BigInt) => Returns::BigInt,
                Some(Type::Double) => Returns::Double,
                _ => Returns::Text,
            },
        }
    }

    fn stated_price(&self) -> Option<f64> {
        self.cost
    }

    fn measured_price(&self) -> f64 {
        self.callee.time(self.function.as_ref()).div_duration_f64(pao_postgres::ROW_TIME).max(1.0)
    }

    fn call<'a>(
        &'a self,
        calls: &'a [String],
    ) -> BoxFuture<'a, Result<Vec<Option<String>>, ClientError>> {
        Box::pin(async move {
            self.answers(calls).await?.into_iter().map(|value| self.text(value)).collect()
        })
    }

    fn is_fatal(&self, error: &ClientError) -> bool {
        error.downcast_ref().is_some_and(Error::ends_run)
    }
}

async fn ask(function: Option<&Function>, calls: &[Arguments]) -> Result<Vec<Value>, Error> {
    match function {
        Some(function) => function.call(calls).await,
        None => Ok(vec![Value::Null; calls.len()]),
    }
}

fn unreadable(error: serde_json::Error) -> Error {
    Error::Arguments(Arc::new(error))
}
