//! Names for expressions and tables, close to the SQL that the user wrote.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, ScalarValue};
use datafusion::logical_expr::{Expr, LogicalPlan};

/// An expression without the casts and type names that planning added.
pub(crate) fn expr(expr: &Expr) -> String {
    let plain = expr.clone().transform_up(|expr| {
        let verbatim = |text: String| Expr::Column(Column::new_unqualified(text));
        Ok(Transformed::yes(match expr {
            Expr::Cast(cast) => *cast.expr,
            Expr::Alias(alias) => *alias.expr,
            Expr::Literal(value, _) => verbatim(literal(&value)),
            Expr::ScalarSubquery(_) => verbatim("(subquery)".into()),
            other => other,
        }))
    });
    plain.map_or_else(|_| expr.to_string(), |plain| plain.data.to_string())
}

/// `f` if no argument is constant, and else as in `f('constant', …)`.
pub(crate) fn callee(name: &str, constants: &[Option<ScalarValue>]) -> String {
    if constants.iter().all(Option::is_none) {
        return name.to_owned();
    }
    let args: Vec<_> = constants.iter().map(|c| c.as_ref().map_or("…".into(), literal)).collect();
    format!("{name}({})", args.join(", "))
}

/// The alias or table behind a plan, or a list of them in brackets.
pub(crate) fn table(plan: &LogicalPlan) -> String {
    fn names(plan: &LogicalPlan) -> Vec<&str> {
        match plan {
            LogicalPlan::SubqueryAlias(alias) if !alias.alias.table().starts_with("__") => {
                vec![alias.alias.table()]
            }
            LogicalPlan::TableScan(scan) => vec![scan.table_name.table()],
            other => other.inputs().into_iter().flat_map(names).collect(),
        }
    }
    match names(plan)[..] {
        [] | [""] => "values".into(),
        [name] => name.into(),
        ref several => format!("({})", several.join(", ")),
    }
}

/// `name`, with a number if it is taken.
pub(crate) fn unique(name: String, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{name} #{number}"));
    let mut candidates = std::iter::once(name.clone()).chain(numbered);
    candidates.find(|candidate| !is_taken(candidate)).unwrap_or_default()
}

fn literal(value: &ScalarValue) -> String {
    match value.try_as_str().flatten() {
        Some(text) => format!("'{}'", text.replace('\'', "''")),
        None => value.to_string(),
    }
}
