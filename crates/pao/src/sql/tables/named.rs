//! Files that the SQL names itself, as DuckDB lets it: `FROM 'a.csv'` and `FROM read_csv('a.csv')`.

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, FunctionArg, Ident, ObjectName, TableAlias, TableFactor, VisitMut, VisitorMut,
};
use pao_files::ReadOptions;

use super::parameters::{self, Parameter, Value};

/// The functions that read files, with the syntax that each takes text to have.
const READERS: &[(&str, Option<&str>)] = &[
    ("read_csv", Some("csv")),
    ("read_csv_auto", Some("csv")),
    ("read_json", Some("json")),
    ("read_json_auto", Some("json")),
    ("read_ndjson", Some("ndjson")),
    ("read_ndjson_auto", Some("ndjson")),
    ("read_parquet", None),
    ("parquet_scan", None),
    ("read_arrow", None),
    ("read_xlsx", None),
];

/// A table that can be opened.
#[derive(Clone, Debug)]
pub(super) struct Given {
    /// As the statement has it.
    pub(super) name: String,
    /// As settings have it.
    pub(super) label: String,
    pub(super) paths: Vec<PathBuf>,
    pub(super) parameters: Vec<Parameter>,
}

/// Puts the name of a table in the place of each file, and returns those tables. A name that
/// `is_given` by the session stays what it is.
pub(super) fn replace(
    statement: &mut Statement,
    is_given: &dyn Fn(&str) -> bool,
) -> Result<Vec<Given>> {
    let mut finder =
        Finder { is_given, tables: Vec::new(), names: HashSet::new(), aliases: HashMap::new() };
    let flow = match statement {
        Statement::Statement(statement) => statement.visit(&mut finder),
        Statement::Explain(explain) => return replace(&mut explain.statement, is_given),
        _ => ControlFlow::Continue(()),
    };
    flow.break_value().map_or(Ok(finder.tables), Err)
}

/// A table's path as a user wrote it, where no shell has expanded `~`. `-` is standard input.
pub fn path(text: &str) -> PathBuf {
    match (text.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ if text == "-" => "/dev/stdin".into(),
        _ => text.into(),
    }
}

struct Finder<'a> {
    is_given: &'a dyn Fn(&str) -> bool,
    tables: Vec<Given>,
    names: HashSet<String>,
    /// The table that was first to take each alias.
    aliases: HashMap<String, String>,
}

impl VisitorMut for Finder<'_> {
    type Break = anyhow::Error;

    fn pre_visit_statement(&mut self, statement: &mut ast::Statement) -> ControlFlow<Self::Break> {
        if let ast::Statement::ExplainTable { table_name, .. } = statement {
            return flow(self.table(table_name, None).map(drop));
        }
        ControlFlow::Continue(())
    }

    fn pre_visit_table_factor(&mut self, factor: &mut TableFactor) -> ControlFlow<Self::Break> {
        let TableFactor::Table { name, alias, args, .. } = factor else {
            return ControlFlow::Continue(());
        };
        flow(self.table(name, args.as_ref().map(|args| &args.args[..])).map(|label| {
            let Some(label) = label else { return };
            *args = None;
            let table = name.to_string();
            if alias.is_none()
                && *self.aliases.entry(label.clone()).or_insert(table.clone()) == table
            {
                let name = Ident::with_quote('"', label);
                *alias = Some(TableAlias { explicit: true, name, columns: Vec::new(), at: None });
            }
        }))
    }
}

impl Finder<'_> {
    /// If the table is a file, renames it and returns its label.
    fn table(
        &mut self,
        name: &mut ObjectName,
        args: Option<&[FunctionArg]>,
    ) -> Result<Option<String>> {
        let parts: Vec<_> = name.0.iter().filter_map(|part| part.as_ident()).collect();
        let text = parts.iter().map(|part| part.value.as_str()).collect::<Vec<_>>().join(".");
        let (table, written, parameters) = match args {
            Some(args) => {
                let reader = READERS.iter().find(|(reader, _)| reader.eq_ignore_ascii_case(&text));
                let Some((reader, syntax)) = reader else { return Ok(None) };
                let (written, parameters) = call(args, *syntax).context(*reader)?;
                let args: Vec<_> = args.iter().map(ToString::to_string).collect();
                (format!("{reader}({})", args.join(", ")), written, parameters)
            }
            None => {
                let is_string = matches!(parts[..], [only] if only.quote_style == Some('\''));
                let is_file = match is_string {
                    true => text.contains(['.', '/', '*', '?']) || path(&text).exists(),
                    false => {
                        pao_files::is_table_name(Path::new(&text))
                            && pao_files::files(&path(&text)).is_ok()
                    }
                };
                if !is_file || (self.is_given)(&text) {
                    return Ok(None);
                }
                (text.clone(), vec![text], Vec::new())
            }
        };
        let is_foreign = |text: &&String| {
            pao_files::as_url(&path(text)).is_some_and(|url| !url.starts_with("s3://"))
        };
        if let Some(url) = written.iter().find(is_foreign) {
            bail!("{url} is a URL, and only local files and s3:// URLs are read");
        }
        let paths: Vec<_> = written.iter().map(|text| path(text)).collect();
        let label = label(&paths[0]);
        *name = ObjectName::from(vec![Ident::with_quote('"', &table)]);
        if self.names.insert(table.clone()) {
            self.tables.push(Given { name: table, label: label.clone(), paths, parameters });
        }
        Ok(Some(label))
    }
}

fn flow(result: Result<()>) -> ControlFlow<anyhow::Error> {
    result.err().map_or(ControlFlow::Continue(()), ControlFlow::Break)
}

/// The paths and the parameters of a call.
fn call(args: &[FunctionArg], syntax: Option<&str>) -> Result<(Vec<String>, Vec<Parameter>)> {
    let usage = "the first argument must be a path in quotes, or a list of them";
    let (first, rest) = args.split_first().context(usage)?;
    let paths = Value::of_unnamed(first).and_then(|value| value.texts().ok()).context(usage)?;
    ensure!(!paths.is_empty(), usage);
    let implied = syntax.map(Parameter::of_syntax);
    let parameters = implied.map(Ok).into_iter().chain(rest.iter().map(Parameter::of));
    let parameters: Vec<_> = parameters.collect::<Result<_>>()?;
    parameters::apply(ReadOptions::default(), &parameters)?;
    Ok((paths, parameters))
}

/// `reviews` for `data/Reviews.csv.gz`, and `logs` for `logs/*.csv`.
fn label(path: &Path) -> String {
    let stems = path.iter().rev().filter_map(|part| part.to_str()?.split('.').next());
    let mut stems =
        stems.filter(|stem| !stem.is_empty() && !stem.contains(['*', '?', '[', '=', '/']));
    stems.next().unwrap_or("files").to_lowercase()
}
