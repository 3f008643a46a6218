//! The named parameters of `read_csv` and its kin, with the meanings that they have in DuckDB.
//! One that cannot be honoured is refused.

use anyhow::{Context, Result, bail, ensure};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, Expr, FunctionArg, FunctionArgExpr};
use pao_files::{DateOrder, DecimalMark, ReadOptions, Syntax};

const KNOWN: &str = "header, skip, delim, quote, nullstr, all_varchar, names, types, dateformat, \
    decimal_separator, encoding, sheet, union_by_name, hive_partitioning and filename";

#[derive(Clone, Debug)]
pub(super) struct Parameter {
    name: String,
    value: Value,
}

/// A constant.
#[derive(Clone, Debug)]
pub(super) enum Value {
    /// A text, a number, a truth value or a bare word.
    Text(String),
    List(Vec<Value>),
    Struct(Vec<(String, Value)>),
}

impl Parameter {
    /// `name = value`, `name := value` or `name => value`.
    pub(super) fn of(argument: &FunctionArg) -> Result<Self> {
        let (name, value) = match argument {
            FunctionArg::Named { name, arg: FunctionArgExpr::Expr(value), .. }
            | FunctionArg::ExprNamed {
                name: Expr::Identifier(name),
                arg: FunctionArgExpr::Expr(value),
                ..
            } => (name, value),
            FunctionArg::Unnamed(FunctionArgExpr::Expr(Expr::BinaryOp {
                left,
                op: BinaryOperator::Eq | BinaryOperator::Assignment,
                right,
            })) if let Expr::Identifier(name) = &**left => (name, &**right),
            other => bail!(
                "expected name = value, not {other}; several paths go in a list, as in ['a', 'b']"
            ),
        };
        let value = Value::of(value).with_context(|| format!("{name} must be a constant"))?;
        Ok(Self { name: name.value.to_lowercase(), value })
    }

    /// What the name of the function says.
    pub(super) fn of_syntax(syntax: &str) -> Self {
        Self { name: "syntax".into(), value: Value::Text(syntax.into()) }
    }
}

impl Value {
    pub(super) fn of_unnamed(argument: &FunctionArg) -> Option<Self> {
        let FunctionArg::Unnamed(FunctionArgExpr::Expr(value)) = argument else { return None };
        Self::of(value)
    }

    /// One text, or each of a list.
    pub(super) fn texts(&self) -> Result<Vec<String>> {
        let values =
            if let Self::List(values) = self { values } else { std::slice::from_ref(self) };
        values.iter().map(|value| Ok(value.text()?.to_owned())).collect()
    }

    fn of(expr: &Expr) -> Option<Self> {
        Some(match expr {
            Expr::Value(value) => Self::Text(match &value.value {
                ast::Value::Number(..) | ast::Value::Boolean(_) => value.to_string(),
                other => other.clone().into_string()?,
            }),
            Expr::Identifier(word) => Self::Text(word.value.clone()),
            Expr::UnaryOp { op, expr } => {
                Self::Text(format!("{op}{}", Self::of(expr)?.text().ok()?))
            }
            Expr::Array(array) => {
                Self::List(array.elem.iter().map(Self::of).collect::<Option<_>>()?)
            }
            Expr::Dictionary(fields) => {
                let fields =
                    fields.iter().map(|f| Some((f.key.value.clone(), Self::of(&f.value)?)));
                Self::Struct(fields.collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    fn text(&self) -> Result<&str> {
        let Self::Text(text) = self else { bail!("expected one value") };
        Ok(text)
    }

    fn truth(&self) -> Result<bool> {
        match self.text()?.to_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => bail!("expected true or false"),
        }
    }
}

/// The parameters override the flags, which `options` hold.
pub(super) fn apply(mut options: ReadOptions, parameters: &[Parameter]) -> Result<ReadOptions> {
    let (mut header, mut skip) = (None, None::<u32>);
    for Parameter { name, value } in parameters {
        let context = || format!("the parameter {name}");
        match name.as_str() {
            "header" => header = Some(value.truth().with_context(context)?),
            "skip" => {
                let lines = value
                    .text()
                    .and_then(|text| text.parse().context("expected a number of lines"));
                skip = Some(lines.with_context(context)?);
            }
            _ => options = apply_one(options, name, value).with_context(context)?,
        }
    }
    Ok(match (header, skip.map(u64::from)) {
        (Some(false), lines) => options.with_header_line(0).with_lines_skipped(lines.unwrap_or(0)),
        (_, Some(lines)) => options.with_header_line(lines + 1),
        (Some(true), None) => options.with_header_expected(),
        (None, None) => options,
    })
}

fn apply_one(options: ReadOptions, name: &str, value: &Value) -> Result<ReadOptions> {
    let when = |options, change: fn(ReadOptions) -> ReadOptions| {
        value.truth().map(|holds| if holds { change(options) } else { options })
    };
    Ok(match name {
        "syntax" | "format" => match value.text()? {
            "csv" => options.with_syntax(Syntax::Delimited),
            "json" | "auto" | "array" => options.with_syntax(Syntax::Json),
            "ndjson" | "nd" | "newline_delimited" | "unstructured" => {
                options.with_syntax(Syntax::Json).with_rows_key("")
            }
            _ => bail!("expected auto, array, newline_delimited or unstructured"),
        },
        "delim" | "sep" | "delimiter" => match value.text()? {
            "\\t" => options.with_delimiter('\t')?,
            text => options.with_delimiter(text.parse().ok().context("expected one character")?)?,
        },
        "quote" => match value.text()? {
            quote @ ("" | "\"") => options.with_quotes(!quote.is_empty()),
            _ => bail!("only \" encloses fields; '' turns that off"),
        },
        "escape" if value.text()? == "\"" => options,
        "escape" => bail!("a quote inside quotes can only be doubled"),
        "nullstr" | "null" => value.texts()?.into_iter().fold(options, ReadOptions::with_null),
        "encoding" => options.with_encoding(&value.text()?.replace("latin-1", "latin1"))?,
        "decimal_separator" => match value.text()? {
            "." => options.with_decimal_mark(DecimalMark::Point),
            "," => options.with_decimal_mark(DecimalMark::Comma),
            _ => bail!("expected '.' or ','"),
        },
        "dateformat" | "date_format" | "timestampformat" | "timestamp_format" => {
            date_format(options, value.text()?)?
        }
        "names" | "column_names" => options.with_column_names(value.texts()?),
        "types" | "dtypes" | "column_types" => {
            let Value::Struct(types) = value else { bail!("expected {{'column': 'VARCHAR'}}") };
            types.iter().try_fold(options, |options, (column, kind)| {
                let is_text =
                    ["varchar", "text", "string"].contains(&kind.text()?.to_lowercase().as_str());
                ensure!(is_text, "only VARCHAR can be asked for; cast {column} in the query");
                Ok(options.with_text_column(column))
            })?
        }
        "sheet" => options.with_sheet(value.text()?),
        "all_varchar" => when(options, ReadOptions::with_all_text)?,
        "union_by_name" => when(options, ReadOptions::with_union_by_name)?,
        "hive_partitioning" if value.truth()? => options,
        "hive_partitioning" => options.with_partitions_ignored(),
        "filename" => match value.truth() {
            Ok(true) => options.with_file_name_column("filename"),
            Ok(false) => options,
            Err(_) => options.with_file_name_column(value.text()?),
        },
        // These ask for what is done anyway, or say what the file's contents show.
        "auto_detect" | "null_padding" if value.truth()? => options,
        "ignore_errors" if !value.truth()? => options,
        "ignore_errors" => bail!("no damaged row is dropped; without it, the error names the row"),
        "sample_size" | "compression" | "parallel" => options,
        _ => bail!("it is not supported; these are: {KNOWN}"),
    })
}

/// Takes the order of day and month from a `strftime` format whose dates are recognized anyway.
fn date_format(options: ReadOptions, format: &str) -> Result<ReadOptions> {
    let format = format.replace("%-", "%").replace("%B", "%b");
    let date =
        format.split(" %H").next().unwrap_or_default().split(['T']).next().unwrap_or_default();
    let date = date.split(" %I").next().unwrap_or_default();
    let is = |parts: [&str; 3], separators: &str| {
        let is_written = |year: &str, separator: char| {
            parts.join(&separator.to_string()).replace("%Y", year) == date
        };
        separators.chars().any(|s| is_written("%Y", s) || (parts[2] == "%Y" && is_written("%y", s)))
    };
    if is(["%d", "%m", "%Y"], "/-.") || is(["%d", "%b", "%Y"], "/-. ") {
        Ok(options.with_date_order(DateOrder::DayFirst))
    } else if is(["%m", "%d", "%Y"], "/-") {
        Ok(options.with_date_order(DateOrder::MonthFirst))
    } else if is(["%Y", "%m", "%d"], "/-.") || date.replace(',', "") == "%b %d %Y" {
        Ok(options)
    } else {
        bail!("dates of this form are not recognized; read the column as VARCHAR, and use to_date")
    }
}
