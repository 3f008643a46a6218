//! What the planner returns.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::{ExecutionPlan, execute_stream};

use crate::bill::{Bill, Stage};
use crate::block::Block;
use crate::error::Error;
use crate::forecast::Forecast;
use crate::report::{Report, Step, Usage};
use crate::run::Run;

/// A query that was planned and not executed.
#[derive(Debug, Clone)]
pub struct Explanation {
    blocks: Vec<Block>,
    notes: Vec<String>,
    bill: Option<Bill>,
    forecast: Vec<Forecast>,
}

impl Explanation {
    pub(crate) fn new(run: &Run) -> Self {
        let plan = run.plan.clone();
        Self { blocks: plan.blocks, notes: plan.notes, bill: plan.bill, forecast: plan.forecast }
    }

    /// Whether the [bill](Self::bill) is certified. Without one: whether every block has a certified
    /// plan, and nothing was left alone.
    pub fn certified(&self) -> bool {
        certified(self.bill(), &self.blocks, &self.notes)
    }

    /// The order of the calls, and what the samples prove of their price. `None` if the query has
    /// no calls that are worth planning.
    pub fn bill(&self) -> Option<&Bill> {
        self.bill.as_ref()
    }

    /// The blocks of joins and filters that were measured, inner ones first.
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
    run: Run,
    is_executed: AtomicBool,
}

impl Planned {
    pub(crate) fn new(run: Run) -> Self {
        Self { run, is_executed: AtomicBool::new(false) }
    }

    /// Whether the [bill](Self::bill) is certified. Without one: whether every block has a certified
    /// plan, and nothing was left alone.
    pub fn certified(&self) -> bool {
        certified(self.bill(), self.blocks(), self.notes())
    }

    /// The calls and what is proven of their price: until the last call has been made, of those that
    /// the run will make. `None` if the query has no calls that are worth planning.
    pub fn bill(&self) -> Option<&Bill> {
        self.run.paid.get().or(self.run.plan.bill.as_ref())
    }

    /// The columns of the result.
    pub fn schema(&self) -> SchemaRef {
        self.run.physical.schema()
    }

    /// The blocks of joins and filters that were measured, inner ones first.
    pub fn blocks(&self) -> &[Block] {
        &self.run.plan.blocks
    }

    /// Sentences on what was left alone, and why.
    pub fn notes(&self) -> &[String] {
        &self.run.plan.notes
    }

    /// The operators that will run, after all of DataFusion's physical optimization. Where calls are
    /// made by demand, that is one operator which makes them and then gives the rows.
    pub fn physical_plan(&self) -> &Arc<dyn ExecutionPlan> {
        &self.run.physical
    }

    /// Starts the query, once. Rows stream under the limit of the session's memory pool.
    pub fn execute(&self) -> Result<SendableRecordBatchStream, Error> {
        if self.is_executed.swap(true, Ordering::Relaxed) {
            return Err(Error::AlreadyExecuted);
        }
        Ok(execute_stream(Arc::clone(&self.run.physical), self.run.engine.state.task_ctx())?)
    }

    /// Estimated beside actual rows and calls, as they stand now.
    pub fn report(&self) -> Report {
        let plan = &self.run.plan;
        let mut report = Report { blocks: Vec::new(), functions: Vec::new(), warnings: Vec::new() };
        for block in &plan.watched {
            let mut steps = Vec::new();
            block.report(0, &mut steps, &mut report.warnings);
            report.blocks.push(steps);
        }
        if let Some(bill) = self.bill() {
            // No claim about a bill rests on the rows of a join.
            report.warnings.clear();
            let step = |stage: &Stage| Step {
                depth: 0,
                operation: format!("call {}", stage.label()),
                estimated_rows: stage.arguments().unwrap_or(stage.calls()) as f64,
                rows: stage.arguments().unwrap_or(stage.calls()),
                estimated_calls: Some(stage.expected().unwrap_or(stage.calls() as f64)),
                calls: Some(stage.calls()),
            };
            report.blocks.push(bill.stages().iter().map(step).collect());
        }
        for (callee, sampled) in &plan.callees {
            if plan.bill.is_none() {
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

fn certified(bill: Option<&Bill>, blocks: &[Block], notes: &[String]) -> bool {
    let by_blocks = || notes.is_empty() && blocks.iter().all(|block| block.outcome().certified());
    bill.map_or_else(by_blocks, Bill::certified)
}

impl fmt::Debug for Planned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut planned = f.debug_struct("Planned");
        planned
            .field("bill", &self.bill())
            .field("blocks", &self.blocks())
            .field("notes", &self.notes())
            .finish_non_exhaustive()
    }
}
