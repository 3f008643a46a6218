//! Whether a rewrite is faster than the query as written, by the server's own prices.
//!
//! The server prices the joins, sorts and scans of both statements, with its indexes and workers.
//! For that, each costly condition gives way to a free one that keeps as many rows. The calls are
//! priced by pao, and shared among the workers that would make them.

use pao_core::Selectivities;

use crate::block::{Costly, Graph};
use crate::compare::Calls;
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::model::Tree;
use crate::rewrite::Writer;
use crate::session::Session;
use crate::syntax::{Edit, Statement};

/// Times that differ by less than this factor are as good as equal.
const NOTICEABLE: f64 = 1.05;

/// A block as written, beside which rewrites are priced.
pub(crate) struct Comparison<'a> {
    pub(crate) session: &'a Session<'a>,
    pub(crate) statement: &'a Statement,
    pub(crate) graph: &'a Graph,
    /// Its calls, if pao can count them.
    pub(crate) theirs: Option<&'a Calls>,
    pub(crate) at: &'a Selectivities,
    /// The edits of the blocks before it.
    pub(crate) earlier: &'a [Edit],
}

impl Comparison<'_> {
    /// The faster of the statements that follow `tree` with these calls, if it beats the query.
    /// The first memoizes answers where that saves calls, and the second does not.
    pub(crate) async fn fastest<'c>(
        &self,
        tree: &Tree,
        candidates: [&'c Calls; 2],
    ) -> Result<(&'c Calls, Vec<Edit>), Stop> {
        let Self { session, statement, graph, theirs, at, earlier } = *self;
        let free = free_conditions(session, graph, at);
        let writer = || Writer::new(graph, session.quoter.clone(), &statement.source);
        let joined = graph.standalone(&format!("SELECT {}", graph.body_of(graph.all())));
        let joined = session.explain_serial(&joined).await?;
        let most_rows = joined.all().into_iter().map(Node::rows).fold(1.0, f64::max);
        let effort = async |new: &[Edit], hollow: &[Edit]| {
            let [sql, hollow] = [new, hollow].map(|new| statement.edited(&[earlier, new].concat()));
            Effort::of(session, graph, [&sql, &hollow], most_rows).await
        };
        let hollow = graph.costly.iter().zip(free.clone());
        let hollow: Vec<_> = hollow.map(|(c, text)| Edit { span: c.span.clone(), text }).collect();
        let written = effort(&[], &hollow).await?;
        // Calls that pao cannot count are no fewer than its own, and may be many more.
        let mut limit = match theirs {
            Some(theirs) => written.with(&theirs.costs(at)) / NOTICEABLE,
            None => written.as_expected(&candidates[0].costs(at)) * NOTICEABLE,
        };
        let (mut best, mut loses_workers) = (None, false);
        let count = if candidates[0].memoized().is_empty() { 1 } else { 2 };
        let fenced = candidates.into_iter().take(count).map(|calls| (calls, false));
        let parallel = written.is_parallel().then_some((candidates[1], true));
        for (calls, keeps_workers) in fenced.chain(parallel) {
            let writer = || writer().keeping_workers(keeps_workers);
            let new = writer().edits(tree, &calls.memoized());
            let hollow = writer().with_conditions(free.clone()).edits(tree, &calls.memoized());
            let ours = effort(&new, &hollow).await?;
            loses_workers |= written.is_parallel() && !ours.is_parallel();
            // Arguments may repeat more than expected, so only workers are worth forgetting them for.
            if ours.with(&calls.costs(at)) < limit && (best.is_none() || ours.is_parallel()) {
                (limit, best) = (ours.with(&calls.costs(at)) / NOTICEABLE, Some((calls, new)));
            }
        }
        match best {
            Some(best) => Ok(best),
            None if loses_workers => leave(
                "a rewrite would take its calls from the parallel workers, and save too few of them",
            ),
            None => leave("by the server's prices, no rewrite is clearly faster"),
        }
    }
}

/// What a statement is expected to take, in joined rows.
#[derive(Debug)]
struct Effort {
    /// Without the calls.
    relational: f64,
    /// The calls, as the server expects them.
    expected_calls: f64,
    /// For each costly condition, the processes that share its calls.
    processes: Vec<f64>,
}

impl Effort {
    /// `hollow` is `sql` with [free conditions](free_conditions). No join of the block is expected
    /// to have more than `most_rows`.
    async fn of(
        session: &Session<'_>,
        graph: &Graph,
        [sql, hollow]: [&str; 2],
        most_rows: f64,
    ) -> Result<Self, Stop> {
        let (plan, hollow) = (session.explain(sql).await?, session.explain(hollow).await?);
        Ok(Self {
            relational: hollow.cost() * Repriced::of(&hollow, most_rows).share() / session.row_cost,
            expected_calls: (plan.cost() - hollow.cost()).max(0.0) / session.row_cost,
            processes: graph.costly.iter().map(|c| plan.processes(&c.functions)).collect(),
        })
    }

    /// All of it, given the price of each condition's calls.
    fn with(&self, calls: &[f64]) -> f64 {
        let shares = calls.iter().zip(&self.processes).map(|(calls, processes)| calls / processes);
        self.relational + shares.sum::<f64>()
    }

    /// All of it, where only the server can tell the calls and they cost at least `least`.
    fn as_expected(&self, least: &[f64]) -> f64 {
        self.with(least).max(self.relational + self.expected_calls)
    }

    fn is_parallel(&self) -> bool {
        self.processes.iter().any(|&processes| processes > 1.0)
    }
}

/// A plan's price, without the rows that the server expects only for want of statistics.
///
/// It has none for the columns of a fenced subquery, takes each to have 200 values, and so expects
/// billions of rows from joins on their keys. A hash or merge join takes as long as the rows that it
/// really has. A nested loop keeps its price.
struct Repriced {
    /// The sums of the nodes' own prices.
    stated: f64,
    corrected: f64,
    rows: f64,
    is_fenced: bool,
}

impl Repriced {
    fn of(node: &Node, most_rows: f64) -> Self {
        let below: f64 = node.children().iter().map(Node::cost).sum();
        let own = (node.cost() - below).max(0.0);
        let is_fenced = ["CTE Scan", "WindowAgg", "Limit"].contains(&node.kind());
        let mut this = Self { stated: own, corrected: 0.0, rows: node.rows(), is_fenced };
        let (mut stated_rows, mut rows, mut kept) = (0.0, 0.0, 1.0);
        for child in node.children() {
            let part = Self::of(child, most_rows);
            this.stated += part.stated;
            this.corrected += part.corrected;
            if !child.is_subplan() {
                this.is_fenced |= part.is_fenced;
                stated_rows += child.rows();
                rows += part.rows;
                kept *= (part.rows + 1.0) / (child.rows() + 1.0);
            }
        }
        match node.kind() {
            "Hash Join" | "Merge Join" if this.is_fenced => this.rows = this.rows.min(most_rows),
            "Nested Loop" => this.rows *= kept,
            _ if kept < 1.0 => this.rows = this.rows.min(rows),
            _ => {}
        }
        this.corrected += own * (rows + this.rows + 1.0) / (stated_rows + node.rows() + 1.0);
        this
    }

    fn share(&self) -> f64 {
        (self.corrected + 1.0) / (self.stated + 1.0)
    }
}

/// For each costly condition, one on the same columns that costs next to nothing, and that the
/// server takes to keep its share of the rows to within a factor of 1.5.
fn free_conditions(session: &Session<'_>, graph: &Graph, shares: &Selectivities) -> Vec<String> {
    let condition = |(costly, share): (&Costly, &f64)| {
        let columns = costly.columns.iter().map(|id| id.sql(&graph.relations, &session.quoter));
        let row = columns.collect::<Vec<_>>().join(", ");
        // The server rates a CASE at one half.
        let half = format!("CASE WHEN ROW({row}) IS NULL THEN true ELSE true END");
        match (-share.log2()).round().clamp(0.0, 12.0) as usize {
            0 => format!("({half} OR {half} OR {half} OR {half}) IS TRUE"),
            halves => format!("({}) IS TRUE", vec![half; halves].join(" AND ")),
        }
    };
    graph.costly.iter().zip(shares.iter()).map(condition).collect()
}
