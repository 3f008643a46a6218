//! Window functions over rows that are not sure yet.
//!
//! A row's rank depends only on the rows before it, so `row_number() <= k` is a search in each
//! partition. Any other function, or an order by answers, needs all rows of the partition, but only
//! of a demanded one.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, Result, internal_err};
use datafusion::functions_aggregate::min_max::min_udaf;
use datafusion::functions_window::expr_fn::{rank, row_number};
use datafusion::logical_expr::expr::{NullTreatment, WindowFunction};
use datafusion::logical_expr::{
    Expr, ExprFunctionExt, LogicalPlan, SortExpr, Window, WindowFunctionDefinition, cast, lit,
};

use super::Demand;
use super::aggregates::{guarded, is_computed};
use super::lists::Gather;
use super::matches::On;
use super::open::{Open, boolean, is_open};
use super::place::Place;
use super::rows::{Rows, all_columns, columns_in, project};
use crate::answers::{Codec, Operation, read};
use crate::calls::children;
use crate::plans::filtered;

/// Columns that place each row in its partition.
struct Partitioned {
    /// The list of the partition's terms, in order.
    list: Expr,
    /// The row's own term in that list.
    term: Expr,
    /// How many possible rows come before it.
    position: Expr,
    /// Tells it from all other rows.
    number: Expr,
    /// The columns of terms for the values that were asked for.
    values: Vec<Expr>,
}

impl Demand {
    pub(super) async fn window(&mut self, window: &Window, place: Place) -> Result<Rows> {
        let mut rows =
            self.rows(&window.input, place.unlimited().under(&window.window_expr)).await?;
        rows.order.clear();
        for expr in &window.window_expr {
            let expr = self.lower(expr, window.input.schema(), &mut rows).await?;
            rows = self.window_function(rows, expr, place).await?;
        }
        Ok(rows)
    }

    /// Keeps the first `count` rows of each partition, and with `ties` those that rank no lower.
    pub(super) async fn first_rows(
        &mut self,
        rows: Rows,
        partition: &[Expr],
        order: &[SortExpr],
        count: usize,
        ties: bool,
    ) -> Result<Rows> {
        let function = if ties { rank() } else { row_number() };
        let function =
            function.partition_by(partition.to_vec()).order_by(order.to_vec()).build()?;
        let mut rows = self.window_function(rows, function, Place::default().filtered()).await?;
        let rank = rows.columns.pop();
        rows.filter(rank.map(|rank| rank.lt_eq(lit(count.min(i64::MAX as usize - 1) as u64))))?;
        Ok(rows)
    }

    /// Adds the column of one window function.
    async fn window_function(&mut self, mut rows: Rows, expr: Expr, place: Place) -> Result<Rows> {
        let Expr::WindowFunction(mut function) = expr else {
            return internal_err!("{expr} is no window function");
        };
        let has_open_values = |function: &WindowFunction| {
            let mut rest = function.clone();
            rest.params.partition_by.clear();
            is_open(&rest.into())
        };
        let has_open_values = has_open_values(&function);
        let has_open_order = function.params.order_by.iter().any(|sort| is_open(&sort.expr));
        let keys = &function.params.partition_by;
        let needs_all = place.needs_all_rows()
            && !place.is_under_calls
            && !(has_open_values && place.drops_values)
            // Any one row needs the places of all.
            || keys.is_empty() && has_open_order && !place.is_optional;
        if !needs_all && keys.iter().any(is_open) {
            self.disclaim_unless(place.needs_all_keys(keys), "every key of a window was asked for");
            let width = rows.columns.len();
            rows.columns.extend(columns_in(&rows.plan, [&Expr::WindowFunction(function.clone())]));
            rows = self.resolve(rows, &mut function.params.partition_by).await?;
            rows.columns.truncate(width);
        }
        let has_sure_keys = !has_open_order && !function.params.partition_by.iter().any(is_open);
        if has_sure_keys && moves_an_answer(&function) {
            if place.needs_all_rows() && !place.is_under_calls {
                let mut read = columns_in(&rows.plan, [&Expr::WindowFunction(function.clone())]);
                rows = self.resolve(rows, &mut read).await?;
            }
            if rows.conditions.is_empty() {
                return self.moved(rows, *function).await;
            }
        }
        let is_dense = function.fun.name() == "dense_rank" && !rows.conditions.is_empty();
        let reason = "all rows were decided for a dense_rank";
        self.disclaim_unless(!(is_dense && place.drops_rows && place.has_branches), reason);
        let expr = Expr::WindowFunction(function.clone());
        if needs_all || rows.conditions.is_empty() && !has_open_values {
            let (mut rows, expr) = self.resolve_arguments(rows, vec![expr]).await?;
            let name = self.names.fresh("window");
            rows.plan =
                windowed(rows.plan, expr.into_iter().map(|expr| expr.alias(&name.name)).collect())?;
            rows.columns.push(Expr::Column(name));
            return Ok(rows);
        }
        let (field, expr) = (rows.field(&expr)?, guarded(expr, is_open));
        let is_ranking = matches!(&function.fun, WindowFunctionDefinition::WindowUDF(_))
            && ["row_number", "rank"].contains(&function.fun.name())
            && !has_open_order;
        let values: Vec<_> =
            children(&expr).into_iter().filter(|value| is_open(value)).cloned().collect();
        let fields = values.iter().map(|value| rows.field(value)).collect::<Result<Vec<_>>>()?;
        let own = self.partitioned(&mut rows, &function, &values).await?;
        if is_ranking {
            rows.columns.push(Open::Rank.value(&field, vec![own.list, own.position]));
            return Ok(rows);
        }
        let known = expr.clone().map_children(|child| {
            match values.iter().position(|value| *value == child) {
                Some(at) => {
                    read(&self.answers, own.values[at].clone(), &fields[at]).map(Transformed::yes)
                }
                None => Ok(Transformed::no(child)),
            }
        })?;
        let name = self.names.fresh("window");
        let sure = filtered(rows.plan.clone(), vec![read(&self.answers, own.term, &boolean())?])?;
        let plan = windowed(sure, vec![guarded(known.data, is_computed).alias(&name.name)])?;
        let plan = project(plan, vec![own.list.clone(), own.number.clone(), Expr::Column(name)])?;
        rows.columns.push(self.queried(plan, &field, own.list, own.number)?);
        Ok(rows)
    }

    /// Runs a function such as `lag` on the terms of its argument, so that only the values which it
    /// picks are asked for. All rows must be sure.
    async fn moved(&mut self, mut rows: Rows, mut function: WindowFunction) -> Result<Rows> {
        let (width, field) = (rows.columns.len(), rows.field(&function.params.args[0])?);
        rows.columns.push(std::mem::take(&mut function.params.args[0]));
        rows.columns.extend(columns_in(&rows.plan, [&function.clone().into()]));
        let mut rows = self.pin(rows, |at, _| at == width).await?;
        function.params.args[0] = children(&rows.columns[width])[0].clone();
        let name = self.names.fresh("window");
        rows.plan = windowed(rows.plan, vec![Expr::from(function).alias(&name.name)])?;
        rows.conditions.clear();
        rows.columns.truncate(width);
        rows.columns.push(Open::Term.value(&field, vec![Expr::Column(name)]));
        Ok(rows)
    }

    /// The open value that a plan gives for a list and a number, once the list is known.
    pub(super) fn queried(
        &self,
        plan: LogicalPlan,
        field: &Field,
        list: Expr,
        number: Expr,
    ) -> Result<Expr> {
        let operation = self
            .answers
            .operation(Operation::Query { plan, codec: Codec::new(field.data_type())? });
        Ok(Open::Queried(operation).value(field, vec![list, number]))
    }

    /// Records the rows, and gives each the list of its partition.
    async fn partitioned(
        &mut self,
        rows: &mut Rows,
        function: &WindowFunction,
        values: &[Expr],
    ) -> Result<Partitioned> {
        self.is_searching = true;
        let whole = Expr::WindowFunction(Box::new(function.clone()));
        rows.trim([&whole])?;
        let mut recording = self.recording(rows.plan.clone());
        let presence = recording.program.presence(&std::mem::take(&mut rows.conditions))?;
        let values = values
            .iter()
            .map(|value| recording.program.value(value))
            .collect::<Result<Vec<_>>>()?;
        let ids = [presence, recording.program.needed(presence, &values), recording.numbers()];
        let [presence, term, number] = ids.map(|id| self.output(&mut recording, id));
        let values = values.into_iter().map(|id| self.output(&mut recording, id)).collect();
        let plan = self.record(recording, &rows.used([&whole])).await?.0;

        let keys = &function.params.partition_by;
        let order = function.params.order_by.iter().take_while(|sort| !is_open(&sort.expr));
        let order: Vec<_> = order.cloned().collect();
        let over = |function: Expr, order: Vec<SortExpr>| match order.is_empty() {
            true => function.partition_by(keys.clone()).build(),
            false => function.partition_by(keys.clone()).order_by(order).build(),
        };
        let [group, place, peers] = ["group", "place", "peers"].map(|name| self.names.fresh(name));
        let least = Expr::from(WindowFunction::new(min_udaf(), vec![number.clone()]));
        let total_order = [order.clone(), vec![number.clone().sort(true, false)]].concat();
        let mut added = vec![
            over(least, Vec::new())?.alias(&group.name),
            over(row_number(), total_order)?.alias(&place.name),
        ];
        let has_ties = function.fun.name() == "rank";
        added.extend(
            has_ties
                .then(|| over(rank(), order.clone()))
                .transpose()?
                .map(|r| r.alias(&peers.name)),
        );
        let mut placed = Rows { plan: windowed(plan, added)?, ..rows.clone() };
        self.keep(&mut placed).await?;

        let [group, place, peers] = [group, place, peers].map(Expr::Column);
        let mut lists = placed.clone();
        let mut key = group.clone();
        lists.copy([&mut key], &self.names)?;
        let keys = [key.clone()];
        let (mut recording, ids) = self.gather(
            lists.plan,
            &keys,
            vec![(term.clone(), Gather::Sorted(place.clone()))],
            Vec::new(),
        )?;
        let list = self.output(&mut recording, ids[0]);
        let lists = self.record(recording, &keys).await?.0;
        let columns = [all_columns(&placed.plan), vec![list.clone()]].concat();
        rows.plan = project(
            On::equal(vec![(key, group)]).join(lists, placed.plan, JoinType::Inner)?,
            columns,
        )?;
        let mut position =
            cast(if has_ties { peers } else { place } - lit(1_u64), DataType::UInt32);
        rows.compute([&mut position], &self.names)?;
        rows.conditions = vec![Open::Ranked.condition(vec![presence])];
        Ok(Partitioned { list, term, position, number, values })
    }
}

/// Whether a function gives the open argument of some row, whatever its value is.
fn moves_an_answer(WindowFunction { fun, params }: &WindowFunction) -> bool {
    let most_arguments = match fun.name() {
        "first_value" | "last_value" => 1,
        "lag" | "lead" | "nth_value" => 2,
        _ => return false,
    };
    matches!(&params.args[..], [value, rest @ ..] if is_open(value) && !rest.iter().any(is_open))
        && params.args.len() <= most_arguments
        && params.filter.is_none()
        && params.null_treatment != Some(NullTreatment::IgnoreNulls)
}

/// A node for each function, as they may sort differently.
pub(super) fn windowed(plan: LogicalPlan, functions: Vec<Expr>) -> Result<LogicalPlan> {
    let add =
        |plan, function| Window::try_new(vec![function], Arc::new(plan)).map(LogicalPlan::Window);
    functions.into_iter().try_fold(plan, add)
}
