//! From a physical plan to stages, with Ballista's shuffles between them.
//!
//! A shuffle keeps no order, and tasks share no state. So each operator gets back the order and the
//! partitions that its input had, and a join that remembers its matches sees all of them.

use std::sync::Arc;

use ballista_core::ids::new_instance_id;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{JoinType, Result, not_impl_err};
use datafusion::physical_expr::expressions::{Column, UnKnownColumn};
use datafusion::physical_expr::{Partitioning, PhysicalExpr};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::joins::{
    CrossJoinExec, HashJoinExec, NestedLoopJoinExec, PartitionMode,
};
use datafusion::physical_plan::limit::GlobalLimitExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::sorts::sort_preserving_merge::SortPreservingMergeExec;
use datafusion::physical_plan::union::{InterleaveExec, UnionExec};
use datafusion::physical_plan::{ExecutionPlanProperties, replace_children_if_necessary};
use pao_datafusion::portable::is_row_counter;

use crate::Plan;
use crate::leaf::{Leaf, Source, partitions};
use crate::stage::Stage;

type Key = Arc<dyn PhysicalExpr>;

/// Collects the parts that the client must run first, each with the name of its upload.
#[derive(Default)]
pub(crate) struct Cutter(pub(crate) Vec<(String, Plan)>);

impl Cutter {
    pub(crate) fn stages(&mut self, plan: &Plan) -> Result<Plan> {
        Stage::seal(&self.cut(plan)?)
    }

    /// The operators of the last stage.
    fn cut(&mut self, node: &Plan) -> Result<Plan> {
        let inputs = node.children().into_iter().map(|input| self.cut(input));
        let mut inputs = inputs.collect::<Result<Vec<_>>>()?;
        let cut = if let Some(Source::Client(plan)) = Leaf::of(node) {
            let name = new_instance_id();
            self.0.push((name.clone(), Arc::clone(plan)));
            divided_like(node, Leaf::plain(Source::Upload(name), node.schema(), 1), shuffle)?
        } else if inputs.is_empty() {
            Leaf::plain(Source::Files(Arc::clone(node)), node.schema(), partitions(node))
        } else if is_row_counter(&**node) {
            inputs.remove(0)
        } else if node.is::<RepartitionExec>() {
            let Partitioning::Hash(keys, count) = node.output_partitioning() else {
                return not_impl_err!("rows cannot be dealt out in turn");
            };
            shuffle(inputs.remove(0), keys, *count)?
        } else if node.is::<CoalescePartitionsExec>() || node.is::<SortPreservingMergeExec>() {
            let all = sorted_like(node, single(inputs.remove(0))?)?;
            node.fetch()
                .map_or(Arc::clone(&all), |rows| Arc::new(GlobalLimitExec::new(all, 0, Some(rows))))
        } else if node.is::<UnionExec>() || node.is::<InterleaveExec>() {
            let union = UnionExec::try_new(inputs.iter().map(Stage::seal).collect::<Result<_>>()?)?;
            divided_like(node, input(union, false), shuffle)?
        } else if let Some(kind) = broadcast_kind(node).filter(|_| partitions(&inputs[1]) > 1) {
            broadcast(node, kind, inputs)?
        } else {
            if inputs.iter().any(|input| partitions(input) != partitions(&inputs[0])) {
                return not_impl_err!("the inputs of {} are not divided alike", node.name());
            }
            replace_children_if_necessary(Arc::clone(node), inputs)?
        };
        sorted_like(node, cut)
    }
}

/// The kind of a join whose partitions each read its whole left side.
fn broadcast_kind(node: &Plan) -> Option<JoinType> {
    let hashed = node.downcast_ref::<HashJoinExec>();
    let hashed = hashed.filter(|join| *join.partition_mode() == PartitionMode::CollectLeft);
    (hashed.map(|join| *join.join_type()))
        .or_else(|| node.downcast_ref::<NestedLoopJoinExec>().map(|join| *join.join_type()))
        .or_else(|| node.is::<CrossJoinExec>().then_some(JoinType::Inner))
}

fn broadcast(node: &Plan, kind: JoinType, mut inputs: Vec<Plan>) -> Result<Plan> {
    use JoinType::{Inner, Right, RightAnti, RightMark, RightSemi};
    let (right, left) = (inputs.remove(1), inputs.remove(0));
    let hashed = node.downcast_ref::<HashJoinExec>();
    let is_null_aware = hashed.is_some_and(|join| join.null_aware);
    if matches!(kind, Inner | Right | RightSemi | RightAnti | RightMark) && !is_null_aware {
        return replace_children_if_necessary(Arc::clone(node), vec![gathered(&left)?, right]);
    }
    // Whether a left row has a match is known only where all its partners are.
    let joined = match hashed.filter(|_| !is_null_aware) {
        Some(join) => {
            let (left_keys, right_keys): (Vec<_>, Vec<_>) = join.on().iter().cloned().unzip();
            let count = partitions(&right);
            let sides =
                vec![shuffle(left, &left_keys, count)?, shuffle(right, &right_keys, count)?];
            let join = join.builder().with_partition_mode(PartitionMode::Partitioned);
            join.with_new_children(sides)?.recompute_properties().build_exec()?
        }
        None => replace_children_if_necessary(Arc::clone(node), vec![left, single(right)?])?,
    };
    divided_like(node, joined, shuffle)
}

/// Divides `plan` by the keys of `original`, if that is divided by any that it still has.
pub(crate) fn divided_like(
    original: &Plan,
    plan: Plan,
    divide: impl FnOnce(Plan, &[Key], usize) -> Result<Plan>,
) -> Result<Plan> {
    let is_gone = |key: &Key| key.exists(|part| Ok(part.is::<UnKnownColumn>())).unwrap_or(true);
    match original.output_partitioning() {
        Partitioning::Hash(keys, count @ 2..) if !keys.iter().any(is_gone) => {
            divide(plan, keys, *count)
        }
        _ => Ok(plan),
    }
}

/// Sorts each partition of `plan` as those of `original` are, unless they are known to be so.
pub(crate) fn sorted_like(original: &Plan, plan: Plan) -> Result<Plan> {
    match original.output_ordering() {
        Some(order) if !plan.equivalence_properties().ordering_satisfy(order.clone())? => {
            let sort = SortExec::new(order.clone(), plan).with_preserve_partitioning(true);
            Ok(Arc::new(sort))
        }
        _ => Ok(plan),
    }
}

/// Ballista cannot compute all keys, so it gets them as further columns.
fn shuffle(plan: Plan, keys: &[Key], count: usize) -> Result<Plan> {
    let column = |index, name: &str| (Arc::new(Column::new(name, index)) as Key, name.to_owned());
    let schema = plan.schema();
    let own: Vec<_> =
        schema.fields().iter().enumerate().map(|(at, f)| column(at, f.name())).collect();
    let mut all = own.clone();
    let as_column = |key: &Key| match key.is::<Column>() {
        true => Arc::clone(key),
        false => {
            let (added, name) = column(all.len(), &format!("__key_{}", all.len()));
            all.push((Arc::clone(key), name));
            added
        }
    };
    let hash = Partitioning::Hash(keys.iter().map(as_column).collect(), count);
    let has_added = all.len() > own.len();
    let project = |columns: Vec<(Key, String)>, plan| -> Result<Plan> {
        Ok(if has_added { Arc::new(ProjectionExec::try_new(columns, plan)?) } else { plan })
    };
    let shuffled = RepartitionExec::try_new(Stage::seal(&project(all, plan)?)?, hash)?;
    project(own, input(Arc::new(shuffled), false))
}

fn single(plan: Plan) -> Result<Plan> {
    if partitions(&plan) == 1 { Ok(plan) } else { gathered(&plan) }
}

/// The rows are made once, however many tasks read them.
fn gathered(plan: &Plan) -> Result<Plan> {
    Ok(input(Arc::new(CoalescePartitionsExec::new(Stage::seal(plan)?)), true))
}

fn input(plan: Plan, is_gathered: bool) -> Plan {
    let (schema, count) = (plan.schema(), partitions(&plan));
    Leaf::plain(Source::Stages { plan, is_gathered }, schema, count)
}
