//! Which parts of a physical plan run on the cluster.
//!
//! That is each scan of files with all that can follow it there. Rows that only the client has, such
//! as those with answers, are uploaded for the joins, groups and sorts that many tasks can share.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::datasource::physical_plan::FileScanConfig;
use datafusion::datasource::source::DataSourceExec;
use datafusion::physical_expr::scalar_subquery::ScalarSubqueryExpr;
use datafusion::physical_expr::{Partitioning, PhysicalExpr};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::{ExecutionPlanProperties, replace_children_if_necessary};
use pao_datafusion::files::TableScanExec;
use pao_datafusion::portable::is_row_counter;

use crate::cut::{Cutter, divided_like, sorted_like};
use crate::job::Job;
use crate::leaf::{Leaf, Source, partitions};
use crate::talk::Peer;
use crate::{Plan, codec};

/// The operators that keep rows in memory, which is worth sharing among executors.
const HEAVY: [&str; 8] = [
    "AggregateExec",
    "BoundedWindowAggExec",
    "CrossJoinExec",
    "HashJoinExec",
    "NestedLoopJoinExec",
    "SortExec",
    "SortMergeJoinExec",
    "WindowAggExec",
];

/// The others that are known to share nothing between their partitions, or that are cut there.
const LIGHT: [&str; 13] = [
    "CoalescePartitionsExec",
    "CooperativeExec",
    "FilterExec",
    "GlobalLimitExec",
    "InterleaveExec",
    "LocalLimitExec",
    "PartialSortExec",
    "ProjectionExec",
    "RepartitionExec",
    "SortExec(TopK)",
    "SortPreservingMergeExec",
    "UnionExec",
    "UnnestExec",
];

/// The last of a session's physical rules.
#[derive(Debug)]
pub(crate) struct Distribute(pub(crate) Arc<Peer>);

enum Placed {
    Client(Plan),
    /// Its leaves are scans, and parts that are the client's.
    Cluster(Plan),
}

impl PhysicalOptimizerRule for Distribute {
    fn optimize(&self, plan: Plan, _: &ConfigOptions) -> Result<Plan> {
        Ok(codec::deep(|| match self.place(&plan, false) {
            Placed::Client(plan) => plan,
            Placed::Cluster(plan) => self.download(&plan, false),
        }))
    }

    fn name(&self) -> &str {
        "pao_distribute"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

impl Distribute {
    /// An upload takes all rows. Under a limit it could make calls that the result does not need.
    fn place(&self, node: &Plan, is_limited: bool) -> Placed {
        // It runs its inputs again and again.
        if node.name() == "RecursiveQueryExec" {
            return Placed::Client(Arc::clone(node));
        }
        let is_sort = node.name().starts_with("SortExec");
        let has_limit = node.fetch().is_some() || node.name() == "GlobalLimitExec";
        let inputs = node.children().into_iter();
        let inputs: Vec<_> =
            inputs.map(|i| self.place(i, !is_sort && (is_limited || has_limit))).collect();
        let on_client = inputs.iter().filter(|input| matches!(input, Placed::Client(_))).count();
        let may_upload =
            (is_sort || !is_limited && !has_limit) && !node.boundedness().is_unbounded();
        let is_wanted =
            on_client == 0 || may_upload && (on_client < inputs.len() || is_heavy(node));
        if is_wanted && is_portable(node) {
            let upload = |(input, original): (&Placed, &Plan)| match input {
                Placed::Client(plan) => Leaf::like(Source::Client(Arc::clone(plan)), original),
                Placed::Cluster(plan) => Arc::clone(plan),
            };
            let inputs = inputs.iter().zip(node.children()).map(upload).collect();
            return with_inputs(node, inputs)
                .map_or_else(|| Placed::Client(Arc::clone(node)), Placed::Cluster);
        }
        let download = |input| match input {
            Placed::Client(plan) => plan,
            Placed::Cluster(plan) => self.download(&plan, true),
        };
        let inputs = inputs.into_iter().map(download).collect();
        Placed::Client(with_inputs(node, inputs).unwrap_or_else(|| Arc::clone(node)))
    }

    /// An operator that gives the plan's rows, made on the cluster as far as they can be.
    fn download(&self, plan: &Plan, has_reader: bool) -> Plan {
        if let Some(Source::Client(own)) = Leaf::of(plan) {
            return Arc::clone(own);
        }
        self.job(plan, has_reader).unwrap_or_else(|error| {
            tracing::info!("{} runs on the client: {}", plan.name(), error.message());
            let inputs = plan.children().into_iter().map(|input| self.download(input, true));
            with_inputs(plan, inputs.collect()).unwrap_or_else(|| on_client(plan))
        })
    }

    fn job(&self, plan: &Plan, has_reader: bool) -> Result<Plan> {
        let mut cutter = Cutter::default();
        let job = Arc::new(Job::new(&self.0, &cutter.stages(plan)?, cutter.0, plan.schema())?);
        let source = Source::ready(move |context| Arc::clone(&job).run(context));
        if partitions(plan) == 1 {
            return Ok(Leaf::like(source, plan));
        }
        let rows = Leaf::plain(source, plan.schema(), 1);
        let divide = |rows, keys: &[_], count| -> Result<Plan> {
            Ok(Arc::new(RepartitionExec::try_new(rows, Partitioning::Hash(keys.to_vec(), count))?))
        };
        if has_reader { sorted_like(plan, divided_like(plan, rows, divide)?) } else { Ok(rows) }
    }
}

fn with_inputs(node: &Plan, inputs: Vec<Plan>) -> Option<Plan> {
    replace_children_if_necessary(Arc::clone(node), inputs).ok()
}

/// The plan with the client's parts in the place of their leaves.
fn on_client(plan: &Plan) -> Plan {
    if let Some(Source::Client(own)) = Leaf::of(plan) {
        return Arc::clone(own);
    }
    let inputs = plan.children().into_iter().map(on_client).collect();
    with_inputs(plan, inputs).unwrap_or_else(|| Arc::clone(plan))
}

/// A first aggregate is better made before an upload, which it shrinks.
fn is_heavy(node: &Plan) -> bool {
    let aggregate = node.downcast_ref::<AggregateExec>();
    let is_partial = aggregate.is_some_and(|aggregate| *aggregate.mode() == AggregateMode::Partial);
    HEAVY.contains(&node.name()) && partitions(node) > 1 && !is_partial
}

/// Whether an executor can run this operator, whatever its inputs are.
fn is_portable(node: &Plan) -> bool {
    if reads_subquery(node) {
        return false;
    }
    if node.children().is_empty() {
        let source = node.downcast_ref::<DataSourceExec>().map(DataSourceExec::data_source);
        let is_scan =
            node.is::<TableScanExec>() || source.is_some_and(|s| s.is::<FileScanConfig>());
        return is_scan
            && codec::encode(&Leaf::like(Source::Files(Arc::clone(node)), node)).is_ok();
    }
    let is_known = HEAVY.contains(&node.name()) || LIGHT.contains(&node.name());
    let stand_in = |input| Leaf::like(Source::Upload(String::new()), input);
    let alone = || with_inputs(node, node.children().into_iter().map(stand_in).collect());
    is_row_counter(&**node) || is_known && alone().is_some_and(|node| codec::encode(&node).is_ok())
}

/// The value of a scalar subquery is known only to the process that has run it.
fn reads_subquery(node: &Plan) -> bool {
    let mut visit = |expr: &Arc<dyn PhysicalExpr>| {
        let is_found = expr.exists(|part| Ok(part.is::<ScalarSubqueryExpr>()))?;
        Ok(if is_found { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
    };
    !node.apply_expressions(&mut visit).is_ok_and(|end| end != TreeNodeRecursion::Stop)
}
