//! The arguments and clauses of a call, in its syntax tree.

use datafusion::common::Result;
use datafusion::logical_expr::planner::ContextProvider;
use datafusion::sql::sqlparser::ast::{
    self, Function, FunctionArg, FunctionArgExpr, FunctionArgumentClause, FunctionArgumentList,
    FunctionArguments, ObjectName, Value, WindowType,
};

use super::binder::{refuse, unsupported};

/// DataFusion takes only numbers and quoted intervals for the ends of a frame.
pub(super) fn settle_frame(frame: &mut ast::WindowFrame) -> Result<()> {
    use ast::WindowFrameBound::{Following, Preceding};
    for end in [&mut frame.start_bound].into_iter().chain(&mut frame.end_bound) {
        let (Preceding(Some(distance)) | Following(Some(distance))) = end else { continue };
        match &mut **distance {
            ast::Expr::Value(_) => {}
            ast::Expr::Interval(interval) if matches!(*interval.value, ast::Expr::Value(_)) => {
                let amount = interval.value.to_string().trim_matches('\'').to_owned();
                *interval.value = ast::Expr::value(Value::SingleQuotedString(amount));
            }
            other => return unsupported(&format!("{other} as the end of a frame")),
        }
    }
    Ok(())
}

pub(super) fn list(call: &mut Function) -> Option<&mut FunctionArgumentList> {
    match &mut call.args {
        FunctionArguments::List(list) => Some(list),
        _ => None,
    }
}

/// The arguments of a call, and then the expressions of its clauses.
pub(super) fn operands(call: &mut Function) -> Vec<&mut ast::Expr> {
    let mut operands = Vec::new();
    if let FunctionArguments::List(list) = &mut call.args {
        for arg in &mut list.args {
            let (FunctionArg::Named { arg, .. }
            | FunctionArg::ExprNamed { arg, .. }
            | FunctionArg::Unnamed(arg)) = arg;
            if let FunctionArgExpr::Expr(expr) = arg {
                operands.push(expr);
            }
        }
        for clause in &mut list.clauses {
            if let FunctionArgumentClause::OrderBy(keys) = clause {
                operands.extend(keys.iter_mut().map(|key| &mut key.expr));
            }
        }
    }
    operands.extend(call.filter.as_deref_mut());
    operands.extend(call.within_group.iter_mut().map(|key| &mut key.expr));
    if let Some(WindowType::WindowSpec(window)) = &mut call.over {
        operands.extend(&mut window.partition_by);
        operands.extend(window.order_by.iter_mut().map(|key| &mut key.expr));
    }
    operands
}

/// DataFusion would ignore these on a scalar function.
pub(super) fn refuse_modifiers(name: &str, call: &mut Function) -> Result<()> {
    let has_clauses =
        list(call).is_some_and(|l| l.duplicate_treatment.is_some() || !l.clauses.is_empty());
    let is_modified = has_clauses
        || call.filter.is_some()
        || call.over.is_some()
        || call.null_treatment.is_some()
        || !call.within_group.is_empty();
    refuse([(
        is_modified,
        &format!("DISTINCT, ORDER BY, FILTER or OVER with the scalar function {name}"),
    )])
}

/// Gives each aggregate in the body of a macro the clauses that the macro was called with.
pub(super) fn add_modifiers(body: &mut ast::Expr, call: &Function, catalog: &impl ContextProvider) {
    let _ = ast::visit_expressions_mut(body, |expr| {
        if let ast::Expr::Function(inner) = expr
            && let ObjectName(name) = &inner.name
            && let Some(name) = name[0].as_ident()
            && (catalog.get_aggregate_meta(&name.value).is_some()
                || catalog.get_window_meta(&name.value).is_some())
        {
            if let (Some(inner), FunctionArguments::List(outer)) = (list(inner), &call.args) {
                inner.duplicate_treatment = inner.duplicate_treatment.or(outer.duplicate_treatment);
                inner.clauses.extend(outer.clauses.iter().cloned());
            }
            let both = |left, right| {
                Box::new(ast::Expr::BinaryOp { left, op: ast::BinaryOperator::And, right })
            };
            inner.filter = inner.filter.take().into_iter().chain(call.filter.clone()).reduce(both);
            inner.null_treatment = inner.null_treatment.or(call.null_treatment);
            inner.over.clone_from(&call.over);
        }
        std::ops::ControlFlow::<()>::Continue(())
    });
}

/// `f(q) WITHIN GROUP (ORDER BY x)` becomes `f(x, q ORDER BY x)`.
pub(super) fn within_group_as_argument(call: &mut Function) -> Result<()> {
    let keys = std::mem::take(&mut call.within_group);
    let ([key], Some(list)) = (&keys[..], list(call)) else {
        return refuse([(!keys.is_empty(), "WITHIN GROUP with several keys")]);
    };
    refuse([(key.options.asc == Some(false), "DESC in this WITHIN GROUP")])?;
    list.args.insert(0, FunctionArg::Unnamed(FunctionArgExpr::Expr(key.expr.clone())));
    list.clauses.push(FunctionArgumentClause::OrderBy(keys));
    Ok(())
}
