//! The operators of one stage, as bytes.

use std::any::Any;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{DataFusionError, Result, internal_datafusion_err, not_impl_err};
use datafusion::execution::{FunctionRegistry, SessionStateBuilder, TaskContext};
use datafusion::logical_expr::{AggregateUDF, HigherOrderUDF, ScalarUDF, WindowUDF};
use datafusion::physical_plan::displayable;
use datafusion_proto::bytes::{
    physical_plan_from_bytes_with_extension_codec, physical_plan_to_bytes_with_extension_codec,
};
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use datafusion_proto::protobuf;
use pao_datafusion::files::TableScanExec;
use pao_datafusion::portable::{exact_sum, scalar_function};
use prost::{Message, Oneof};

use crate::Plan;
use crate::leaf::{Leaf, Source};
use crate::sync::lock;

/// The stack that a plan may take to be read, which Ballista's threads do not have.
const STACK_BYTES: usize = 64 << 20;

/// DataFusion's own functions.
pub(crate) static STOCK: LazyLock<Arc<TaskContext>> =
    LazyLock::new(|| SessionStateBuilder::new().with_default_features().build().task_ctx());

#[derive(Clone, PartialEq, Message)]
struct LeafNode {
    #[prost(message, tag = "1")]
    schema: Option<protobuf::Schema>,
    #[prost(oneof = "Origin", tags = "2, 3, 4, 5")]
    origin: Option<Origin>,
}

/// Where a leaf's rows come from.
#[derive(Clone, PartialEq, Oneof)]
pub(crate) enum Origin {
    /// The stage's input of this number.
    #[prost(uint32, tag = "2")]
    Input(u32),
    #[prost(string, tag = "3")]
    Upload(String),
    #[prost(string, tag = "4")]
    Table(String),
    /// A plan of DataFusion's reader.
    #[prost(bytes, tag = "5")]
    Parquet(Vec<u8>),
}

/// The inputs of a stage, each with whether it is gathered.
type Inputs = Vec<(Plan, bool)>;

type Bind = dyn Fn(Origin, SchemaRef) -> Result<Plan> + Send + Sync;

#[derive(Default)]
struct Codec {
    /// Those met while writing.
    inputs: Mutex<Inputs>,
    bind: Option<Box<Bind>>,
}

/// The bytes of a plan, and its inputs. It fails if an operator or a function exists only here.
pub(crate) fn encode(plan: &Plan) -> Result<(Vec<u8>, Inputs)> {
    let codec = Codec::default();
    let bytes = deep(|| physical_plan_to_bytes_with_extension_codec(Arc::clone(plan), &codec))?;
    Ok((bytes.into(), codec.inputs.into_inner().unwrap_or_else(PoisonError::into_inner)))
}

pub(crate) fn decode(
    bytes: &[u8],
    context: &TaskContext,
    bind: impl Fn(Origin, SchemaRef) -> Result<Plan> + Send + Sync + 'static,
) -> Result<Plan> {
    let codec = Codec { bind: Some(Box::new(bind)), ..Codec::default() };
    deep(|| physical_plan_from_bytes_with_extension_codec(bytes, context, &codec))
}

/// DataFusion's serializer has at times dropped a setting of an operator, which would change rows.
pub(crate) fn check(plan: &Plan, bytes: &[u8]) -> Result<()> {
    let bind = |_, schema| Ok(Leaf::plain(Source::Upload(String::new()), schema, 1));
    let copy = decode(bytes, &STOCK, bind)?;
    let [before, after] = [plan, &copy].map(|plan| displayable(&**plan).indent(true).to_string());
    if before != after || !plan.schema().contains(&copy.schema()) {
        return not_impl_err!("this plan changes when it is sent:\n{before}\n{after}");
    }
    Ok(())
}

pub(crate) fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

pub(crate) fn external(error: impl std::error::Error + Send + Sync + 'static) -> DataFusionError {
    DataFusionError::External(error.into())
}

pub(crate) fn schema_of(schema: Option<protobuf::Schema>) -> Result<SchemaRef> {
    Ok(Arc::new((&schema.unwrap_or_default()).try_into().map_err(external)?))
}

impl std::fmt::Debug for Codec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Codec")
    }
}

impl PhysicalExtensionCodec for Codec {
    fn try_encode(
        &self,
        node: Plan,
        buffer: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let origin = match Leaf::of(&node) {
            Some(Source::Stages { plan, is_gathered }) => {
                let mut inputs = lock(&self.inputs);
                inputs.push((Arc::clone(plan), *is_gathered));
                Origin::Input(inputs.len() as u32 - 1)
            }
            Some(Source::Upload(name)) => Origin::Upload(name.clone()),
            Some(Source::Files(scan)) => match scan.downcast_ref().map(TableScanExec::to_text) {
                Some(Some(text)) => Origin::Table(text),
                Some(None) => return not_impl_err!("only this process can read the table"),
                None => {
                    let (bytes, _) = encode(scan)?;
                    check(scan, &bytes).map(|()| Origin::Parquet(bytes))?
                }
            },
            _ => return not_impl_err!("{} cannot be sent", node.name()),
        };
        let schema = Some(node.schema().try_into().map_err(external)?);
        LeafNode { schema, origin: Some(origin) }.encode(buffer).map_err(external)
    }

    fn try_decode(
        &self,
        buffer: &[u8],
        _: &[Plan],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Plan> {
        let LeafNode { schema, origin } = LeafNode::decode(buffer).map_err(external)?;
        let found = self.bind.as_ref().zip(origin);
        let (bind, origin) = found.ok_or_else(|| internal_datafusion_err!("a leaf is unknown"))?;
        bind(origin, schema_of(schema)?)
    }

    fn try_encode_udf(&self, function: &ScalarUDF, buffer: &mut Vec<u8>) -> Result<()> {
        // Without bytes of its own, a function would be looked for in the executor's session.
        buffer.push(0);
        stock(
            function.name(),
            scalar_function(function.name()).is_some_and(|own| *own == *function),
        )
    }

    fn try_decode_udf(&self, name: &str, _: &[u8]) -> Result<Arc<ScalarUDF>> {
        scalar_function(name).ok_or_else(|| internal_datafusion_err!("no function {name}"))
    }

    fn try_encode_udaf(&self, function: &AggregateUDF, buffer: &mut Vec<u8>) -> Result<()> {
        let kind = |function: &AggregateUDF| (&**function.inner() as &dyn Any).type_id();
        let is_exact_sum = kind(function) == kind(&exact_sum());
        buffer.push(is_exact_sum.into());
        let own = STOCK.udaf(function.name());
        stock(function.name(), is_exact_sum || own.is_ok_and(|own| kind(&own) == kind(function)))
    }

    fn try_decode_udaf(&self, name: &str, buffer: &[u8]) -> Result<Arc<AggregateUDF>> {
        if buffer == [1] { Ok(exact_sum()) } else { STOCK.udaf(name) }
    }

    fn try_encode_udwf(&self, function: &WindowUDF, _: &mut Vec<u8>) -> Result<()> {
        stock(function.name(), STOCK.udwf(function.name()).is_ok_and(|own| *own == *function))
    }

    fn try_encode_higher_order_function(
        &self,
        function: &HigherOrderUDF,
        _: &mut Vec<u8>,
    ) -> Result<()> {
        stock(function.name(), false)
    }
}

fn stock(name: &str, is_stock: bool) -> Result<()> {
    if is_stock { Ok(()) } else { not_impl_err!("the function {name} exists only here") }
}
