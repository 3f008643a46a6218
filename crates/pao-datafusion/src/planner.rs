//! The entry point.

use std::collections::BTreeMap;

use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use pao_core::Settings;
use pao_cost::Model;

use crate::error::Error;
use crate::function::Function;
use crate::options::Options;
use crate::planned::{Explanation, Planned};
use crate::run::Run;

/// Plans the queries of any DataFusion session so that its functions are called least.
///
/// Every scalar function that is not DataFusion's own is opaque: it is called only where the
/// result needs it, and at most once for each distinct argument. A volatile one is left alone unless it is
/// [named](Self::with_function).
#[derive(Debug, Clone)]
pub struct Planner {
    options: Options,
}

impl Default for Planner {
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

impl Planner {
    /// A planner that asks this of each query. It also stops sampling once that no longer pays.
    pub fn new(settings: Settings) -> Self {
        let functions = BTreeMap::new();
        Self { options: Options { settings, seed: 0, model: Model::Hash, jobs: 1, functions } }
    }

    /// Chooses the samples. The default is 0.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Prices joins by this model. The default is [`Model::Hash`].
    #[must_use]
    pub fn with_cost_model(mut self, model: Model) -> Self {
        self.options.model = model;
        self
    }

    /// Keeps this many calls under way while a search goes on, as under a `LIMIT`. A search may
    /// then make as many needless calls. The default is 1.
    #[must_use]
    pub fn with_jobs(mut self, jobs: u32) -> Self {
        self.options.jobs = jobs;
        self
    }

    /// Makes the function of this name opaque even if it is volatile, and gives its options.
    #[must_use]
    pub fn with_function(mut self, name: impl Into<String>, function: Function) -> Self {
        self.options.functions.insert(name.into(), function);
        self
    }

    /// Measures, samples and plans a query for execution. `query` must not have been optimized.
    ///
    /// The only calls made here are samples. Tables may be read here and again by
    /// [`Planned::execute`], and must not change in between.
    pub async fn plan(&self, state: &SessionState, query: LogicalPlan) -> Result<Planned, Error> {
        self.validate(&query)?;
        Ok(Planned::new(Run::start(&self.options, state, query, false).await?))
    }

    /// Plans a query, and samples on until the calls of a run can be forecast narrowly.
    pub async fn explain(
        &self,
        state: &SessionState,
        query: LogicalPlan,
    ) -> Result<Explanation, Error> {
        self.validate(&query)?;
        Ok(Explanation::new(&Run::start(&self.options, state, query, true).await?))
    }

    fn validate(&self, query: &LogicalPlan) -> Result<(), Error> {
        self.options.settings.validate()?;
        for (name, function) in &self.options.functions {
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
