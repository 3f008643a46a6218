//! Telling the engine's own functions from the user's, which may be costly and may fail.

use std::any::{Any, TypeId};
use std::collections::HashSet;
use std::sync::LazyLock;

use datafusion::common::tree_node::TreeNode;
use datafusion::execution::SessionStateDefaults;
use datafusion::logical_expr::{Expr, ScalarUDF};

/// Whether this is one of the engine's own functions, and not a user's of the same name.
pub(crate) fn is_built_in(udf: &ScalarUDF) -> bool {
    fn kind(udf: &ScalarUDF) -> TypeId {
        (udf.inner().as_ref() as &dyn Any).type_id()
    }
    static KINDS: LazyLock<HashSet<TypeId>> = LazyLock::new(|| {
        SessionStateDefaults::default_scalar_functions().iter().map(|udf| kind(udf)).collect()
    });
    KINDS.contains(&kind(udf))
}

/// Whether an expression calls a function of the user's, outside its subqueries.
pub(super) fn has_calls(expr: &Expr) -> bool {
    let is_call =
        |expr: &Expr| Ok(matches!(expr, Expr::ScalarFunction(f) if !is_built_in(&f.func)));
    expr.exists(is_call).unwrap_or(true)
}
