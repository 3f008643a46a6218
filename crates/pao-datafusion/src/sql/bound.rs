//! Expressions whose names are resolved, and how larger ones are made of them.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, DataFusionError, Result, ScalarValue, plan_err};
use datafusion::logical_expr::{Expr, ExprSchemable, lit};
use datafusion::optimizer::analyzer::type_coercion::TypeCoercionRewriter;

use super::operands::{Operands, with_seconds};
use super::types;

/// Aliases and macros repeat their parts, so a short text can stand for a huge expression.
const MAX_SIZE: usize = 1_000_000;
/// Encloses the number that tells two parts with one label apart.
const MARK: char = '\u{1}';

#[derive(Debug, Clone)]
pub(super) struct Bound {
    /// With all casts that its operators need.
    pub(super) expr: Expr,
    pub(super) data_type: DataType,
    /// How it is written in the name of a larger expression.
    pub(super) label: String,
    /// The name of its column in a result, if that is not the label.
    pub(super) name: Option<String>,
    pub(super) size: usize,
}

impl Bound {
    pub(super) fn new(expr: Expr, data_type: DataType, label: String) -> Self {
        Self { expr, data_type, label, name: None, size: 1 }
    }

    pub(super) fn literal(value: impl Into<ScalarValue>) -> Self {
        let value = value.into();
        let data_type = value.data_type();
        let expr = lit(value);
        let label = expr.schema_name().to_string();
        Self::new(expr, data_type, label)
    }

    /// What `build` makes of these parts.
    pub(super) fn compose<const N: usize>(
        parts: [Self; N],
        build: impl FnOnce([Expr; N]) -> Result<Expr>,
    ) -> Result<Self> {
        let mut holes = Holes::default();
        let expr = build(parts.map(|part| Column::new_unqualified(holes.add(part)).into()))?;
        holes.fill(expr)
    }

    pub(super) fn labelled(self, label: String) -> Self {
        Self { label, name: None, ..self }
    }

    pub(super) fn into_name(self) -> String {
        self.name.unwrap_or(self.label)
    }

    pub(super) fn as_text(&self) -> Option<&str> {
        self.expr.as_literal()?.try_as_str()?
    }
}

/// Bound parts, each standing as a column in an expression that DataFusion plans and types. So the
/// cost of that does not depend on the size of the parts, or on the width of the tables.
#[derive(Default)]
pub(super) struct Holes {
    fields: Vec<Field>,
    parts: HashMap<String, Bound>,
}

impl Holes {
    /// The name of the column that stands for `part`.
    pub(super) fn add(&mut self, part: Bound) -> String {
        let name = match self.parts.get(&part.label) {
            Some(known) if known.expr == part.expr => return part.label,
            Some(_) => format!("{}{MARK}{}{MARK}", part.label, self.parts.len()),
            None => part.label.clone(),
        };
        self.fields.push(Field::new(&name, part.data_type.clone(), true));
        self.parts.insert(name.clone(), part);
        name
    }

    pub(super) fn schema(&self) -> Result<DFSchema> {
        let fields = self.fields.iter().map(|field| (None, Arc::new(field.clone())));
        DFSchema::new_with_metadata(fields.collect(), HashMap::new())
    }

    /// DataFusion names the types that do not fit an operator, but not what has them.
    fn with_types(&self, error: DataFusionError) -> DataFusionError {
        const SHOWN: usize = 4;
        match error.find_root() {
            DataFusionError::Plan(why) if why.starts_with("Cannot ") => {
                let parts = self.fields.iter().take(SHOWN).map(|field| &self.parts[field.name()]);
                let parts =
                    parts.map(|p| format!("; {} is {}", p.label, types::name(&p.data_type)));
                DataFusionError::Plan(format!("{why}{}", parts.collect::<String>()))
            }
            _ => error,
        }
    }

    pub(super) fn fill(self, expr: Expr) -> Result<Bound> {
        let part = |expr: &Expr| self.parts.get(&expr.try_as_col()?.name);
        if let Some(whole) = part(&expr) {
            return Ok(whole.clone());
        }
        let label = expr.schema_name().to_string().split(MARK).step_by(2).collect();
        // The type of some functions depends on their constant arguments.
        let expr = expr.transform_up(|expr| match (part(&expr), expr) {
            (Some(Bound { expr: constant @ Expr::Literal(..), .. }), _) => {
                Ok(Transformed::yes(constant.clone()))
            }
            (_, Expr::Alias(alias)) => Ok(Transformed::yes(*alias.expr)),
            (_, other) => Ok(Transformed::no(other)),
        })?;
        let schema = self.schema()?;
        let operands = Operands { schema: &schema, part: &|expr| part(expr).map(|p| &p.expr) };
        let expr = operands.convert(expr.data)?;
        let coerced = expr.clone().rewrite(&mut TypeCoercionRewriter::new(&schema));
        // Asking for the type gives the plainer message, with the forms that a function takes.
        let plainer = |error| self.with_types(expr.to_field(&schema).err().unwrap_or(error));
        let expr = coerced.map_err(plainer)?.data;
        let (data_type, mut size) = (expr.get_type(&schema)?, 0);
        let filled = expr.transform_up(|expr| {
            size += part(&expr).map_or(1, |part| part.size);
            if size > MAX_SIZE {
                return plan_err!("written out, an expression has over {MAX_SIZE} parts");
            }
            Ok(match part(&expr) {
                Some(part) => Transformed::yes(part.expr.clone()),
                None => with_seconds(expr),
            })
        })?;
        Ok(Bound { expr: filled.data, data_type, label, name: None, size })
    }
}
