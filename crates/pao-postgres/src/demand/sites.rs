//! The call sites of a query, and its text as they give way to their answers.

use std::collections::BTreeMap;
use std::sync::Arc;

use sqlparser::keywords::Keyword::{FILTER, OVER, WITHIN};

use super::wire;
use crate::catalog::{Catalog, Price};
use crate::client::{Argument, ClientFunction, ClientFunctions, Resolved};
use crate::error::{Error, Stop};
use crate::session::Session;
use crate::syntax::{Call, Edit, Source, Span, Statement};

/// Beside the client's functions, one of the server that costs no more than this many joined rows
/// is left to the server, like an operator.
const WORTH_ASKING: f64 = 100.0;

#[derive(Debug, Clone)]
pub(super) struct Site {
    pub(super) call: Call,
    /// The values of the arguments that are not constant.
    pub(super) variables: Vec<Span>,
    pub(super) callee: Callee,
}

#[derive(Debug, Clone)]
pub(super) enum Callee {
    /// With all that tells it from other functions.
    Client(Arc<dyn ClientFunction>, String),
    Server {
        price: Price,
        is_strict: bool,
    },
}

/// A query in which more and more sites have their answers.
#[derive(Clone)]
pub(super) struct Draft<'a> {
    pub(super) statement: &'a Statement,
    /// In the order of the text.
    pub(super) sites: Vec<Site>,
    pub(super) is_answered: Vec<bool>,
    pub(super) edits: Vec<Edit>,
}

/// Asks the client what its calls stand for, each only once.
pub(crate) struct Resolver<'a> {
    pub(super) session: &'a Session<'a>,
    pub(super) functions: Option<&'a dyn ClientFunctions>,
    known: BTreeMap<(String, Vec<Argument>), Resolved>,
}

impl<'a> Resolver<'a> {
    pub(crate) fn new(
        session: &'a Session<'a>,
        functions: Option<&'a dyn ClientFunctions>,
    ) -> Self {
        Self { session, functions, known: BTreeMap::new() }
    }

    pub(super) fn has(&self, call: &Call) -> bool {
        call.schema.is_none() && self.functions.is_some_and(|functions| functions.has(&call.name))
    }

    /// What a call stands for if it is the client's, with its arguments.
    pub(super) async fn resolve(
        &mut self,
        catalog: &Catalog,
        source: &Source,
        call: &Call,
    ) -> Result<Option<(Resolved, Vec<Argument>)>, Error> {
        let Some(functions) = self.functions.filter(|_| self.has(call)) else { return Ok(None) };
        let mut arguments = Vec::new();
        for span in &call.arguments {
            let (value, name) = source.argument(span.clone());
            let mut constant = None;
            if self.is_constant(catalog, source, value.clone()) {
                let array = wire::json(&[source.text(value).to_owned()]);
                let rows = self.session.texts(&format!("SELECT {array}")).await;
                let array: String =
                    rows.map_err(Error::in_argument)?.into_iter().flatten().flatten().collect();
                constant = array.get(1..array.len().saturating_sub(1)).map(String::from);
            }
            arguments.push(Argument { name, constant });
        }
        let key = (call.name.clone(), arguments.clone());
        if !self.known.contains_key(&key) {
            let resolved = functions.resolve(&call.name, &arguments).map_err(Error::NotAQuery)?;
            self.known.insert(key.clone(), resolved);
        }
        Ok(Some((self.known[&key].clone(), arguments)))
    }

    fn is_constant(&self, catalog: &Catalog, source: &Source, span: Span) -> bool {
        let varies = |call: &Call| {
            self.has(call)
                || catalog.is_volatile(call)
                || catalog.is_aggregate(call)
                || catalog.price(call).is_some()
        };
        source.is_constant(span.clone())
            && !span.clone().any(|at| source.is(at, OVER))
            && !source.calls(span).iter().any(varies)
    }
}

impl<'a> Draft<'a> {
    /// The server's opaque functions are sites too, unless an argument holds a site.
    pub(super) async fn new(
        resolver: &mut Resolver<'_>,
        catalog: &Catalog,
        statement: &'a Statement,
    ) -> Result<Self, Stop> {
        let (source, mut sites) = (&statement.source, Vec::<Site>::new());
        for call in source.calls(statement.span.clone()).into_iter().rev() {
            let values = call.arguments.iter().map(|span| source.argument(span.clone()).0);
            let holds_site = sites.last().is_some_and(|s| call.span.contains(&s.call.span.start));
            let (callee, variables) = match resolver.resolve(catalog, source, &call).await? {
                Some((Resolved::Function(function), arguments)) => {
                    let variables = values.zip(&arguments).filter(|(_, a)| a.constant.is_none());
                    let variables = variables.map(|(value, _)| value).collect();
                    (Callee::Client(function, format!("{}{arguments:?}", call.name)), variables)
                }
                None if !holds_site && !catalog.returns_rows(&call) => {
                    let least = if resolver.functions.is_some() { WORTH_ASKING } else { 0.0 };
                    let Some(price) = catalog.price(&call).filter(|p| p.value > least) else {
                        continue;
                    };
                    let variables =
                        values.filter(|v| !resolver.is_constant(catalog, source, v.clone()));
                    (
                        Callee::Server { price, is_strict: catalog.is_strict(&call) },
                        variables.collect(),
                    )
                }
                _ => continue,
            };
            sites.push(Site { call, variables, callee });
        }
        sites.reverse();
        Ok(Self { is_answered: vec![false; sites.len()], statement, sites, edits: Vec::new() })
    }

    pub(super) fn source(&self) -> &'a Source {
        &self.statement.source
    }

    /// A piece of the query, with the answers so far.
    pub(super) fn text(&self, span: Span) -> String {
        self.source().edited(span, &self.edits)
    }

    pub(super) fn site_at(&self, at: usize) -> Option<usize> {
        self.sites.binary_search_by_key(&at, |site| site.call.span.start).ok()
    }

    /// The sites in `span` that have no answers yet.
    pub(super) fn open_sites(&self, span: Span) -> impl Iterator<Item = usize> {
        let first = self.sites.partition_point(|site| site.call.span.start < span.start);
        let inside = (first..self.sites.len())
            .take_while(move |&s| self.sites[s].call.span.start < span.end);
        inside.filter(|&site| !self.is_answered[site])
    }

    pub(super) fn is_open(&self, span: Span) -> bool {
        self.open_sites(span).next().is_some()
    }

    /// Puts a text in the place of `span`, and of all sites in it.
    pub(super) fn replace(&mut self, span: Span, text: String) {
        for site in self.open_sites(span.clone()).collect::<Vec<_>>() {
            self.is_answered[site] = true;
        }
        self.edits.retain(|edit| edit.span != span);
        self.edits.push(Edit { span, text });
    }

    /// Makes a site look its answer up in a [table](wire::table). The sites in its arguments must
    /// have theirs.
    pub(super) fn answer(&mut self, site: usize, table: &str, of: &SqlType) {
        let Site { call, variables, callee } = &self.sites[site];
        let values: Vec<_> = variables.iter().map(|span| self.text(span.clone())).collect();
        let key = wire::digest(&callee.payload(&values));
        self.replace(call.span.clone(), of.cast(&wire::lookup(table, &key)));
    }
}

impl Callee {
    /// The text in which it is given these arguments.
    pub(super) fn payload(&self, values: &[String]) -> String {
        if matches!(self, Self::Client(..)) { wire::json(values) } else { wire::record(values) }
    }

    /// Whether a NULL argument gives NULL without a call.
    pub(super) fn is_strict(&self) -> bool {
        !matches!(self, Self::Server { is_strict: false, .. })
    }
}

/// A type, with its collation unless that is the default.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct SqlType {
    pub(super) name: String,
    pub(super) collation: Option<String>,
}

/// The types of a probe's columns, and of its sites' answers.
#[derive(Debug)]
pub(super) struct Types {
    pub(super) columns: Vec<SqlType>,
    pub(super) answers: BTreeMap<usize, SqlType>,
}

impl SqlType {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.into(), collation: None }
    }

    pub(super) fn cast(&self, text: &str) -> String {
        match &self.collation {
            Some(collation) => format!("(CAST({text} AS {}) COLLATE {collation})", self.name),
            None => format!("CAST({text} AS {})", self.name),
        }
    }
}

/// The end of a call, after any `WITHIN GROUP`, `FILTER` and `OVER`, and whether it has `OVER`.
pub(super) fn with_clauses(source: &Source, call: &Call) -> (usize, bool) {
    let mut end = call.span.end;
    for (keyword, words) in [(WITHIN, 2), (FILTER, 1)] {
        if source.is(end, keyword) && source.opens(end + words) {
            end = source.inside(end + words).end + 1;
        }
    }
    match source.is(end, OVER) {
        true if source.opens(end + 1) => (source.inside(end + 1).end + 1, true),
        true => (end + 2, true),
        false => (end, false),
    }
}

/// Each aggregate in `span` that belongs to its own `SELECT`, with its clauses.
pub(super) fn aggregates(source: &Source, catalog: &Catalog, span: Span) -> Vec<(Call, Span)> {
    let nested = source.subqueries(span.clone());
    let aggregate = |call: Call| {
        let (end, is_window) = with_clauses(source, &call);
        let is_own = !nested.iter().any(|query| query.contains(&call.span.start));
        let span = call.span.start..end;
        (catalog.is_aggregate(&call) && !is_window && is_own).then_some((call, span))
    };
    source.calls(span).into_iter().filter_map(aggregate).collect()
}
