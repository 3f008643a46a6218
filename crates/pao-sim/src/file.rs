//! A checked query file, and the parts of it that each crate may see.

use pao_core::{Counts, Unknown};
use pao_optimizer::{Predicate, Query, Table};

use crate::format::{Document, PredicateEntry};
use crate::{Error, Simulator};

/// A query together with what is known about sampling its predicates.
///
/// ```
/// let file = pao_sim::QueryFile::parse(
///     r#"{"tables": [{"name": "reviews", "rows": 2000}],
///         "predicates": [{"name": "is_angry", "tables": ["reviews"], "cost": 5000}]}"#,
/// )?;
/// assert_eq!(file.unknowns()[0].sample_cost(), 5000.0);
/// # Ok::<(), pao_sim::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct QueryFile {
    document: Document,
    query: Query,
}

impl QueryFile {
    /// Reads and checks the JSON of a query file.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::new(Document::parse(text)?)
    }

    /// The JSON Schema of query files.
    pub fn schema() -> String {
        format!("{:#}", schemars::schema_for!(Document).as_value())
    }

    /// The JSON of this file.
    pub fn to_json(&self) -> String {
        format!("{:#}", serde_json::json!(self.document))
    }

    /// The query, for an optimizer.
    pub fn query(&self) -> &Query {
        &self.query
    }

    /// The predicates to sample, in the order of [`Query::unknowns`].
    pub fn unknowns(&self) -> Vec<Unknown> {
        self.unknown_entries().map(unknown).collect()
    }

    /// A sampler for the unknown predicates that have `simulate`.
    pub fn simulator(&self, seed: u64) -> Simulator {
        Simulator::of(self.unknown_entries().map(|entry| (unknown(entry), entry.simulate)), seed)
    }

    /// The samples of each predicate in a uniform round of the paper's method. The paper takes 0.25%
    /// of the evaluations of a first join. Here that is of the mean number of items on which an
    /// unknown predicate could be evaluated.
    pub fn paper_batch(&self) -> u64 {
        let (query, unknowns) = (self.query(), self.unknowns());
        let items = query.unknowns().zip(&unknowns).map(|(predicate, unknown)| {
            let tables =
                query.tables().iter().filter(|t| predicate.tables().iter().any(|n| n == t.name()));
            unknown
                .population()
                .map_or_else(|| tables.map(|t| t.rows()).product(), |items| items as f64)
        });
        ((0.0025 * items.sum::<f64>() / unknowns.len() as f64) as u64).clamp(100, 1_000_000)
    }

    /// The predicates whose `observed` or `simulate` has no effect, as they have a `selectivity`.
    pub fn overruled(&self) -> impl Iterator<Item = &str> {
        let is_overruled = |entry: &&PredicateEntry| {
            entry.selectivity.is_some() && (entry.observed.is_some() || entry.simulate.is_some())
        };
        self.document.predicates.iter().filter(is_overruled).map(|entry| entry.name.as_str())
    }

    pub(crate) fn new(document: Document) -> Result<Self, Error> {
        let tables = document.tables.iter().map(|table| Table::new(&table.name, table.rows));
        let query =
            Query::new(tables.collect(), document.predicates.iter().map(predicate).collect())?;
        for entry in &document.predicates {
            let unknown = unknown(entry);
            unknown.validate()?;
            if let Some(s) = entry.simulate.filter(|s| !(0.0..=1.0).contains(s)) {
                let problem = format!("simulate must be from 0 to 1, not {s}");
                return Err(Error::predicate(&entry.name, problem));
            }
            // An empty population would count as fully sampled, and so as exactly known.
            let is_empty = |table: &Table| {
                table.rows() == 0.0 && entry.tables.iter().any(|name| name == table.name())
            };
            if unknown.population() == Some(0) && !query.tables().iter().any(is_empty) {
                return Err(Error::predicate(
                    &entry.name,
                    "population is 0, but its tables have rows",
                ));
            }
        }
        Ok(Self { document, query })
    }

    fn unknown_entries(&self) -> impl Iterator<Item = &PredicateEntry> {
        self.document.predicates.iter().filter(|entry| entry.selectivity.is_none())
    }
}

fn predicate(entry: &PredicateEntry) -> Predicate {
    let predicate = Predicate::new(&entry.name, &entry.tables).with_cost(entry.cost.unwrap_or(0.0));
    entry.selectivity.into_iter().fold(predicate, Predicate::with_selectivity)
}

fn unknown(entry: &PredicateEntry) -> Unknown {
    let price = entry.sample_cost.or(entry.cost.filter(|&cost| cost != 0.0)).unwrap_or(1.0);
    let observed = entry.observed.map(|seen| Counts::new(seen.samples.0, seen.matches.0));
    let unknown = Unknown::new(&entry.name)
        .with_sample_cost(price)
        .with_observed(observed.unwrap_or_default());
    entry.population.iter().fold(unknown, |unknown, items| unknown.with_population(items.0))
}
