//! The syntax of model functions, rewritten to what DataFusion can plan.
//!
//! | written | planned |
//! |---|---|
//! | `f(x, model => 'big')` | `f(x, named_struct('model => big', ''))` |
//! | `ai_extract(x, ['a', 'b'])` | `ai_extract(x, named_struct('a', '', 'b', ''))` |
//! | `ai_file(path)` | `named_struct('pao.file', CAST(path AS VARCHAR))` |
//!
//! So `ai_file` costs nothing: a file is read only when a model is asked about it.

use std::ops::ControlFlow;

use anyhow::{Result, anyhow, bail};
use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, CastKind, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Ident, UnaryOperator,
    Value, visit_expressions_mut,
};
use pao_functions::FILE_FIELD;
use serde_json::Value as Json;

use super::builtin::{Builtin, MODEL_FIELD};

const AI_FILE: &str = "ai_file";

/// The model functions of a session. A program of the same name hides one.
#[derive(Debug)]
pub(super) struct Visible(pub(super) Vec<Builtin>);

/// Also checks the settings that are written out, so that a mistake in them costs no call.
pub(crate) fn rewrite(mut statement: Statement, state: &SessionState) -> Result<Statement> {
    let visible = state.config().get_extension::<Visible>();
    let (Statement::Statement(query), Some(visible)) = (&mut statement, visible) else {
        return Ok(statement);
    };
    let rewritten = visit_expressions_mut(query, |expr| {
        let Expr::Function(call) = expr else { return ControlFlow::Continue(()) };
        let name = function_name(call);
        let result = match visible.0.iter().find(|builtin| builtin.name() == name) {
            Some(&builtin) => model_call(builtin, call),
            None if name == AI_FILE && !state.scalar_functions().contains_key(AI_FILE) => {
                file(call).map(|marker| *expr = marker)
            }
            None => Ok(()),
        };
        result.map_or_else(ControlFlow::Break, ControlFlow::Continue)
    });
    rewritten.break_value().map_or(Ok(()), Err)?;
    Ok(statement)
}

fn model_call(builtin: Builtin, call: &mut ast::Function) -> Result<()> {
    let usage = || anyhow!(builtin.usage());
    let FunctionArguments::List(list) = &mut call.args else { return Err(usage()) };
    let model = list.args.pop_if(|last| named(last).is_some_and(|(name, _)| name == "model"));
    if let Some((name, _)) = list.args.iter().find_map(named) {
        bail!(
            "{} takes no {name} => here; its one named argument is model, and comes last",
            builtin.name()
        );
    }
    let [settings, _] = builtin.places(list.args.len()).ok_or_else(usage)?;
    let mut extracted = Vec::new();
    if builtin == Builtin::Extract {
        let names = literal(&list.args[1]).and_then(|names| serde_json::from_value(names).ok());
        extracted = names.ok_or_else(usage)?;
        list.args[1] =
            unnamed(structure(extracted.iter().map(|name: &String| (&**name, text("")))));
    }
    if let Some(settings) = list.args[settings].iter().map(literal).collect::<Option<Vec<_>>>() {
        builtin.task(&settings, &extracted)?;
    }
    if let Some(model) = model {
        let Some(Json::String(name)) = literal(&model) else {
            bail!("{} takes a model's name in quotes, as in model => 'name'", builtin.name());
        };
        list.args.push(unnamed(structure([(&*format!("{MODEL_FIELD}{name}"), text(""))])));
    }
    Ok(())
}

fn file(call: &ast::Function) -> Result<Expr> {
    if let FunctionArguments::List(list) = &call.args
        && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(path))] = list.args.as_slice()
    {
        let path = Expr::Cast {
            kind: CastKind::Cast,
            expr: Box::new(path.clone()),
            data_type: ast::DataType::Varchar(None),
            array: false,
            format: None,
        };
        return Ok(structure([(FILE_FIELD, path)]));
    }
    bail!("{AI_FILE} takes one path, as in {AI_FILE}('posters/' || name)")
}

fn function_name(call: &ast::Function) -> String {
    match call.name.0.as_slice() {
        [only] => only.as_ident().map(folded).unwrap_or_default(),
        _ => String::new(),
    }
}

fn folded(name: &Ident) -> String {
    if name.quote_style.is_some() { name.value.clone() } else { name.value.to_ascii_lowercase() }
}

fn named(argument: &FunctionArg) -> Option<(String, &FunctionArgExpr)> {
    match argument {
        FunctionArg::Named { name, arg, .. }
        | FunctionArg::ExprNamed { name: Expr::Identifier(name), arg, .. } => {
            Some((folded(name), arg))
        }
        _ => None,
    }
}

/// The value of an argument that is written out.
fn literal(argument: &FunctionArg) -> Option<Json> {
    fn of(expr: &Expr) -> Option<Json> {
        match expr {
            Expr::Nested(inner) => of(inner),
            Expr::Array(list) => list.elem.iter().map(of).collect(),
            Expr::UnaryOp { op: UnaryOperator::Minus, expr } => Some((-of(expr)?.as_f64()?).into()),
            Expr::Value(value) => match &value.value {
                Value::Null => Some(Json::Null),
                Value::Number(digits, _) => serde_json::from_str(digits).ok(),
                other => other.clone().into_string().map(Json::String),
            },
            _ => None,
        }
    }
    let (FunctionArg::Named { arg, .. }
    | FunctionArg::ExprNamed { arg, .. }
    | FunctionArg::Unnamed(arg)) = argument;
    let FunctionArgExpr::Expr(expr) = arg else { return None };
    of(expr)
}

fn structure<'a>(fields: impl IntoIterator<Item = (&'a str, Expr)>) -> Expr {
    let args = fields.into_iter().flat_map(|(name, value)| [text(name), value]).map(unnamed);
    Expr::Function(ast::Function {
        name: ast::ObjectName::from(vec![Ident::new("named_struct")]),
        uses_odbc_syntax: false,
        parameters: FunctionArguments::None,
        args: FunctionArguments::List(ast::FunctionArgumentList {
            duplicate_treatment: None,
            args: args.collect(),
            clauses: Vec::new(),
        }),
        filter: None,
        null_treatment: None,
        over: None,
        within_group: Vec::new(),
    })
}

fn unnamed(expr: Expr) -> FunctionArg {
    FunctionArg::Unnamed(FunctionArgExpr::Expr(expr))
}

fn text(text: &str) -> Expr {
    Expr::value(Value::SingleQuotedString(text.into()))
}
