//! Calls of scalar functions, aggregates, window functions and macros.

use std::mem;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::expr::{HigherOrderFunction, Lambda, LambdaVariable};
use datafusion::logical_expr::planner::ContextProvider;
use datafusion::logical_expr::{Expr, HigherOrderUDF};
use datafusion::sql::sqlparser::ast::{
    self, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArguments, Ident,
    NamedWindowExpr, Value, WindowSpec, WindowType,
};

use super::binder::{Binder, Stage, unsupported};
use super::bound::Bound;
use super::clauses::{
    add_modifiers, list, operands, refuse_modifiers, settle_frame, within_group_as_argument,
};
use super::scope::{folded, is_same};
use super::syntax::{parameter, parse, take};
use super::{macros, types};
use crate::plans::{has_subquery, subquery_of};

impl Binder<'_> {
    /// Binds a call, unless it is of a plain scalar function, which DataFusion plans.
    pub(super) fn call(&mut self, call: &mut Function) -> Result<Option<Bound>> {
        let mut path: Vec<_> =
            call.name.0.iter().filter_map(|part| part.as_ident().cloned()).collect();
        let Some(last) = path.pop() else { return unsupported(call) };
        let mut name = folded(&last);
        if !path.is_empty() {
            let value = self.path(&path)?;
            return self.method(value, Function { name: last.into(), ..call.clone() }).map(Some);
        }
        if call.parameters != FunctionArguments::None {
            return unsupported(call);
        }
        let is_users = self.catalog.is_users(&name);
        if !is_users && let Some(known) = macros::synonym(&name) {
            name = known.into();
            call.name = Ident::new(known).into();
        }
        let is_scalar = self.catalog.get_function_meta(&name).is_some();
        let is_aggregate = !is_scalar
            && (self.catalog.get_aggregate_meta(&name).is_some() || macros::is_aggregate(&name));
        match mem::replace(&mut call.args, FunctionArguments::None) {
            FunctionArguments::Subquery(query) if name == "array" => {
                return self.list_of(*query).map(Some);
            }
            FunctionArguments::Subquery(_) => return unsupported(&format!("{name} of a query")),
            // `user` is parsed as a function without brackets.
            FunctionArguments::None if !is_scalar => return self.path(&[last]).map(Some),
            args => call.args = args,
        }
        if is_aggregate && matches!(name.as_str(), "mode" | "quantile_disc") {
            within_group_as_argument(call)?;
        }
        let is_window = call.over.is_some() && !is_scalar;
        if is_aggregate || is_window {
            return self.over_rows(&name, call.clone()).map(Some);
        }
        if is_scalar || macros::has(&name) {
            refuse_modifiers(&name, call)?;
        }
        if is_users {
            return Ok(None);
        }
        if let Some(function) = self.catalog.get_higher_order_meta(&name) {
            return self.with_lambda(function, call).map(Some);
        }
        match name.as_str() {
            "typeof" if let [value] = &mut operands(call)[..] => {
                let value = self.expr(take(value))?;
                let name = Bound::literal(types::name(&value.data_type));
                Ok(Some(name.labelled(format!("typeof({})", value.label))))
            }
            "timezone" if let [zone, moment] = &mut operands(call)[..] => {
                let (timestamp, time_zone) = (take(moment).into(), take(zone).into());
                self.expr(ast::Expr::AtTimeZone { timestamp, time_zone }).map(Some)
            }
            "json_object" => {
                let parts = operands(call).into_iter().map(|part| self.expr(take(part)));
                let parts = parts.collect::<Result<_>>()?;
                let object = self.call_by_name("named_struct", parts)?;
                self.call_by_name("to_json", vec![object]).map(Some)
            }
            "unnest" => self.unnest(call).map(Some),
            "struct_pack" => self.struct_pack(call).map(Some),
            _ if macros::has(&name) => self.expanded(&name, call.clone()).map(Some),
            _ => Ok(None),
        }
    }

    /// A function of the dialect, on arguments that are bound already.
    pub(super) fn call_by_name(&mut self, name: &str, arguments: Vec<Bound>) -> Result<Bound> {
        let parameters: Vec<_> = (1..=arguments.len()).map(|number| format!("${number}")).collect();
        self.expand(&format!("\"{name}\"({})", parameters.join(", ")), arguments)
    }

    /// `x.f(y)` is `f(x, y)`.
    pub(super) fn method(&mut self, value: Bound, mut call: Function) -> Result<Bound> {
        let FunctionArguments::List(list) = &mut call.args else { return unsupported(&call) };
        self.arguments.push(value);
        list.args.insert(
            0,
            FunctionArg::Unnamed(FunctionArgExpr::Expr(parameter(self.arguments.len()))),
        );
        let bound = self.expr(ast::Expr::Function(call));
        self.arguments.pop();
        bound
    }

    /// An aggregate or a window function, as a column that its stage computes.
    fn over_rows(&mut self, name: &str, mut call: Function) -> Result<Bound> {
        let (here, start) = (self.levels.len() - 1, self.captured.len());
        if let FunctionArguments::List(list) = &mut call.args {
            // DataFusion would take a number for the place of a column.
            list.clauses.retain_mut(|clause| {
                let FunctionArgumentClause::OrderBy(keys) = clause else { return true };
                keys.retain(|key| !matches!(&key.expr, ast::Expr::Value(v) if !matches!(v.value, Value::Placeholder(_))));
                !keys.is_empty()
            });
        }
        let bound = if let Some(window) = call.over.take() {
            let is_plain = call.filter.is_none()
                && list(&mut call).is_none_or(|l| l.duplicate_treatment.is_none());
            if !is_plain && self.catalog.get_window_meta(name).is_some() {
                return plan_err!("{name} takes neither FILTER nor DISTINCT");
            }
            let mut window = self.window(window, 0)?;
            window.window_frame.iter_mut().try_for_each(settle_frame)?;
            call.over = Some(WindowType::WindowSpec(window));
            self.expanded(name, call)?
        } else {
            // An aggregate reads the rows before they are grouped.
            let keys = self.level().keys.take();
            let bound = self.expanded(name, call.clone());
            self.level().keys = keys;
            let bound = bound?;
            if let Some(owner) = self.owner_with_subquery(&bound.expr)? {
                self.captured.truncate(start);
                return self.at_level(owner, |binder| binder.over_rows(name, call));
            }
            bound
        };
        match bound.expr {
            Expr::WindowFunction(_) => {
                self.level().refuse_from(Stage::Window, &bound.expr, "a window function")?;
                Ok(self.compute(here, Stage::Window, bound))
            }
            Expr::AggregateFunction(_) => {
                self.level().refuse_from(Stage::Aggregate, &bound.expr, "an aggregate")?;
                self.aggregate(bound, start)
            }
            _ => Ok(bound),
        }
    }

    /// The outer references of an expression and of its subqueries, each with its level.
    fn outer_reads(&self, expr: &Expr) -> Result<Vec<(usize, Expr)>> {
        let mut read = Vec::new();
        expr.apply(|expr| {
            let references = match expr {
                Expr::OuterReferenceColumn(..) => std::slice::from_ref(expr),
                other => subquery_of(other).map_or(&[][..], |rows| &rows.outer_ref_columns),
            };
            let level = |of| self.captured.iter().rev().find(|(_, known)| known == of).cloned();
            read.extend(references.iter().filter_map(level));
            Ok(TreeNodeRecursion::Continue)
        })?;
        Ok(read)
    }

    /// The outer level that an aggregate with a subquery belongs to. It must be bound again there.
    fn owner_with_subquery(&self, expr: &Expr) -> Result<Option<usize>> {
        let is_aggregate = matches!(expr, Expr::AggregateFunction(_));
        if !is_aggregate || !has_subquery(expr) || expr.any_column_refs() {
            return Ok(None);
        }
        let (here, read) = (self.levels.len() - 1, self.outer_reads(expr)?);
        let owner = read.iter().map(|(depth, _)| *depth).max();
        let owner = owner.filter(|&depth| depth < here && self.levels[depth].takes_aggregates);
        // What a macro's argument or a CTE reads has been bound already, for this level.
        let is_in_cte = |read| self.ctes.iter().any(|cte| cte.captured.contains(read));
        if owner.is_some() && (!self.arguments.is_empty() || read.iter().any(is_in_cte)) {
            return unsupported(&"this subquery inside an aggregate of the outer query");
        }
        Ok(owner)
    }

    /// An aggregate that reads only outer columns belongs to the innermost query that has one of them.
    fn aggregate(&mut self, mut bound: Bound, start: usize) -> Result<Bound> {
        let (here, read) = (self.levels.len() - 1, self.outer_reads(&bound.expr)?);
        let owner = read.iter().map(|(depth, _)| *depth).max().filter(|&depth| {
            self.levels[depth].takes_aggregates
                && !has_subquery(&bound.expr)
                && !bound.expr.any_column_refs()
        });
        let Some(owner) = owner else { return Ok(self.compute(here, Stage::Aggregate, bound)) };
        let moved_out = bound.expr.transform_up(|expr| match expr {
            Expr::OuterReferenceColumn(_, ref column) if read.contains(&(owner, expr.clone())) => {
                Ok(Transformed::yes(column.clone().into()))
            }
            other => Ok(Transformed::no(other)),
        });
        bound.expr = moved_out?.data;
        let further =
            self.captured.split_off(start).into_iter().filter(|(depth, _)| *depth < owner);
        self.captured.extend(further);
        Ok(self.compute(owner, Stage::Aggregate, bound))
    }

    /// A window with the parts of the named ones that it builds on.
    fn window(&mut self, window: WindowType, depth: usize) -> Result<WindowSpec> {
        let (base, own) = match window {
            WindowType::NamedWindow(name) => (name, None),
            WindowType::WindowSpec(mut own) => match own.window_name.take() {
                Some(name) => (name, Some(own)),
                None => return Ok(own),
            },
        };
        let windows = &self.level().windows;
        let named = windows.iter().find(|window| is_same(&window.0.value, &base.value));
        let base = match named.filter(|_| depth <= windows.len()).map(|window| window.1.clone()) {
            Some(NamedWindowExpr::NamedWindow(name)) => WindowType::NamedWindow(name),
            Some(NamedWindowExpr::WindowSpec(spec)) => WindowType::WindowSpec(spec),
            None => return plan_err!("there is no window {base}"),
        };
        let mut spec = self.window(base, depth + 1)?;
        let Some(own) = own else { return Ok(spec) };
        if !own.partition_by.is_empty() && !spec.partition_by.is_empty()
            || !own.order_by.is_empty() && !spec.order_by.is_empty()
            || own.window_frame.is_some() && spec.window_frame.is_some()
        {
            return plan_err!("a window can add to the one that it names, but not change it");
        }
        spec.partition_by.extend(own.partition_by);
        spec.order_by.extend(own.order_by);
        Ok(WindowSpec { window_frame: own.window_frame.or(spec.window_frame), ..spec })
    }

    /// Expands the macro that fits a call, or else leaves the call to DataFusion.
    fn expanded(&mut self, name: &str, mut call: Function) -> Result<Bound> {
        if !macros::has(name) {
            return self.delegate(ast::Expr::Function(call));
        }
        let mut arguments = Vec::new();
        let count = list(&mut call).map_or(0, |list| list.args.len());
        for operand in operands(&mut call) {
            arguments.push(self.expr(take(operand))?);
            *operand = parameter(arguments.len());
        }
        let is_positional = |arg: &_| matches!(arg, FunctionArg::Unnamed(FunctionArgExpr::Expr(_)));
        let is_positional = list(&mut call).is_none_or(|list| list.args.iter().all(is_positional));
        let ignores_nulls = call.null_treatment.is_some()
            || list(&mut call).is_some_and(|list| !list.clauses.is_empty());
        let is_plain = is_positional
            && call.within_group.is_empty()
            && !(ignores_nulls && self.catalog.get_window_meta(name).is_some());
        let given = arguments.get(..count).filter(|_| is_plain);
        let Some(body) = given.and_then(|given| macros::body(name, given)) else {
            if self.catalog.get_function_meta(name).is_none()
                && self.catalog.get_aggregate_meta(name).is_none()
                && self.catalog.get_window_meta(name).is_none()
            {
                let types: Vec<_> =
                    arguments.iter().take(count).map(|a| types::name(&a.data_type)).collect();
                return plan_err!("{name} does not take ({})", types.join(", "));
            }
            return self.sealed(arguments, |binder| binder.delegate(ast::Expr::Function(call)));
        };
        let labels: Vec<_> = arguments[..count].iter().map(|a| a.label.as_str()).collect();
        let label = format!("{name}({})", labels.join(","));
        let mut body = parse(body)?;
        let bound = self.sealed(arguments, |binder| {
            if macros::is_aggregate(name) {
                add_modifiers(&mut body, &call, binder.catalog);
            }
            binder.expr(body)
        });
        Ok(bound?.labelled(label))
    }

    /// `f(list, x -> …)`.
    fn with_lambda(&mut self, function: Arc<HigherOrderUDF>, call: &mut Function) -> Result<Bound> {
        refuse_modifiers(function.name(), call)?;
        let operands: Vec<_> = operands(call).into_iter().map(take).collect();
        let Ok([items, ast::Expr::Lambda(lambda)]) = <[_; 2]>::try_from(operands) else {
            return plan_err!("{} takes a list and a lambda, as in x -> x + 1", call.name);
        };
        let items = self.expr(items)?;
        let (Some(item), [parameter]) = (types::item(&items.data_type), &lambda.params[..]) else {
            return plan_err!("{} takes a list and a lambda with one parameter", call.name);
        };
        let name = parameter.name.value.to_lowercase();
        let field = Arc::new(Field::new(&name, item.clone(), true));
        let variable = Expr::LambdaVariable(LambdaVariable::new(name.clone(), Some(field)));
        self.variables.push((name.clone(), Bound::new(variable, item.clone(), name.clone())));
        let body = self.expr(*lambda.body);
        self.variables.pop();
        Bound::compose([items, body?], |[items, body]| {
            let lambda = Expr::Lambda(Lambda { params: vec![name], body: body.into() });
            Ok(Expr::HigherOrderFunction(HigherOrderFunction::new(function, vec![items, lambda])))
        })
    }

    fn unnest(&mut self, call: &mut Function) -> Result<Bound> {
        refuse_modifiers("unnest", call)?;
        let Ok([list]) = <[_; 1]>::try_from(operands(call)) else {
            return plan_err!("unnest takes one list");
        };
        let list = self.expr(take(list))?;
        let Some(item) = types::item(&list.data_type).cloned() else {
            let hint = if matches!(list.data_type, DataType::Struct(_)) {
                "; select its fields with .*"
            } else {
                ""
            };
            return plan_err!(
                "unnest takes a list, and {} is {}{hint}",
                list.label,
                types::name(&list.data_type)
            );
        };
        let (label, here) = (format!("unnest({})", list.label), self.levels.len() - 1);
        Ok(self.compute(here, Stage::Unnest, Bound::new(list.expr, item, label)))
    }

    fn struct_pack(&mut self, call: &mut Function) -> Result<Bound> {
        let mut arguments = Vec::new();
        for arg in list(call).map(|list| mem::take(&mut list.args)).unwrap_or_default() {
            let (name, value) = match arg {
                FunctionArg::Named { name, arg: FunctionArgExpr::Expr(value), .. } => {
                    (name.value, self.expr(value)?)
                }
                FunctionArg::Unnamed(FunctionArgExpr::Expr(value)) => {
                    let value = self.expr(value)?;
                    (value.clone().into_name(), value)
                }
                other => return unsupported(&other),
            };
            arguments.extend([Bound::literal(name), value]);
        }
        self.call_by_name("named_struct", arguments)
    }
}
