//! The result of planning: a statement, and what is known about it.

use pao_core::Outcome;
use pao_optimizer::{JoinOptimizer, Plan};

use crate::calls::Calls;
use crate::connect::Connection;
use crate::error::{Error, Stop};
use crate::rows::{Column, Rows};

/// A query with its plans.
#[derive(Debug, Clone)]
pub struct Planned {
    pub(crate) original: String,
    pub(crate) rewritten: Option<String>,
    /// The rewritten and the original statement with the values of their parameters, or why there
    /// are none.
    pub(crate) runnable: Result<(Option<String>, String), &'static str>,
    pub(crate) columns: Vec<Column>,
    pub(crate) planning_calls: u64,
    pub(crate) calls: Option<Calls>,
    pub(crate) server_calls: Option<u64>,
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

    /// Whether every opaque call is in a block with a certified plan, or among certified
    /// [calls](Self::calls).
    pub fn certified(&self) -> bool {
        self.is_complete
            && self.calls.iter().all(Calls::certified)
            && self.blocks.iter().all(|block| block.outcome.certified())
    }

    /// False if an opaque call is in none of the [blocks](Self::blocks). A note says why.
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

    /// The calls of the server's functions that planning made, to sample and time them.
    pub fn planning_calls(&self) -> u64 {
        self.planning_calls
    }

    /// The calls of a query that runs by demand. It then has no blocks, and no statement of its own.
    pub fn calls(&self) -> Option<&Calls> {
        self.calls.as_ref()
    }

    /// All calls of the server's opaque functions, unless it makes some that pao does not count.
    pub fn server_calls(&self) -> Option<u64> {
        self.server_calls
    }

    /// The columns of the result.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Starts the statement in a read-only transaction.
    ///
    /// A rewrite may call a function on a row that the server's own plan would have kept from it.
    /// So its rows are held back until its end, and if it fails the query
    /// [runs as written](Rows::fell_back).
    pub async fn run<'a>(&self, connection: &'a mut Connection) -> Result<Rows<'a>, Error> {
        connection.reset();
        let (rewritten, original) =
            self.runnable.as_ref().map_err(|&reason| Error::NotAQuery(reason.into()))?;
        connection.begin("SAVEPOINT pao").await?;
        Rows::start(connection, rewritten.as_deref(), original).await
    }

    pub(crate) fn unchanged(sql: &str, columns: Vec<Column>) -> Self {
        let (blocks, notes) = Default::default();
        Self {
            original: sql.trim_ascii().to_owned(),
            rewritten: None,
            runnable: Ok((None, sql.to_owned())),
            planning_calls: 0,
            calls: None,
            server_calls: None,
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

    /// Records that all of the query stays as written, if a step says so.
    pub(crate) fn unless_left<T>(&mut self, step: Result<T, Stop>) -> Result<Option<T>, Error> {
        match step {
            Ok(value) => return Ok(Some(value)),
            Err(Stop::Leave(reason)) => self.leave("The query", &reason),
            Err(Stop::Fatal(error)) => return Err(error),
        }
        Ok(None)
    }

    pub(crate) fn count_planning_calls(&mut self, calls: u64) {
        self.planning_calls = calls;
        self.server_calls = self.server_calls.filter(|_| calls == 0);
        if calls > 0 {
            let noun = if calls == 1 { "call" } else { "calls" };
            self.notes
                .push(format!("Planning made {calls} {noun}, beside those of the statement."));
        }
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

    /// What became of it, after its name.
    pub(crate) fn verdict(&self) -> String {
        let verdict = match (self.is_rewritten, self.outcome.certified()) {
            (true, _) => "is rewritten to follow the plan",
            (false, true) => "is left as written: the server's own plan is good enough",
            (false, false) => {
                "is left as written: as far as the samples show, the server's own plan is good enough"
            }
        };
        let theirs = match self.server_function_cost {
            Some(cost) => format!(" and {} in the server's", about(cost)),
            None => {
                "; the server's own may call before a cheap condition, or again for one row".into()
            }
        };
        format!(
            "{verdict}. At the estimates, calls cost {} in pao's plan{theirs}.",
            about(self.function_cost)
        )
    }
}

/// A number to three digits, with separators.
pub(crate) fn about(number: f64) -> String {
    let unit = 10_f64.powf((number.log10().floor() - 2.0).max(0.0));
    let digits = format!("{:.0}", (number / unit).round() * unit);
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("~{}", groups.join(","))
}
