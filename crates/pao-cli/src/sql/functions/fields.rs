//! Reading one field of what `ai_extract` gives, as other engines let one.
//!
//! DataFusion takes no name after a call's dot, misses `e.City` because it reads `e.city`, and calls
//! the column `e[City]`.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{
    AccessExpr, Expr, Ident, Select, SelectItem, Statement, Value, Visit, VisitMut, Visitor,
    VisitorMut,
};

use super::builtin::Builtin;

/// Rewrites the reads of these extracted fields.
pub(super) fn resolve(query: &mut Statement, fields: Vec<String>) {
    let mut extracted = Extracted { fields, aliases: Vec::new() };
    let _ = Visit::visit(query, &mut extracted);
    let _ = VisitMut::visit(query, &mut extracted);
}

/// A name as SQL reads it.
pub(super) fn folded(name: &Ident) -> String {
    match name.quote_style {
        Some(_) => name.value.clone(),
        None => name.value.to_ascii_lowercase(),
    }
}

struct Extracted {
    fields: Vec<String>,
    /// The names that the query gives to their structs.
    aliases: Vec<String>,
}

impl Visitor for Extracted {
    type Break = ();

    fn pre_visit_select(&mut self, select: &Select) -> ControlFlow<()> {
        for item in &select.projection {
            if let SelectItem::ExprWithAlias { expr: Expr::Function(call), alias } = item
                && call.name.to_string().eq_ignore_ascii_case(Builtin::Extract.name())
            {
                self.aliases.push(folded(alias));
            }
        }
        ControlFlow::Continue(())
    }
}

impl VisitorMut for Extracted {
    type Break = ();

    /// Names a column after its field, unless another column may have that name.
    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
        let names: Vec<_> = select.projection.iter().map(column_name).collect();
        for (item, name) in select.projection.iter_mut().zip(&names) {
            if let SelectItem::UnnamedExpr(expr) = item
                && self.field(expr).is_some()
                && names.iter().filter(|other| other.is_none() || *other == name).count() == 1
                && let Some(name) = name
            {
                let alias = Ident::with_quote('"', name);
                *item = SelectItem::ExprWithAlias { expr: expr.clone(), alias };
            }
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        match (self.field(expr), expr) {
            (Some(field), Expr::CompoundIdentifier(parts)) => {
                parts.pop();
                parts.push(Ident::with_quote('"', field));
            }
            (Some(field), Expr::CompoundFieldAccess { access_chain, .. }) => {
                let field = Expr::value(Value::SingleQuotedString(field.into()));
                *access_chain = vec![AccessExpr::Dot(field)];
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }
}

impl Extracted {
    /// The field that the expression reads, as the query spelled it for `ai_extract`.
    fn field(&self, expr: &Expr) -> Option<&str> {
        let name = last_name(expr).filter(|_| match expr {
            Expr::CompoundIdentifier(parts) => {
                parts.iter().nth_back(1).is_some_and(|alias| self.aliases.contains(&folded(alias)))
            }
            Expr::CompoundFieldAccess { root, .. } => {
                matches!(**root, Expr::Function(_) | Expr::Nested(_))
            }
            _ => false,
        })?;
        let is_bare = name.quote_style.is_none();
        let alike = |field: &&String| is_bare && field.eq_ignore_ascii_case(&name.value);
        let exact = self.fields.iter().find(|field| **field == name.value);
        exact.or_else(|| self.fields.iter().find(alike)).map(String::as_str)
    }
}

/// `None` for `*`, which may bring any name.
fn column_name(item: &SelectItem) -> Option<String> {
    match item {
        SelectItem::UnnamedExpr(expr) => Some(last_name(expr).map(folded).unwrap_or_default()),
        SelectItem::ExprWithAlias { alias, .. } => Some(folded(alias)),
        _ => None,
    }
}

fn last_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Identifier(name) => Some(name),
        Expr::CompoundIdentifier(parts) => parts.last(),
        Expr::CompoundFieldAccess { access_chain, .. } => match access_chain.as_slice() {
            [AccessExpr::Dot(Expr::Identifier(name))] => Some(name),
            _ => None,
        },
        _ => None,
    }
}
