//! A session with functions that record their calls.

use std::collections::HashSet;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, ScalarValue};
use datafusion::execution::SessionStateBuilder;
use datafusion::logical_expr::async_udf::{AsyncScalarUDF, AsyncScalarUDFImpl};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use datafusion::physical_plan::common::collect;
use datafusion::prelude::{SessionConfig, SessionContext};
use pao_datafusion::sql::Query;
use pao_datafusion::{Error, Explanation, Function, Planned, Planner};

pub(crate) const DEAR: f64 = 5_000.0;

type Body = dyn Fn(&[ScalarValue]) -> Result<ScalarValue> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Recorder {
    name: String,
    signature: Signature,
    returns: DataType,
    body: Arc<Body>,
    log: Arc<Mutex<Vec<Vec<ScalarValue>>>>,
}

impl Recorder {
    pub(crate) fn new(
        name: &str,
        returns: DataType,
        body: impl Fn(&[ScalarValue]) -> Result<ScalarValue> + Send + Sync + 'static,
    ) -> Self {
        let signature = Signature::variadic_any(Volatility::Immutable);
        Self { name: name.into(), signature, returns, body: Arc::new(body), log: Arc::default() }
    }

    /// A test of the last argument, which is a number. NULL gives NULL.
    pub(crate) fn test(name: &str, test: impl Fn(i64) -> bool + Send + Sync + 'static) -> Self {
        Self::new(name, DataType::Boolean, move |args| Ok(number(args).map(&test).into()))
    }

    /// True for about this share of all arguments, independently of other functions.
    pub(crate) fn draw(name: &'static str, share: f64) -> Self {
        Self::new(name, DataType::Boolean, move |args| Ok((draw(name, args) < share).into()))
    }

    pub(crate) fn volatile(mut self) -> Self {
        self.signature.volatility = Volatility::Volatile;
        self
    }

    /// A function of the same name that gives the same answers to the calls that this one has had,
    /// and otherwise those to other arguments.
    pub(crate) fn with_other_answers(&self) -> Self {
        let (asked, body): (HashSet<_>, _) =
            (self.log().iter().map(|a| text(a)).collect(), self.body.clone());
        Self::new(&self.name, self.returns.clone(), move |args| match asked.contains(&text(args)) {
            true => body(args),
            false => body(&[ScalarValue::from((draw("other", args) * 99.0) as i64)]),
        })
    }

    pub(crate) fn udf(&self, is_async: bool) -> ScalarUDF {
        if is_async {
            AsyncScalarUDF::new(Arc::new(self.clone())).into_scalar_udf()
        } else {
            ScalarUDF::new_from_impl(self.clone())
        }
    }

    pub(crate) fn log(&self) -> Vec<Vec<ScalarValue>> {
        self.log.lock().unwrap().clone()
    }

    pub(crate) fn calls(&self) -> usize {
        self.log.lock().unwrap().len()
    }

    pub(crate) fn repeats(&self) -> usize {
        self.calls() - self.log().into_iter().collect::<HashSet<_>>().len()
    }

    pub(crate) fn reset(&self) {
        self.log.lock().unwrap().clear();
    }
}

fn text(args: &[ScalarValue]) -> Vec<String> {
    args.iter().map(ToString::to_string).collect()
}

pub(crate) fn number(args: &[ScalarValue]) -> Option<i64> {
    args.last().unwrap().to_string().parse().ok()
}

/// A number from 0 to 1 that depends only on the name and the arguments' text.
pub(crate) fn draw(name: &str, args: &[ScalarValue]) -> f64 {
    let text = args.iter().fold(name.to_owned(), |text, arg| format!("{text}|{arg}"));
    let digest = blake3::hash(text.as_bytes());
    f64::from(u32::from_le_bytes(digest.as_bytes().as_chunks().0[0])) / f64::from(u32::MAX)
}

impl ScalarUDFImpl for Recorder {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.returns.clone())
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let mut answers = Vec::new();
        for row in 0..args.number_rows {
            let value = |arg: &ColumnarValue| match arg {
                ColumnarValue::Scalar(value) => value.clone(),
                ColumnarValue::Array(array) => ScalarValue::try_from_array(array, row).unwrap(),
            };
            let values: Vec<_> = args.args.iter().map(value).collect();
            self.log.lock().unwrap().push(values.clone());
            answers.push((self.body)(&values)?);
        }
        Ok(ColumnarValue::Array(match answers[..] {
            [] => datafusion::arrow::array::new_empty_array(&self.returns),
            _ => ScalarValue::iter_to_array(answers)?,
        }))
    }
}

#[async_trait]
impl AsyncScalarUDFImpl for Recorder {
    async fn invoke_async_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        tokio::task::yield_now().await;
        self.invoke_with_args(args)
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl PartialEq for Recorder {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Recorder {}

impl Hash for Recorder {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

pub(crate) struct Session {
    pub(crate) context: SessionContext,
    pub(crate) planner: Planner,
    /// Whether queries are in the dialect of `pao-cli`, and not planned by DataFusion.
    pub(crate) has_own_dialect: bool,
    is_async: bool,
}

impl Session {
    /// One session with sync functions, and one with async ones.
    pub(crate) fn both() -> [Self; 2] {
        [false, true]
            .map(|is_async| Self::with(SessionContext::new_with_config(config()), is_async))
    }

    pub(crate) fn new() -> Self {
        Self::with(SessionContext::new_with_config(config()), true)
    }

    pub(crate) fn with(context: SessionContext, is_async: bool) -> Self {
        Self { context, planner: Planner::default(), has_own_dialect: false, is_async }
    }

    /// A table of `rows` rows, whose columns are computed from `id`.
    pub(crate) async fn table(&self, name: &str, rows: usize, columns: &str) {
        let ids = format!("(SELECT value AS id FROM range({rows}))");
        let sql = format!("CREATE TABLE {name} AS SELECT {columns} FROM {ids}");
        self.context.sql(&sql).await.unwrap().collect().await.unwrap();
    }

    /// Registers a function without naming it to the planner.
    pub(crate) fn register(&self, function: Recorder) -> Recorder {
        self.context.register_udf(function.udf(self.is_async));
        function
    }

    pub(crate) fn named(&mut self, function: Recorder, options: Function) -> Recorder {
        self.planner = self.planner.clone().with_function(&function.name, options);
        self.register(function)
    }

    pub(crate) fn expensive(&mut self, function: Recorder) -> Recorder {
        self.named(function, Function::new().with_cost(DEAR))
    }

    pub(crate) async fn plan(&self, sql: &str) -> Result<Planned, Error> {
        let state = self.context.state();
        let plan = match self.has_own_dialect {
            true => Query::parse(sql)?.plan(&state).await?,
            false => state.create_logical_plan(sql).await?,
        };
        self.planner.plan(&state, plan).await
    }

    pub(crate) async fn explain(&self, sql: &str) -> Explanation {
        let state = self.context.state();
        self.planner.explain(&state, state.create_logical_plan(sql).await.unwrap()).await.unwrap()
    }

    pub(crate) async fn try_run(&self, sql: &str) -> Result<(Planned, Vec<String>), Error> {
        let planned = self.plan(sql).await?;
        let rows = lines(&collect(planned.execute()?).await?);
        Ok((planned, rows))
    }

    pub(crate) async fn run(&self, sql: &str) -> (Planned, Vec<String>) {
        self.try_run(sql).await.unwrap()
    }
}

pub(crate) fn config() -> SessionConfig {
    SessionConfig::new().with_target_partitions(3)
}

/// The same session without the rules by which DataFusion 55 may test another column of the same
/// name, drop a sort key, or mix up the keys on which NULL matches. It decides where plain
/// DataFusion's rows differ from the planner's.
pub(crate) fn without_faulty_rules(context: &SessionContext) -> SessionContext {
    let state = context.state();
    let mut rules = state.physical_optimizers().to_vec();
    rules.retain(|rule| !rule.name().starts_with("FilterPushdown"));
    let state = SessionStateBuilder::from(state).with_physical_optimizer_rules(rules);
    let context = SessionContext::new_with_state(state.build());
    for rule in ["eliminate_duplicated_expr", "eliminate_cross_join", "push_down_filter"] {
        assert!(context.remove_optimizer_rule(rule));
    }
    context
}

/// Each row as text, in the order given.
pub(crate) fn lines(batches: &[RecordBatch]) -> Vec<String> {
    let line = |batch: &RecordBatch, row| {
        let cell = |column: &datafusion::arrow::array::ArrayRef| match column.is_null(row) {
            true => "NULL".into(),
            false => array_value_to_string(column, row).unwrap(),
        };
        batch.columns().iter().map(cell).collect::<Vec<_>>().join(",")
    };
    batches.iter().flat_map(|b| (0..b.num_rows()).map(move |row| line(b, row))).collect()
}
