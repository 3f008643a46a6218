//! The result of planning: a statement, and what is known about it.

use pao_core::Outcome;
use pao_optimizer::{JoinOptimizer, Plan};

use crate::{Column, Connection, Error, Rows};

/// A query with its plans.
#[derive(Debug, Clone)]
pub struct Planned {
    pub(crate) original: String,
    pub(crate) rewritten: Option<String>,
    pub(crate) columns: Vec<Column>,
    pub(crate) blocks: Vec<Block>,
    pub(crate) notes: Vec<String>,
    is_complete: bool,
}

/// The inner joins and filters of one `SELECT`, with their plan.
#[derive(Debug, Clone)]
pub struct Block {
    pub(crate) optimizer: JoinOptimizer,
    pub(crate) outcome: Outcome<Plan>,
    pub(crate) is_rewritten: bool,
    pub(crate) is_exact: bool,
    pub(crate) function_cost: f64,
    pub(crate) server_function_cost: Option<f64>,
}

impl Planned {
    /// The statement to run. It holds no sampled value, so it gives the query's rows whatever the
    /// data become. Its plan is certified for today's data.
    pub fn sql(&self) -> &str {
        self.rewritten.as_ref().unwrap_or(&self.original)
    }

    /// Whether [`Self::sql`] differs from the query.
    pub fn is_rewritten(&self) -> bool {
        self.rewritten.is_some()
    }

    /// Whether every block with an opaque condition has a certified plan.
    pub fn certified(&self) -> bool {
        self.is_complete && self.blocks.iter().all(|block| block.outcome.certified())
    }

    /// False if an opaque condition is in none of the [blocks](Self::blocks). A note says why.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The blocks that were planned, in the order of the text.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// What was rewritten, what was left alone and why, in whole sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The columns of the result.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Starts the statement in a read-only transaction.
    ///
    /// A rewrite may call a function on a row that the server's own plan would have kept from it.
    /// If it fails before any row was handed out, the query [runs as written](Rows::fell_back).
    pub async fn run<'a>(&self, connection: &'a mut Connection) -> Result<Rows<'a>, Error> {
        connection.reset();
        Rows::start(connection, self.rewritten.as_deref(), &self.original).await
    }

    pub(crate) fn unchanged(sql: &str, columns: Vec<Column>) -> Self {
        let (blocks, notes) = Default::default();
        Self {
            original: sql.trim_ascii().to_owned(),
            rewritten: None,
            columns,
            blocks,
            notes,
            is_complete: true,
        }
    }

    /// Records that a part of the query has no plan.
    pub(crate) fn leave(&mut self, part: &str, reason: &str) {
        self.notes.push(format!("{part} is left as written: {reason}."));
        self.is_complete = false;
    }

    /// Records that the plan of a part of the query rests on a price that may be wrong.
    pub(crate) fn doubt(&mut self, part: &str, reason: &str) {
        self.notes.push(format!("{part} is not certified: {reason}."));
        self.is_complete = false;
    }
}

impl Block {
    /// The join graph and cost model that the plan belongs to.
    pub fn optimizer(&self) -> &JoinOptimizer {
        &self.optimizer
    }

    /// The plan, its samples and its guarantee.
    pub fn outcome(&self) -> &Outcome<Plan> {
        &self.outcome
    }

    /// False if the server's own plan is good enough.
    pub fn is_rewritten(&self) -> bool {
        self.is_rewritten
    }

    /// False if some row counts or join selectivities are only the server's estimates.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The expected price of the calls under pao's plan, in joined rows.
    pub fn function_cost(&self) -> f64 {
        self.function_cost
    }

    /// The expected price of the calls under the server's own plan, where pao can count them. Such
    /// a plan alone can be found good enough.
    pub fn server_function_cost(&self) -> Option<f64> {
        self.server_function_cost
    }
}
