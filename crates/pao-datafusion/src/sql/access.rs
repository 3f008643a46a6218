//! Columns, fields of structs, items of lists and values of maps.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::sql::sqlparser::ast::{
    AccessExpr, Expr, FunctionArguments, Ident, ObjectNamePart, Subscript,
};

use super::binder::{Binder, unsupported};
use super::bound::Bound;
use super::scope::{folded, is_same};
use super::types;

impl Binder<'_> {
    /// `x`, `t.x` or `t.address.city`.
    pub(super) fn path(&mut self, path: &[Ident]) -> Result<Bound> {
        let path: Vec<_> = path.iter().map(folded).collect();
        let (column, parts) = self.resolve(&path)?;
        path[parts..].iter().try_fold(column, |value, name| self.field(value, name))
    }

    pub(super) fn access(&mut self, root: Expr, chain: Vec<AccessExpr>) -> Result<Bound> {
        // `user` is parsed as a function without brackets.
        let as_name = |step| match step {
            AccessExpr::Dot(Expr::Function(ref call))
                if call.args == FunctionArguments::None
                    && let [ObjectNamePart::Identifier(name)] = &call.name.0[..] =>
            {
                AccessExpr::Dot(Expr::Identifier(name.clone()))
            }
            other => other,
        };
        let mut chain = chain.into_iter().map(as_name).peekable();
        let mut value = match root {
            Expr::Identifier(first) => {
                let mut path = vec![first];
                let is_name = |step: &_| matches!(step, AccessExpr::Dot(Expr::Identifier(_)));
                while let Some(AccessExpr::Dot(Expr::Identifier(name))) = chain.next_if(is_name) {
                    path.push(name);
                }
                self.path(&path)?
            }
            other => self.expr(other)?,
        };
        for step in chain {
            value = match step {
                AccessExpr::Dot(Expr::Identifier(name)) => self.field(value, &folded(&name))?,
                AccessExpr::Dot(Expr::Function(call)) => self.method(value, call)?,
                AccessExpr::Dot(index @ Expr::Value(_))
                | AccessExpr::Subscript(Subscript::Index { index }) => {
                    let index = self.expr(index)?;
                    self.item(value, index)?
                }
                AccessExpr::Subscript(Subscript::Slice { lower_bound, upper_bound, stride }) => {
                    let mut arguments = vec![value];
                    for (end, open) in [(lower_bound, 1_i64), (upper_bound, -1)] {
                        arguments.push(end.map_or(Ok(Bound::literal(open)), |end| self.expr(end))?);
                    }
                    arguments.extend(stride.map(|stride| self.expr(stride)).transpose()?);
                    self.call_by_name("array_slice", arguments)?
                }
                other => return unsupported(&other),
            };
        }
        Ok(value)
    }

    pub(super) fn field(&mut self, value: Bound, name: &str) -> Result<Bound> {
        let fields = match &value.data_type {
            DataType::Struct(fields) => fields,
            DataType::Map(..) => return self.item(value, Bound::literal(name)),
            other => {
                return plan_err!(
                    "{} is {}, which has no field {name}",
                    value.label,
                    types::name(other)
                );
            }
        };
        let names = || fields.iter().map(|field| field.name().as_str());
        let Some(found) =
            names().find(|n| *n == name).or_else(|| names().find(|n| is_same(n, name)))
        else {
            let names = names().collect::<Vec<_>>().join(", ");
            return plan_err!("{} has no field {name}; its fields are {names}", value.label);
        };
        let (found, label) = (found.to_owned(), format!("{}.{found}", value.label));
        let field =
            self.expand("get_field($1, $2)", vec![value, Bound::literal(found.as_str())])?;
        Ok(Bound { label, name: Some(found), ..field })
    }

    fn item(&mut self, value: Bound, index: Bound) -> Result<Bound> {
        let shown =
            index.expr.as_literal().map_or_else(|| index.label.clone(), ToString::to_string);
        let label = format!("{}[{shown}]", value.label);
        let template = match (&value.data_type, index.expr.as_literal()) {
            (DataType::Struct(_), _) if let Some(name) = index.as_text() => {
                return self.field(value, name);
            }
            (DataType::Struct(fields), Some(ScalarValue::Int64(Some(place @ 1..))))
                if let Some(field) = fields.get(*place as usize - 1) =>
            {
                let name = field.name().clone();
                return self.field(value, &name);
            }
            (DataType::Map(..), _) => "array_element(map_extract($1, $2), 1)",
            (DataType::Dictionary(_, text), _) if text.is_string() => "array_slice($1, $2, $2)",
            (text, _) if text.is_string() => "array_slice($1, $2, $2)",
            (list, _) if types::item(list).is_some() => "array_element($1, $2)",
            (DataType::Null, _) => "NULL",
            (other, _) => {
                return plan_err!(
                    "{} is {}, which has no item {shown}",
                    value.label,
                    types::name(other)
                );
            }
        };
        Ok(self.expand(template, vec![value, index])?.labelled(label))
    }
}
