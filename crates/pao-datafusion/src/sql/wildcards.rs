//! Items of a select list that stand for several columns: `*`, `t.*`, `struct.*` and `COLUMNS(…)`.

use std::ops::ControlFlow;

use datafusion::arrow::array::{Scalar, StringArray};
use datafusion::arrow::compute::kernels::comparison::{ilike, regexp_is_match_scalar};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, plan_err};
use datafusion::sql::sqlparser::ast::{
    self, ExcludeSelectItem, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Ident,
    RenameSelectItem, SelectItemQualifiedWildcardKind as Qualifier, Value,
    WildcardAdditionalOptions,
};

use super::binder::{Binder, refuse, unsupported};
use super::bound::Bound;
use super::scope::{Entry, Reach, folded, is_same};
use super::syntax::parameter;
use super::types;

/// A column of a wildcard, with its table.
type Item = (Option<String>, Bound);

impl Binder<'_> {
    pub(super) fn wildcard(
        &mut self,
        of: Option<Qualifier>,
        options: WildcardAdditionalOptions,
    ) -> Result<Vec<Bound>> {
        let WildcardAdditionalOptions {
            wildcard_token: _,
            opt_ilike,
            opt_exclude,
            opt_except,
            opt_replace,
            opt_rename,
            opt_alias,
        } = options;
        refuse([(opt_alias.is_some(), "a name for *")])?;
        let mut items = self.items(of)?;
        if let Some(like) = opt_ilike {
            let pattern = Scalar::new(StringArray::from(vec![like.pattern]));
            let matches = ilike(&names(&items), &pattern)?;
            let mut matches = matches.values().iter();
            items.retain(|_| matches.next() == Some(true));
        }
        let excluded = match opt_exclude {
            Some(ExcludeSelectItem::Single(name)) => vec![name],
            Some(ExcludeSelectItem::Multiple(names)) => names,
            None => Vec::new(),
        };
        let excluded = excluded
            .iter()
            .map(|name| name.0.iter().filter_map(|p| p.as_ident().cloned()).collect());
        let excepted = opt_except
            .into_iter()
            .flat_map(|e| [vec![e.first_element], e.additional_elements].concat());
        for path in excluded.chain(excepted.map(|name| vec![name])) {
            find(&mut items, &path)?;
            items.retain(|item| !is_named(item, &path));
        }
        for replacement in opt_replace.into_iter().flat_map(|replace| replace.items) {
            let (column, value) =
                (find(&mut items, &[replacement.column_name])?, self.expr(replacement.expr)?);
            *column = Bound { name: column.name.take(), ..value };
        }
        let renamed = match opt_rename {
            Some(RenameSelectItem::Single(one)) => vec![one],
            Some(RenameSelectItem::Multiple(all)) => all,
            None => Vec::new(),
        };
        for rename in renamed {
            find(&mut items, &[rename.ident])?.name = Some(folded(&rename.alias));
        }
        Ok(items.into_iter().map(|(_, column)| column).collect())
    }

    /// An expression with `COLUMNS(*)` or `COLUMNS('pattern')` in it, once for each such column.
    pub(super) fn columns_like(&mut self, expr: &Expr) -> Result<Option<Vec<Bound>>> {
        let ControlFlow::Break(argument) = columns_call(expr) else { return Ok(None) };
        if self.catalog.is_users("columns") {
            return Ok(None);
        }
        let mut items = self.items(None)?;
        match &argument {
            FunctionArgExpr::Wildcard => {}
            FunctionArgExpr::WildcardWithOptions(options) => {
                items =
                    self.wildcard(None, options.clone())?.into_iter().map(|c| (None, c)).collect();
            }
            FunctionArgExpr::Expr(Expr::Value(v))
                if let Value::SingleQuotedString(pattern) = &v.value =>
            {
                let matches = regexp_is_match_scalar(&names(&items), pattern, None)?;
                let mut matches = matches.values().iter();
                items.retain(|_| matches.next() == Some(true));
            }
            other => return unsupported(&format!("COLUMNS({other})")),
        }
        let mut expr = expr.clone();
        let parameter = parameter(self.arguments.len() + 1);
        let _ = ast::visit_expressions_mut(&mut expr, |part| {
            if columns_argument(part) == Some(&argument) {
                *part = parameter.clone();
            }
            ControlFlow::<()>::Continue(())
        });
        let each = |(_, column): Item| {
            let name = column.name.clone();
            self.arguments.push(column);
            let bound = self.expr(expr.clone());
            self.arguments.pop();
            Ok(Bound { name, ..bound? })
        };
        items.into_iter().map(each).collect::<Result<_>>().map(Some)
    }

    fn items(&mut self, of: Option<Qualifier>) -> Result<Vec<Item>> {
        let entries = self.level().scope.entries().iter();
        let item = |entry: &Entry| (entry.table.clone(), entry.bound());
        let value = match of {
            None if entries.len() == 0 => return plan_err!("* needs a FROM"),
            None => {
                return Ok(entries.filter(|entry| entry.reach == Reach::Any).map(item).collect());
            }
            Some(Qualifier::ObjectName(name)) => {
                let path: Vec<_> =
                    name.0.iter().filter_map(|part| part.as_ident().cloned()).collect();
                let table = path.last().map(folded).unwrap_or_default();
                let of_table =
                    entries.filter(|entry| entry.reach != Reach::Synonym && entry.is_of(&table));
                match of_table.map(item).collect::<Vec<_>>() {
                    items if items.is_empty() => self.path(&path)?,
                    items => return Ok(items),
                }
            }
            Some(Qualifier::Expr(expr)) => self.expr(expr)?,
        };
        let DataType::Struct(fields) = &value.data_type else {
            return plan_err!(
                "{} is {}, which has no fields",
                value.label,
                types::name(&value.data_type)
            );
        };
        fields.iter().map(|field| Ok((None, self.field(value.clone(), field.name())?))).collect()
    }
}

/// The argument of the first `COLUMNS` in an expression, outside its subqueries.
fn columns_call(expr: &Expr) -> ControlFlow<FunctionArgExpr> {
    struct Finder(usize);
    impl ast::Visitor for Finder {
        type Break = FunctionArgExpr;

        fn pre_visit_query(&mut self, _: &ast::Query) -> ControlFlow<FunctionArgExpr> {
            self.0 += 1;
            ControlFlow::Continue(())
        }

        fn post_visit_query(&mut self, _: &ast::Query) -> ControlFlow<FunctionArgExpr> {
            self.0 -= 1;
            ControlFlow::Continue(())
        }

        fn pre_visit_expr(&mut self, expr: &Expr) -> ControlFlow<FunctionArgExpr> {
            let argument = columns_argument(expr).filter(|_| self.0 == 0);
            argument.cloned().map_or(ControlFlow::Continue(()), ControlFlow::Break)
        }
    }
    ast::Visit::visit(expr, &mut Finder(0))
}

fn columns_argument(expr: &Expr) -> Option<&FunctionArgExpr> {
    let Expr::Function(ast::Function { name, args: FunctionArguments::List(list), .. }) = expr
    else {
        return None;
    };
    let [FunctionArg::Unnamed(argument)] = &list.args[..] else { return None };
    name.to_string().eq_ignore_ascii_case("columns").then_some(argument)
}

fn names(items: &[Item]) -> StringArray {
    items.iter().map(|(_, column)| column.name.as_deref()).collect()
}

fn is_named((table, column): &Item, path: &[Ident]) -> bool {
    let own = [&column.name, table].into_iter();
    own.zip(path.iter().rev())
        .all(|(own, part)| own.as_ref().is_some_and(|own| is_same(own, &part.value)))
}

fn find<'i>(items: &'i mut [Item], path: &[Ident]) -> Result<&'i mut Bound> {
    match items.iter_mut().find(|item| is_named(item, path)) {
        Some((_, column)) => Ok(column),
        None => plan_err!("* has no column {}", ast::ObjectName::from(path.to_vec())),
    }
}
