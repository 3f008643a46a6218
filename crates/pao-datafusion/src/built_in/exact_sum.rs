//! A sum of 64-bit integers that is right or fails.
//!
//! It is DataFusion's sum of 128-bit decimals, with its input widened and its result narrowed.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, ArrowPrimitiveType, AsArray, BooleanArray};
use datafusion::arrow::datatypes::{
    DataType, Decimal128Type, Field, FieldRef, Int64Type, UInt64Type,
};
use datafusion::common::{Result, ScalarValue, exec_datafusion_err};
use datafusion::functions_aggregate::sum::Sum;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, EmitTo, GroupsAccumulator, ReversedUDAF, Signature,
};

const WIDE: DataType = DataType::Decimal128(38, 0);

/// It has the name of the sum that it stands for, so that its column keeps its name too.
pub(crate) fn exact_sum() -> Arc<AggregateUDF> {
    Arc::new(ExactSum(Sum::new()).into())
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct ExactSum(Sum);

impl AggregateUDFImpl for ExactSum {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.0.return_type(types)
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        self.0.state_fields(StateFieldsArgs { return_field: wide_field(), ..args })
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Widened::new(args, |args| self.0.accumulator(args))?)
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        if args.is_distinct {
            // DataFusion has none for decimals.
            return self.0.create_sliding_accumulator(args);
        }
        Ok(Widened::new(args, |args| self.0.create_sliding_accumulator(args))?)
    }

    fn groups_accumulator_supported(&self, args: AccumulatorArgs) -> bool {
        self.0.groups_accumulator_supported(args)
    }

    fn create_groups_accumulator(
        &self,
        args: AccumulatorArgs,
    ) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(Widened::new(args, |args| self.0.create_groups_accumulator(args))?)
    }

    fn reverse_expr(&self) -> ReversedUDAF {
        ReversedUDAF::Identical
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        AggregateOrderSensitivity::Insensitive
    }
}

#[derive(Debug)]
struct Widened<T> {
    wide: T,
    is_signed: bool,
}

impl<T> Widened<T> {
    fn new(
        args: AccumulatorArgs,
        create: impl FnOnce(AccumulatorArgs) -> Result<T>,
    ) -> Result<Box<Self>> {
        let is_signed = args.return_type().is_signed_integer();
        let wide = create(AccumulatorArgs { return_field: wide_field(), ..args })?;
        Ok(Box::new(Self { wide, is_signed }))
    }

    fn widen(&self, values: &[ArrayRef]) -> [ArrayRef; 1] {
        let wide = match self.is_signed {
            true => values[0].as_primitive::<Int64Type>().unary::<_, Decimal128Type>(i128::from),
            false => values[0].as_primitive::<UInt64Type>().unary(i128::from),
        };
        [Arc::new(wide.with_data_type(WIDE))]
    }

    fn narrow(&self, sums: &ArrayRef) -> Result<ArrayRef> {
        fn to<N: ArrowPrimitiveType<Native: TryFrom<i128>>>(sums: &ArrayRef) -> Result<ArrayRef> {
            let narrow = sums.as_primitive::<Decimal128Type>().try_unary::<_, N, _>(|sum| {
                N::Native::try_from(sum).map_err(|_| {
                    exec_datafusion_err!(
                        "the sum {sum} overflows its type; cast its values to HUGEINT or DOUBLE"
                    )
                })
            });
            Ok(Arc::new(narrow?))
        }
        if self.is_signed { to::<Int64Type>(sums) } else { to::<UInt64Type>(sums) }
    }
}

impl Accumulator for Widened<Box<dyn Accumulator>> {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let values = self.widen(values);
        self.wide.update_batch(&values)
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let values = self.widen(values);
        self.wide.retract_batch(&values)
    }

    fn supports_retract_batch(&self) -> bool {
        self.wide.supports_retract_batch()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.wide.state()
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.wide.merge_batch(states)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let sum = self.wide.evaluate()?;
        // A window asks once for each row, which is too often to make an array.
        if let (ScalarValue::Decimal128(Some(sum), ..), true) = (&sum, self.is_signed)
            && let Ok(sum) = i64::try_from(*sum)
        {
            return Ok(sum.into());
        }
        ScalarValue::try_from_array(&self.narrow(&sum.to_array()?)?, 0)
    }

    fn size(&self) -> usize {
        self.wide.size()
    }
}

impl GroupsAccumulator for Widened<Box<dyn GroupsAccumulator>> {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total: usize,
    ) -> Result<()> {
        let values = self.widen(values);
        self.wide.update_batch(&values, groups, filter, total)
    }

    fn convert_to_state(
        &self,
        values: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<ArrayRef>> {
        self.wide.convert_to_state(&self.widen(values), filter)
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        self.wide.state(emit_to)
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], total: usize) -> Result<()> {
        self.wide.merge_batch(states, groups, total)
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        let sums = self.wide.evaluate(emit_to)?;
        self.narrow(&sums)
    }

    fn size(&self) -> usize {
        self.wide.size()
    }
}

fn wide_field() -> FieldRef {
    Arc::new(Field::new("sum", WIDE, true))
}
