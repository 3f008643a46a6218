//! The operators between two shuffles, sealed into one.
//!
//! Ballista would otherwise change the sides and modes of joins, and so the order and the
//! partitions that the operators above them rely on. It also knows how to divide only DataFusion's
//! own scans among tasks. So a stage's first input is a table of tickets, one for each partition,
//! which it does divide. Each ticket tells a task which part of the files is its own.

use std::fmt;
use std::sync::Arc;
use std::task::Poll;

use ballista_core::error::BallistaError;
use ballista_core::serde::BallistaPhysicalExtensionCodec;
use ballista_scheduler::state::task_builder::restrict_plan_to_partitions;
use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch, UInt32Array};
use datafusion::arrow::datatypes::{SchemaRef, UInt32Type};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, internal_datafusion_err, internal_err};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{Distribution, EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::coop::CooperativeExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, InputDistributionRequirements, PlanProperties,
};
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf;
use futures::{FutureExt, StreamExt, TryFutureExt, TryStreamExt};
use pao_datafusion::files::OpenTables;
use prost::Message;

use crate::codec::{self, Origin, external};
use crate::leaf::{self, Leaf, Source, partitions};
use crate::talk::Peer;
use crate::{Plan, chunks, failure, lease};

#[derive(Debug, Clone)]
pub(crate) struct Stage {
    node: Arc<StageNode>,
    /// The tickets, and then the inputs.
    children: Vec<Plan>,
    properties: Arc<PlanProperties>,
    place: Option<Arc<Place>>,
}

#[derive(Clone, PartialEq, Message)]
struct StageNode {
    #[prost(bytes, tag = "1")]
    operators: Vec<u8>,
    #[prost(message, tag = "2")]
    schema: Option<protobuf::Schema>,
    /// For each input, whether every task reads all of it.
    #[prost(bool, repeated, tag = "3")]
    gathered: Vec<bool>,
    /// Its tasks end with this lease.
    #[prost(string, tag = "4")]
    lease: String,
}

/// What an executor gives its stages.
#[derive(Debug)]
pub(crate) struct Place {
    pub(crate) address: String,
    pub(crate) scheduler: Arc<Peer>,
    pub(crate) tables: OpenTables,
}

/// Writes stages, and leaves the shuffles between them to Ballista's codec.
#[derive(Debug, Default)]
pub(crate) struct StageCodec {
    ballista: BallistaPhysicalExtensionCodec,
    lease: Option<String>,
    place: Option<Arc<Place>>,
}

impl Stage {
    /// All leaves of `operators` that are not gathered must have its partitions.
    pub(crate) fn seal(operators: &Plan) -> Result<Plan> {
        let (bytes, inputs) = codec::encode(operators)?;
        codec::check(operators, &bytes)?;
        let ticket = |number| {
            let column: ArrayRef = Arc::new(UInt32Array::from(vec![number as u32]));
            Ok(vec![RecordBatch::try_from_iter([("partition", column)])?])
        };
        let tickets = (0..partitions(operators)).map(ticket).collect::<Result<Vec<_>>>()?;
        let Some(schema) = tickets.first().map(|first| first[0].schema()) else {
            return internal_err!("a stage has no partition");
        };
        let tickets: Plan = MemorySourceConfig::try_new_exec(&tickets, schema, None)?;
        let (inputs, gathered): (Vec<_>, _) = inputs.into_iter().unzip();
        let schema = Some(operators.schema().try_into().map_err(external)?);
        let node = Arc::new(StageNode { operators: bytes, schema, gathered, lease: String::new() });
        Self::build(node, [vec![tickets], inputs].concat(), None)
    }

    fn build(node: Arc<StageNode>, children: Vec<Plan>, place: Option<Arc<Place>>) -> Result<Plan> {
        if children.len() != node.gathered.len() + 1 {
            return internal_err!("a stage lacks an input");
        }
        let known = EquivalenceProperties::new(codec::schema_of(node.schema.clone())?);
        let properties = leaf::properties(known, partitions(&children[0]));
        Ok(Arc::new(Self { node, children, properties, place }))
    }

    /// Runs the operators with one partition: the task's `own`, counted among those that it has.
    async fn run(
        self,
        own: usize,
        place: Arc<Place>,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let ticket = self.children[0].execute(own, Arc::clone(&context))?.try_next().await?;
        let ticket = ticket.and_then(|ticket| {
            ticket.columns().first()?.as_primitive_opt::<UInt32Type>()?.values().first().copied()
        });
        let ticket =
            ticket.ok_or_else(|| internal_datafusion_err!("a task has no ticket"))? as usize;
        let (node, task) = (Arc::clone(&self.node), Arc::clone(&context));
        let bind = move |origin, schema: SchemaRef| {
            let source = self.source(origin, &schema, (own, ticket), &place, &task)?;
            Ok(Leaf::plain(source, schema, 1))
        };
        // A join may give rows without end from one batch, and would never let its task be stopped.
        let yielding = |node: Plan| match node.name().contains("Join") {
            true => Ok(Transformed::yes(Arc::new(CooperativeExec::new(node)) as Plan)),
            false => Ok(Transformed::no(node)),
        };
        codec::decode(&node.operators, &context, bind)?
            .transform_up(yielding)?
            .data
            .execute(0, context)
    }

    fn source(
        &self,
        origin: Origin,
        schema: &SchemaRef,
        (own, ticket): (usize, usize),
        place: &Arc<Place>,
        context: &TaskContext,
    ) -> Result<Source> {
        let pick =
            |plan: Plan, at| Source::ready(move |task| std::future::ready(plan.execute(at, task)));
        let (place, schema) = (Arc::clone(place), Arc::clone(schema));
        Ok(match origin {
            Origin::Input(index) => match self.node.gathered.get(index as usize) {
                Some(&all) => {
                    pick(Arc::clone(&self.children[index as usize + 1]), if all { 0 } else { own })
                }
                None => return internal_err!("a stage lacks an input"),
            },
            Origin::Parquet(bytes) => {
                let scan =
                    codec::decode(&bytes, context, |_, _| internal_err!("a scan has an input"))?;
                pick(restrict_plan_to_partitions(scan, &[ticket])?, 0)
            }
            Origin::Table(text) => Source::ready(move |task| {
                let (place, text) = (Arc::clone(&place), text.clone());
                async move { place.tables.scan(&text, task.runtime_env()).await?.execute(ticket, task) }
            }),
            Origin::Upload(name) => Source::ready(move |_| {
                lease::fetch(Arc::clone(&place.scheduler), name.clone(), Arc::clone(&schema))
            }),
        })
    }
}

impl DisplayAs for Stage {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl ExecutionPlan for Stage {
    fn name(&self) -> &str {
        "StageExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        self.children.iter().collect()
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Self::build(Arc::clone(&self.node), children, self.place.clone())
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        let needed = |is_gathered: &bool| match is_gathered {
            true => Distribution::SinglePartition,
            false => Distribution::UnspecifiedDistribution,
        };
        InputDistributionRequirements::new(
            [false].iter().chain(&self.node.gathered).map(needed).collect(),
        )
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false; self.children.len()]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, own: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let Some(place) = self.place.clone() else { return internal_err!("this is no executor") };
        let mut inputs = self.children[1..].iter().zip(&self.node.gathered);
        if inputs.any(|(input, &all)| {
            partitions(input) != if all { 1 } else { partitions(&self.children[0]) }
        }) {
            return internal_err!("the inputs of a stage are not divided alike");
        }
        // Ballista gives up a cancelled task, but leaves its partitions running.
        let mut ended =
            lease::end_of(Arc::clone(&place.scheduler), self.node.lease.clone()).boxed().fuse();
        let (schema, batches) = (self.schema(), self.clone().run(own, Arc::clone(&place), context));
        let mut batches = batches.try_flatten_stream().boxed();
        let batches = futures::stream::poll_fn(move |task| match ended.poll_unpin(task) {
            Poll::Ready(_) => Poll::Ready(Some(Err(external(BallistaError::Cancelled)))),
            Poll::Pending => batches.poll_next_unpin(task),
        });
        let batches = batches.map(move |batch| {
            let batch = batch.and_then(|batch| chunks::compact(batch, &schema));
            batch.map_err(|error| failure::pack(error, &place.address))
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }
}

impl StageCodec {
    pub(crate) fn under(lease: &str) -> Self {
        Self { lease: Some(lease.into()), ..Self::default() }
    }

    pub(crate) fn at(place: Arc<Place>) -> Self {
        Self { place: Some(place), ..Self::default() }
    }
}

impl PhysicalExtensionCodec for StageCodec {
    fn try_encode(
        &self,
        node: Plan,
        buffer: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        buffer.push(node.is::<Stage>().into());
        match node.downcast_ref::<Stage>() {
            Some(stage) => {
                let lease = self.lease.as_ref().unwrap_or(&stage.node.lease).clone();
                StageNode { lease, ..StageNode::clone(&stage.node) }
                    .encode(buffer)
                    .map_err(external)
            }
            None => self.ballista.try_encode(node, buffer, converter),
        }
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        inputs: &[Plan],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        match buffer {
            [1, rest @ ..] => {
                let node = Arc::new(StageNode::decode(rest).map_err(external)?);
                Stage::build(node, inputs.to_vec(), self.place.clone())
            }
            [0, rest @ ..] => self.ballista.try_decode(rest, inputs, context, converter),
            _ => internal_err!("an operator is unknown"),
        }
    }
}
