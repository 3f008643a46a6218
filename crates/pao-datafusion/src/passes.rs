//! The passes that a query goes through, in order.
//!
//! | pass | module |
//! |---|---|
//! | Draw a volatile subquery once if it is read twice | here |
//! | Work around DataFusion's faults, find the call sites, optimize | [`prepare`](crate::prepare) |
//! | Decide whether calls are worth saving | [`placement`](crate::placement) |
//! | Order the joins | [`ordering`](crate::ordering) |
//! | Run without the calls, and sample | [`demand`](crate::demand) |
//! | Make the calls, and certify them | [`demand`](crate::demand) |
//! | Run the rest | [`engine`](crate::engine) |

use std::sync::{Arc, Mutex, OnceLock};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::{Transformed, TreeNodeRecursion};
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{ExecutionPlan, execute_stream};

use crate::answers::{Answers, in_place};
use crate::bill::{Account, Bill};
use crate::block::Tools;
use crate::calls::{Callee, Calls, Deferral};
use crate::demand::{Demand, NEEDED};
use crate::effects::Effects;
use crate::engine::Engine;
use crate::error::failed;
use crate::options::Options;
use crate::ordering::{Findings, Ordering, cause, is_of_a_row};
use crate::placement::are_calls_cheap;
use crate::prepare::{prepare, without_barriers};
use crate::sync::lock;

/// What the passes have found so far, for whoever drives them.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) schema: Option<SchemaRef>,
    pub(crate) findings: Findings,
    pub(crate) callees: Vec<Arc<Callee>>,
    pub(crate) notes: Vec<String>,
    /// The first calls as planned, and whether they are also the last.
    pub(crate) sampled: Option<(pao_planner::Bill, bool)>,
    pub(crate) promised: Option<Bill>,
}

pub(crate) struct Passes {
    options: Options,
    engine: Arc<Engine>,
    calls: Calls,
    pub(crate) demand: Demand,
    pub(crate) progress: Arc<Mutex<Progress>>,
    pub(crate) paid: Arc<OnceLock<Bill>>,
}

/// What is left to run once the passes are through.
pub(crate) enum Rest {
    /// The whole query, with any calls inside its operators.
    Whole(Arc<dyn ExecutionPlan>),
    /// A plan that reads the answers.
    Answered(LogicalPlan, Answers),
}

impl Rest {
    pub(crate) async fn start(self, engine: &Engine) -> Result<SendableRecordBatchStream> {
        match self {
            Self::Whole(plan) => execute_stream(plan, engine.state.task_ctx()),
            Self::Answered(plan, answers) => {
                // Answers are only read from here on, so sorts and joins get most of the memory.
                let room = engine.limit().map_or(usize::MAX / 2, |all| all / 4);
                answers.lineage().shrink_to(room).map_err(failed)?;
                engine.run_with(plan, false, answers.longest()).await
            }
        }
    }
}

impl Passes {
    pub(crate) fn new(options: &Options, engine: &Arc<Engine>, is_forecast: bool) -> Result<Self> {
        let (mut demand, progress) =
            (Demand::new(engine, options)?, Arc::<Mutex<Progress>>::default());
        let shared = Arc::clone(&progress);
        demand.is_forecast = is_forecast;
        demand.pause =
            Some(Box::new(move |bill, is_last| lock(&shared).sampled = Some((bill, is_last))));
        Ok(Self {
            calls: Calls::new(options.functions.clone(), is_forecast),
            options: options.clone(),
            engine: Arc::clone(engine),
            demand,
            progress,
            paid: Arc::default(),
        })
    }

    /// It yields once the first calls are sampled, so that its driver can stop there.
    pub(crate) async fn run(mut self, query: LogicalPlan) -> Result<Rest> {
        let query = self.draw_once(query).await?;
        let mut deferral = Deferral::None;
        loop {
            let error = match self.attempt(query.clone(), deferral).await {
                Ok(rest) => return Ok(rest),
                Err(DataFusionError::Context(mark, error)) if mark == NEEDED => return Err(*error),
                Err(error) => error,
            };
            // Cheap work runs ahead of the calls and joins that may be there to guard it.
            let Some(next) = deferral.next().filter(|_| is_of_a_row(&error)) else {
                return Err(error);
            };
            if std::mem::replace(&mut deferral, next) == Deferral::None {
                let note = format!(
                    "The query runs as written: in another order it fails ({}).",
                    cause(&error)
                );
                lock(&self.progress).notes.push(note);
            }
            self.demand.start_again();
        }
    }

    async fn attempt(&mut self, query: LogicalPlan, deferral: Deferral) -> Result<Rest> {
        let mut plan = self.find_calls(query, deferral).await?;
        let (engine, callees) = (&self.engine, &self.calls.callees);
        let is_ordered = deferral == Deferral::None;
        let are_calls_cheap = callees.is_empty()
            || is_ordered
                && are_calls_cheap(
                    engine,
                    &self.demand.answers,
                    &without_barriers(plan.clone())?,
                    callees,
                )
                .await?;

        let tools = tools(&self.options, engine);
        let mut ordering = Ordering { tools, are_calls_cheap, findings: Findings::default() };
        if is_ordered {
            plan = ordering.query(plan).await?;
        }
        self.demand.filters_first = ordering.findings.has_large_join;
        lock(&self.progress).findings = ordering.findings;
        // A forecast must not run the user's volatile functions.
        let must_not_run = self.demand.is_forecast && !self.calls.volatile.is_empty();
        if must_not_run
            || are_calls_cheap && (self.demand.answers.sites() == 0 || !callees.is_empty())
        {
            return engine.physical(plan).await.map(Rest::Whole);
        }

        let plan = self.demand.plan_of(&plan).await?;
        self.demand.make_calls(true).await?;
        if let Some(bill) = self.demand.certify().await {
            let (progress, doubt) =
                (lock(&self.progress), lock(&self.demand.doubts).first().cloned());
            let (answers, callees, before) =
                (&self.demand.answers, &progress.callees, progress.promised.as_ref());
            let alpha = self.options.settings.alpha().get();
            self.paid.get_or_init(|| {
                Bill::new(&bill, Account { answers, callees, alpha, doubt, before, is_paid: true })
            });
        }
        Ok(Rest::Answered(plan, self.demand.answers.clone()))
    }

    /// The optimized plan, with an opaque UDF for each call.
    async fn find_calls(&mut self, query: LogicalPlan, deferral: Deferral) -> Result<LogicalPlan> {
        let source = in_place(&self.demand.answers);
        let plan = prepare(&self.engine.state, &mut self.calls, query, deferral, &source)?;
        if !self.calls.callees.is_empty() && lock(&self.progress).schema.is_none() {
            // Samples cost money, which is lost on a query that DataFusion cannot run.
            let schema = self.engine.physical(without_barriers(plan.clone())?).await?.schema();
            lock(&self.progress).schema = Some(schema);
        }
        let mut progress = lock(&self.progress);
        for callee in &self.calls.callees {
            callee.settle_price(false);
            if !progress.callees.iter().any(|known| Arc::ptr_eq(known, callee)) {
                progress.callees.push(Arc::clone(callee));
            }
        }
        for name in &self.calls.volatile {
            let note = format!(
                "{name} is volatile, so it is not sampled, moved or remembered unless named."
            );
            self.demand.disclaim_unless(false, &format!("the calls of {name} are not planned"));
            if !progress.notes.contains(&note) {
                progress.notes.push(note);
            }
        }
        Ok(plan)
    }

    /// DataFusion runs a common table expression once for each mention. Where that could give other
    /// rows each time, it is run here, and all mentions read those rows.
    async fn draw_once(&mut self, mut query: LogicalPlan) -> Result<LogicalPlan> {
        while let Some(shared) = volatile_and_shared(&query)? {
            self.find_calls(query.clone(), Deferral::None).await?;
            let plan = self.find_calls((*shared).clone(), Deferral::None).await?;
            let kept = Arc::new(self.demand.kept(&without_barriers(plan)?).await?);
            let replace = |node: LogicalPlan| match node {
                LogicalPlan::SubqueryAlias(mut alias) if alias.input == shared => {
                    alias.input = Arc::clone(&kept);
                    Ok(Transformed::new(
                        LogicalPlan::SubqueryAlias(alias),
                        true,
                        TreeNodeRecursion::Jump,
                    ))
                }
                other => Ok(Transformed::no(other)),
            };
            query = query.transform_down_with_subqueries(replace)?.data;
        }
        Ok(query)
    }
}

/// The innermost body of a common table expression that is volatile and mentioned twice.
fn volatile_and_shared(query: &LogicalPlan) -> Result<Option<Arc<LogicalPlan>>> {
    let (mut seen, mut found) = (Vec::new(), None);
    query.apply_with_subqueries(|node| {
        if let LogicalPlan::SubqueryAlias(alias) = node {
            let is_volatile = || Effects::of(&alias.input).is_ok_and(|e| e.draws);
            let is_closed = || alias.input.all_out_ref_exprs().is_empty();
            if seen.contains(alias) && is_volatile() && is_closed() {
                found = Some(Arc::clone(&alias.input));
            }
            seen.push(alias.clone());
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    Ok(found)
}

pub(crate) fn tools<'a>(options: &'a Options, engine: &'a Engine) -> Tools<'a> {
    Tools { engine, settings: &options.settings, cost_model: options.model, seed: options.seed }
}
