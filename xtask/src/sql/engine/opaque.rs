//! Hides the conditions of a plan inside functions, which count their calls and their time.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, ExprSchema};
use datafusion::error::Result;
use datafusion::logical_expr::{
    BinaryExpr, ColumnarValue, Expr, LogicalPlan, Operator, ScalarUDF, Volatility, create_udf,
};
use datafusion::prelude::SessionContext;

/// A plan in which each condition on one table is a function of the columns that it reads.
pub(super) struct Opaque {
    pub(super) plan: LogicalPlan,
    /// By the condition that each stands for, so that one written twice is one function.
    functions: HashMap<Expr, ScalarUDF>,
    meter: Arc<Meter>,
}

#[derive(Default)]
struct Meter {
    calls: AtomicU64,
    nanoseconds: AtomicU64,
}

impl Opaque {
    /// Also registers the functions in the session.
    pub(super) fn new(context: &SessionContext, plan: &LogicalPlan) -> Result<Self> {
        let (functions, meter) = Default::default();
        let mut opaque = Self { plan: plan.clone(), functions, meter };
        let hidden = plan.clone().transform_up_with_subqueries(|node| {
            if !matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_)) {
                return Ok(Transformed::no(node));
            }
            let schema = Arc::clone(node.schema());
            node.map_expressions(|condition| opaque.hide(context, &schema, condition))
        })?;
        Ok(Self { plan: hidden.data, ..opaque })
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.functions.values().map(ScalarUDF::name)
    }

    /// The calls since the last reading, and their time on all threads together.
    pub(super) fn take_reading(&self) -> (u64, Duration) {
        let Meter { calls, nanoseconds } = &*self.meter;
        (calls.swap(0, Relaxed), Duration::from_nanos(nanoseconds.swap(0, Relaxed)))
    }

    /// `AND` and `OR` stay in sight, so each of their parts is a call site of its own.
    fn hide(
        &mut self,
        context: &SessionContext,
        schema: &DFSchema,
        condition: Expr,
    ) -> Result<Transformed<Expr>> {
        if let Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) = condition {
            return condition.map_children(|part| self.hide(context, schema, part));
        }
        let mut columns: Vec<Column> = condition.column_refs().into_iter().cloned().collect();
        columns.sort();
        let has_subquery = condition.exists(|part| {
            Ok(matches!(part, Expr::Exists(_) | Expr::InSubquery(_) | Expr::ScalarSubquery(_)))
        })?;
        let tables = columns.chunk_by(|a, b| a.relation == b.relation).count();
        if tables != 1 || has_subquery || condition.contains_outer() {
            return Ok(Transformed::no(condition));
        }
        if !self.functions.contains_key(&condition) {
            let function = self.function(context, schema, &condition, &columns)?;
            context.register_udf(function.clone());
            self.functions.insert(condition.clone(), function);
        }
        let arguments = columns.into_iter().map(Expr::Column).collect();
        Ok(Transformed::yes(self.functions[&condition].call(arguments)))
    }

    fn function(
        &self,
        context: &SessionContext,
        schema: &DFSchema,
        condition: &Expr,
        columns: &[Column],
    ) -> Result<ScalarUDF> {
        let field = |column: &Column| {
            Ok((column.relation.clone(), Arc::clone(schema.field_from_column(column)?)))
        };
        let fields = columns.iter().map(field).collect::<Result<_>>()?;
        let schema = DFSchema::new_with_metadata(fields, HashMap::new())?;
        let takes = schema.fields().iter().map(|field| field.data_type().clone()).collect();
        let test = context.create_physical_expr(condition.clone(), &schema)?;
        let meter = Arc::clone(&self.meter);
        let evaluate = move |arguments: &[ColumnarValue]| {
            let (start, arrays) = (Instant::now(), ColumnarValue::values_to_arrays(arguments)?);
            let rows = RecordBatch::try_new(Arc::clone(schema.inner()), arrays)?;
            let answers = test.evaluate(&rows);
            meter.calls.fetch_add(rows.num_rows() as u64, Relaxed);
            meter.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
            answers
        };
        let name = format!("condition_{}", self.functions.len() + 1);
        Ok(create_udf(&name, takes, DataType::Boolean, Volatility::Immutable, Arc::new(evaluate)))
    }
}
