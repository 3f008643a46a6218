//! Calling by demand.
//!
//! The query runs once without its calls, for the [rows](rows::Rows) that it may give. Each gets
//! terms that say how it depends on answers, and waits in a spool. `pao-planner` makes the calls
//! that those terms need, and what is left of the query then reads the spool and the answers.
//!
//! Where the rows themselves depend on answers, as when one is a key to group by, the calls so far
//! are made first, and the walk goes on from there.

mod aggregates;
mod groups;
mod joins;
mod limits;
mod lists;
mod logic;
mod matches;
mod open;
mod open_groups;
mod place;
mod program;
mod recent;
mod record;
mod rows;
mod sorts;
mod spellings;
mod spool;
mod steps;
mod subqueries;
mod thresholds;
mod unions;
mod unnest;
mod walk;
mod windows;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, Subquery};
use pao_planner::{Bill, Planner, Term};

use crate::answers::Answers;
use crate::engine::Engine;
use crate::options::Options;
use crate::plans::named;
use rows::{Names, Rows};

/// Hears of the first calls once they are sampled and ordered, and whether they are also the last.
/// The walk then yields, so that whoever drives it can stop there.
pub(crate) type Pause = Box<dyn FnOnce(Bill, bool) + Send + Sync>;

pub(crate) struct Demand {
    engine: Arc<Engine>,
    pub(crate) answers: Answers,
    planner: Planner,
    jobs: usize,
    names: Names,
    /// The value of each scalar subquery so far.
    subqueries: Vec<(Subquery, Expr)>,
    /// Whether terms have been required since calls were last made.
    is_due: bool,
    /// Whether the calls depend on the order of rows, which must then be the same in each run.
    is_searching: bool,
    pub(crate) is_forecast: bool,
    /// Whether conditions run before inner joins, whose rows would be too many.
    pub(crate) filters_first: bool,
    pub(crate) pause: Option<Pause>,
    /// Why there can be no certificate.
    pub(crate) doubts: Arc<std::sync::Mutex<Vec<String>>>,
}

impl Demand {
    pub(crate) fn new(engine: &Arc<Engine>, options: &Options) -> Result<Self> {
        let answers = Answers::new(engine, options.seed)?;
        let planner =
            Planner::new(answers.shared_lineage(), &options.settings).with_jobs(options.jobs);
        Ok(Self {
            engine: Arc::clone(engine),
            planner: planner.with_memory(engine.limit().map_or(usize::MAX, |all| all / 6)),
            answers,
            jobs: options.jobs as usize,
            names: Names::default(),
            subqueries: Vec::new(),
            is_due: false,
            is_searching: false,
            is_forecast: false,
            filters_first: false,
            pause: None,
            doubts: Arc::default(),
        })
    }

    /// A plan that gives the rows of `node` as they are now, however often it is run.
    pub(crate) async fn kept(&mut self, node: &LogicalPlan) -> Result<LogicalPlan> {
        let reason = "all rows of a volatile subquery were decided, since it is read twice";
        self.disclaim_unless(!crate::calls::plan_has_calls(node), reason);
        let mut rows = Rows::sure(self.plan_of(node).await?, &self.names)?;
        self.keep(&mut rows).await?;
        let exprs = rows
            .columns
            .into_iter()
            .zip(node.schema().columns())
            .map(|(expr, name)| named(expr, &name));
        rows::project(rows.plan, exprs.collect())
    }

    /// Forgets a walk that has failed. Its answers stay.
    pub(crate) fn start_again(&mut self) {
        self.disclaim_unless(
            self.pause.is_some() && !self.is_due,
            "it had to start again in another order",
        );
        self.subqueries.clear();
    }

    /// Makes the calls that the terms required so far need.
    pub(crate) async fn make_calls(&mut self, is_last: bool) -> Result<()> {
        if !std::mem::take(&mut self.is_due) {
            return Ok(());
        }
        let mut engine = self.answers.clone();
        if let Some(pause) = self.pause.take() {
            let bill = match self.is_forecast {
                true => self.planner.forecast(&mut engine).await,
                false => self.planner.prepare(&mut engine).await,
            };
            pause(bill.map_err(|error| self.answers.explain(error).context(NEEDED))?, is_last);
            tokio::task::yield_now().await;
        }
        // A failure here is one that the result needs, so no other order would help.
        self.planner
            .run(&mut engine)
            .await
            .map_err(|error| self.answers.explain(error).context(NEEDED))
    }

    /// The bill of all calls. Should a cap end its last samples, the result is whole all the same.
    pub(crate) async fn certify(&mut self) -> Option<Bill> {
        self.answers.fix_prices();
        match self.planner.certify(&mut self.answers.clone()).await {
            Ok(bill) => Some(bill),
            Err(_) => {
                self.disclaim_unless(false, "the last samples for its proof could not be taken");
                self.planner.certify(&mut self.answers.clone()).await.ok()
            }
        }
    }

    pub(crate) fn disclaim_unless(&mut self, is_exact: bool, reason: &str) {
        let mut doubts = crate::sync::lock(&self.doubts);
        if !is_exact && !doubts.iter().any(|known| known == reason) {
            self.planner.disclaim();
            doubts.push(reason.to_owned());
        }
    }

    fn require(&mut self, terms: &[Term]) -> Result<()> {
        self.is_due = true;
        // Most rows repeat a term of a row shortly before.
        let mut recent = [Term::NULL; 1 << 12];
        let is_new = |term: &&Term| {
            let slot = &mut recent[(term.to_bits().wrapping_mul(0x9e37_79b1) >> 20) as usize];
            std::mem::replace(slot, **term) != **term
        };
        let terms: Vec<_> = terms.iter().filter(is_new).copied().collect();
        self.planner.require(&terms).map_err(crate::error::failed)
    }
}

/// Why there is no certificate where calls are made inside DataFusion's operators.
pub(crate) const IN_PLACE: &str =
    "a recursive query, a lambda, or a step with a volatile function, makes its calls as it runs";
/// Marks the errors of calls and expressions that the result needs.
pub(crate) const NEEDED: &str = "the result needs this";
