//! What the planner returns.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::{ExecutionPlan, execute_stream};
use pao_core::Outcome;
use pao_optimizer::{JoinOptimizer, Plan};

use crate::calls::Callee;
use crate::engine::Engine;
use crate::rewrite::Findings;
use crate::{Error, Forecast, Report, Usage};

/// One block of inner joins and filters, with what was proven of its plan.
#[derive(Debug, Clone)]
pub struct Block {
    pub(crate) optimizer: JoinOptimizer,
    pub(crate) outcome: Outcome<Plan>,
}

impl Block {
    /// The optimizer, whose query holds the measured rows, selectivities and prices.
    pub fn optimizer(&self) -> &JoinOptimizer {
        &self.optimizer
    }

    /// The plan that runs, its samples and its guarantee.
    pub fn outcome(&self) -> &Outcome<Plan> {
        &self.outcome
    }
}

/// A query that was planned and not executed.
#[derive(Debug, Clone)]
pub struct Explanation {
    pub(crate) blocks: Vec<Block>,
    pub(crate) notes: Vec<String>,
    pub(crate) forecast: Vec<Forecast>,
}

impl Explanation {
    /// Whether every block has a certified plan, and nothing was left alone.
    pub fn certified(&self) -> bool {
        certified(&self.blocks, &self.notes)
    }

    /// The blocks that were measured and sampled, inner ones first.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// Sentences on what was left alone, and why.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The calls that a run would still make, for each function and set of constant arguments.
    pub fn forecast(&self) -> &[Forecast] {
        &self.forecast
    }
}

/// A query that is ready to run. It holds the answers of its samples.
pub struct Planned {
    engine: Engine,
    physical: Arc<dyn ExecutionPlan>,
    /// Each callee, with its calls before execution.
    callees: Vec<(Arc<Callee>, u64)>,
    findings: Findings,
    is_executed: AtomicBool,
}

impl Planned {
    pub(crate) fn new(
        engine: Engine,
        physical: Arc<dyn ExecutionPlan>,
        callees: Vec<Arc<Callee>>,
        findings: Findings,
    ) -> Self {
        let callees = callees.iter().map(|callee| (Arc::clone(callee), callee.calls())).collect();
        Self { engine, physical, callees, findings, is_executed: AtomicBool::new(false) }
    }

    /// Whether every block has a certified plan, and nothing was left alone. After a run,
    /// [`Report::warnings`] says where the rows contradicted what the certificate assumes.
    pub fn certified(&self) -> bool {
        certified(self.blocks(), self.notes())
    }

    /// The columns of the result.
    pub fn schema(&self) -> SchemaRef {
        self.physical.schema()
    }

    /// The blocks that were measured and sampled, inner ones first.
    pub fn blocks(&self) -> &[Block] {
        &self.findings.blocks
    }

    /// Sentences on what was left alone, and why.
    pub fn notes(&self) -> &[String] {
        &self.findings.notes
    }

    /// The operators that will run, after all of DataFusion's physical optimization.
    pub fn physical_plan(&self) -> &Arc<dyn ExecutionPlan> {
        &self.physical
    }

    /// Starts the query, once. Rows stream under the limit of the session's memory pool.
    pub fn execute(&self) -> Result<SendableRecordBatchStream, Error> {
        if self.is_executed.swap(true, Ordering::Relaxed) {
            return Err(Error::AlreadyExecuted);
        }
        Ok(execute_stream(Arc::clone(&self.physical), self.engine.state.task_ctx())?)
    }

    /// Estimated beside actual rows and calls, as they stand now.
    pub fn report(&self) -> Report {
        let mut report = Report { blocks: Vec::new(), functions: Vec::new(), warnings: Vec::new() };
        for block in &self.findings.watched {
            let mut steps = Vec::new();
            block.report(0, &mut steps, &mut report.warnings);
            report.blocks.push(steps);
        }
        for (callee, sampled) in &self.callees {
            if callee.is_direct() {
                report.warnings.push(format!(
                    "Not all answers of {} were remembered, since a call costs less than that.",
                    callee.label
                ));
            }
            report.functions.push(Usage {
                function: callee.udf.name().to_owned(),
                label: callee.label.clone(),
                price: callee.price(),
                sampled: *sampled,
                calls: callee.calls(),
            });
        }
        report
    }
}

fn certified(blocks: &[Block], notes: &[String]) -> bool {
    notes.is_empty() && blocks.iter().all(|block| block.outcome.certified())
}

impl fmt::Debug for Planned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut planned = f.debug_struct("Planned");
        planned
            .field("blocks", &self.blocks())
            .field("notes", &self.notes())
            .finish_non_exhaustive()
    }
}
