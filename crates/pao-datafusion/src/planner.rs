//! The entry point.

use std::collections::BTreeMap;

use datafusion::error::DataFusionError;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use pao_core::Settings;
use pao_cost::Model;

use crate::calls::Calls;
use crate::engine::Engine;
use crate::forecast::forecast;
use crate::prepare::{prepare, released, unheld};
use crate::rewrite::{Findings, Rewriter};
use crate::{Error, Explanation, Function, Planned};

/// Plans the queries of any DataFusion session so that its functions are called least.
///
/// Every scalar function that is not DataFusion's own is opaque: it is sampled, moved, and called
/// at most once for each distinct argument. A volatile one is left alone unless it is
/// [named](Self::with_function).
#[derive(Debug, Clone)]
pub struct Planner {
    pub(crate) settings: Settings,
    pub(crate) seed: u64,
    pub(crate) model: Model,
    functions: BTreeMap<String, Function>,
}

impl Default for Planner {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

impl Planner {
    /// A planner that asks this of each block. It also stops sampling once that no longer pays.
    pub fn new(settings: Settings) -> Self {
        Self { settings, seed: 0, model: Model::Hash, functions: BTreeMap::new() }
    }

    /// Chooses the samples. The default is 0.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Prices joins by this model. The default is [`Model::Hash`].
    #[must_use]
    pub fn with_cost_model(mut self, model: Model) -> Self {
        self.model = model;
        self
    }

    /// Makes the function of this name opaque even if it is volatile, and gives its options.
    #[must_use]
    pub fn with_function(mut self, name: impl Into<String>, function: Function) -> Self {
        self.functions.insert(name.into(), function);
        self
    }

    /// Measures, samples and plans a query for execution. `query` must not have been optimized.
    ///
    /// Tables are read here and again by [`Planned::execute`], and must not change in between.
    /// Where the input of a block calls functions itself, those calls are made here.
    pub async fn plan(&self, state: &SessionState, query: LogicalPlan) -> Result<Planned, Error> {
        let mut engine = Engine::new(state);
        let (plan, calls, findings) = self.rewrite(&mut engine, query, true).await?;
        if findings.stops_early {
            // With one partition rows arrive in one order, so a rerun makes the same calls.
            engine.state.config_mut().options_mut().execution.target_partitions = 1;
        }
        let physical = engine.physical(plan).await?;
        Ok(Planned::new(engine, physical, calls.callees, findings))
    }

    /// Plans a query without executing any of it: the only calls made are samples.
    pub async fn explain(
        &self,
        state: &SessionState,
        query: LogicalPlan,
    ) -> Result<Explanation, Error> {
        let mut engine = Engine::new(state);
        let (plan, calls, findings) = self.rewrite(&mut engine, query, false).await?;
        let forecast = forecast(&engine, &plan, &calls.callees, findings.expected).await?;
        // A query that DataFusion cannot run must fail here too.
        engine.physical(plan).await?;
        Ok(Explanation { blocks: findings.blocks, notes: findings.notes, forecast })
    }

    async fn rewrite(
        &self,
        engine: &mut Engine,
        query: LogicalPlan,
        will_run: bool,
    ) -> Result<(LogicalPlan, Calls, Findings), Error> {
        self.validate(&query)?;
        let mut calls = Calls::new(self.functions.clone(), &engine.state.runtime_env().memory_pool);
        let plan = prepare(&engine.state, &mut calls, query.clone())?;
        for callee in &calls.callees {
            callee.settle_price();
        }
        if calls.callees.iter().any(|callee| callee.is_dear()) {
            // Samples cost money, which is lost on a query that DataFusion cannot run.
            let refusal = engine.physical(released(plan.clone())?).await.err();
            let is_final =
                |e: &DataFusionError| matches!(e.find_root(), DataFusionError::NotImplemented(_));
            refusal.filter(is_final).map_or(Ok(()), Err)?;
        }
        let note = |name: &String| {
            format!("{name} is volatile, so it is not sampled, moved or remembered unless named.")
        };
        let mut notes: Vec<_> = calls.volatile.iter().map(note).collect();
        let findings = Findings { notes: notes.clone(), ..Findings::default() };
        let mut rewriter =
            Rewriter { planner: self, engine, memo: &calls.memo, will_run, findings };
        let plan = rewriter.query(plan).await?;
        let findings = rewriter.findings;
        calls.memo.check()?;
        let Some(cause) = &findings.unguarded else { return Ok((plan, calls, findings)) };
        notes.push(format!(
            "The query runs as written and is not certified: in another order it fails ({cause})."
        ));
        engine.as_written = true;
        let plan = unheld(&engine.state, &mut calls, query)?;
        Ok((plan, calls, Findings { notes, ..Findings::default() }))
    }

    fn validate(&self, query: &LogicalPlan) -> Result<(), Error> {
        self.settings.validate()?;
        for (name, function) in &self.functions {
            if let Some(cost) = function.cost.filter(|cost| !cost.is_finite() || *cost < 0.0) {
                return Err(Error::Cost { function: name.clone(), cost });
            }
        }
        Err(Error::NotAQuery(match query {
            LogicalPlan::Ddl(statement) => statement.name().to_owned(),
            LogicalPlan::Dml(statement) => statement.name().to_owned(),
            LogicalPlan::Statement(statement) => statement.name().to_owned(),
            LogicalPlan::Copy(_) => "Copy".into(),
            LogicalPlan::Explain(_) | LogicalPlan::Analyze(_) => "Explain".into(),
            _ => return Ok(()),
        }))
    }
}
