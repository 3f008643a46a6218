//! A function as a user defines it.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use pao_functions::{Arguments, Program, Type, Value};
use serde_json::Value as Json;

use super::arrays;
use super::builtin::Builtin;
use crate::error::{Error, ErrorKind};

/// What a closure fails with. It comes back as the [source](std::error::Error::source) of the
/// query's error. A [`pao::Error`](Error) of the kind `Interrupted` stops the query instead.
pub type CallError = Box<dyn std::error::Error + Send + Sync>;

/// A costly function for SQL: a closure or a program.
///
/// It must give equal answers for equal arguments, since pao moves, skips and remembers its calls.
/// A NULL argument gives NULL without a call.
#[derive(Debug, Clone)]
pub struct Function {
    name: String,
    pub(super) body: Body,
    pub(super) cost: Option<f64>,
    pub(super) version: Option<String>,
    pub(super) batch: Option<usize>,
    pub(super) is_concurrent: bool,
}

#[derive(Clone)]
pub(super) enum Body {
    Program(Program),
    Closure(Type, Arc<dyn Callable>),
}

/// A closure that takes many calls at a time, and can read them as Arrow arrays.
pub trait Callable: Send + Sync {
    /// Pushes one answer for each call, in order. An error is that of the first call without an
    /// answer or, if the function is [batched](Function::batched), of any such call.
    fn call(&self, calls: &Calls, answers: &mut Vec<Value>) -> Result<(), CallError>;
}

/// The arguments of some calls. None of them is NULL.
#[derive(Debug)]
pub struct Calls(pub(super) Form);

#[derive(Debug)]
pub(super) enum Form {
    Columns(Vec<ArrayRef>, usize),
    Json(Vec<Arguments>),
}

impl Function {
    /// A closure that gets the arguments of one call as JSON, as a program would. It runs on the
    /// thread that runs the query, unless there are several jobs.
    pub fn new<V: Into<Value>>(
        name: &str,
        returns: Type,
        closure: impl Fn(&[Json]) -> Result<V, CallError> + Send + Sync + 'static,
    ) -> Self {
        let closure = move |arguments: &[Json]| closure(arguments).map(Into::into);
        Self::from_callable(name, returns, RowByRow(closure))
    }

    /// The same for a [`Callable`].
    pub fn from_callable(name: &str, returns: Type, callable: impl Callable + 'static) -> Self {
        Self::with_body(name, Body::Closure(returns, Arc::new(callable)))
    }

    /// A program that reads one JSON array of arguments a line, and writes one JSON value a line.
    /// `command` is split into words as a shell would split it, and started without a shell.
    pub fn program(name: &str, returns: Type, command: &str) -> Result<Self, Error> {
        check_name(&sql_name(name))?;
        let program = Program::new(sql_name(name), command);
        let program =
            program.map_err(|error| Error::new(ErrorKind::BadInput, error.to_string()))?;
        Ok(Self::with_body(name, Body::Program(program.returning(returns))))
    }

    /// Gives the price of one call, in joined rows. By default it is measured.
    #[must_use]
    pub fn with_cost(self, cost: f64) -> Self {
        Self { cost: Some(cost), ..self }
    }

    /// Keeps a closure's answers in the session's [cache](crate::Cache), under its name, its type
    /// and this version. Change the version whenever the answers would change.
    #[must_use]
    pub fn with_version(self, version: impl Into<String>) -> Self {
        Self { version: Some(version.into()), ..self }
    }

    /// Says that a closure works on up to this many calls together. If it fails, it is given halves
    /// of them until the call is found.
    #[must_use]
    pub fn batched(self, calls: usize) -> Self {
        Self { batch: Some(calls), ..self }
    }

    /// Says that a closure mostly waits, so that it runs on 8 threads unless the jobs are set.
    #[must_use]
    pub fn concurrent(self) -> Self {
        Self { is_concurrent: true, ..self }
    }

    /// In lower case, as SQL reads an unquoted name.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_name(&self.name)?;
        let problem = match &self.body {
            Body::Closure(Type::Fields, _) => "returns boolean, bigint, double or text",
            _ if self.cost.is_some_and(|cost| !cost.is_finite() || cost < 0.0) => {
                "needs a cost of 0 or more"
            }
            _ if self.batch == Some(0) => "needs batches of at least one call",
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::BadInput, format!("function {} {problem}", self.name)))
    }

    fn with_body(name: &str, body: Body) -> Self {
        let (cost, version, batch, is_concurrent) = Default::default();
        Self { name: sql_name(name), body, cost, version, batch, is_concurrent }
    }
}

impl Calls {
    /// The number of calls.
    pub fn count(&self) -> usize {
        match &self.0 {
            Form::Columns(_, rows) => *rows,
            Form::Json(calls) => calls.len(),
        }
    }

    /// One array for each argument. `None` on a PostgreSQL server, which sends only JSON.
    pub fn columns(&self) -> Option<&[ArrayRef]> {
        if let Form::Columns(columns, _) = &self.0 { Some(columns) } else { None }
    }

    /// A JSON array of arguments for each call.
    pub fn json(&self) -> Result<Vec<String>, CallError> {
        let texts = |calls: &[Arguments]| calls.iter().map(|call| call.json().into()).collect();
        Ok(match &self.0 {
            Form::Columns(columns, rows) => texts(&arrays::arguments(columns, *rows)?),
            Form::Json(calls) => texts(calls),
        })
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Program(program) => program.fmt(f),
            Self::Closure(returns, _) => write!(f, "Closure({returns})"),
        }
    }
}

struct RowByRow<F>(F);

impl<F: Fn(&[Json]) -> Result<Value, CallError> + Send + Sync> Callable for RowByRow<F> {
    fn call(&self, calls: &Calls, answers: &mut Vec<Value>) -> Result<(), CallError> {
        for call in calls.json()? {
            answers.push(self.0(&serde_json::from_str::<Vec<Json>>(&call)?)?);
        }
        Ok(())
    }
}

fn sql_name(name: &str) -> String {
    name.trim().to_ascii_lowercase()
}

fn check_name(name: &str) -> Result<(), Error> {
    let refuse = |message: &str| Err(Error::new(ErrorKind::BadInput, message));
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || !name.chars().all(|c| c.is_alphanumeric() || c == '_')
    {
        return refuse("a function's name is a letter followed by letters, digits and underscores");
    }
    if name == Builtin::Filter.name() {
        return refuse(&format!("{name} is built in; choose another name"));
    }
    Ok(())
}
