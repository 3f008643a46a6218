//! The operator without inputs that stands wherever rows cross between processes.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, internal_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::coop::make_cooperative;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt};

use crate::Plan;

type Start =
    dyn Fn(Arc<TaskContext>) -> BoxFuture<'static, Result<SendableRecordBatchStream>> + Send + Sync;

pub(crate) struct Leaf {
    pub(crate) source: Source,
    properties: Arc<PlanProperties>,
}

pub(crate) enum Source {
    /// A part of the plan that only the client can run.
    Client(Plan),
    /// The rows of such a part, which the scheduler holds under this name.
    Upload(String),
    /// A scan of files.
    Files(Plan),
    /// Other stages. A task reads its own partition of them, or else all.
    Stages { plan: Plan, is_gathered: bool },
    /// Rows that this process can get.
    Ready(Box<Start>),
}

impl Leaf {
    /// A leaf of which nothing is known but its columns and the number of its partitions.
    pub(crate) fn plain(source: Source, schema: SchemaRef, partitions: usize) -> Plan {
        Arc::new(Self {
            source,
            properties: properties(EquivalenceProperties::new(schema), partitions),
        })
    }

    pub(crate) fn like(source: Source, original: &Plan) -> Plan {
        Arc::new(Self { source, properties: Arc::clone(original.properties()) })
    }

    pub(crate) fn of(plan: &Plan) -> Option<&Source> {
        plan.downcast_ref::<Self>().map(|leaf| &leaf.source)
    }
}

impl Source {
    pub(crate) fn ready<F>(start: impl Fn(Arc<TaskContext>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<SendableRecordBatchStream>> + Send + 'static,
    {
        Self::Ready(Box::new(move |context| start(context).boxed()))
    }
}

pub(crate) fn properties(known: EquivalenceProperties, partitions: usize) -> Arc<PlanProperties> {
    let partitioning = Partitioning::UnknownPartitioning(partitions);
    Arc::new(PlanProperties::new(
        known,
        partitioning,
        EmissionType::Incremental,
        Boundedness::Bounded,
    ))
}

pub(crate) fn partitions(plan: &Plan) -> usize {
    plan.properties().partitioning.partition_count()
}

impl fmt::Debug for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl DisplayAs for Leaf {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl ExecutionPlan for Leaf {
    fn name(&self) -> &str {
        "ClusterExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        Vec::new()
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Plan>) -> Result<Plan> {
        Ok(self)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let Source::Ready(start) = &self.source else {
            return internal_err!("these rows are in another process");
        };
        let batches = start(context).try_flatten_stream();
        Ok(make_cooperative(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches))))
    }
}
