//! The tables and free conditions of a block, with their measured rows and selectivities.

use datafusion::arrow::array::AsArray;
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::logical_expr::Expr;
use pao_optimizer::{Predicate, Table};

use crate::describe;
use crate::engine::Engine;
use crate::graph::{Condition, Graph, Tables, members};
use crate::measure::{Profile, Questions, combinations};

/// The rows kept of each table, and the combinations tried, for a condition that is no equality.
const TRIAL_ROWS: usize = 1024;
const COMBINATIONS: usize = 4096;
/// For a condition that cannot be tried, such as one with a subquery.
pub(super) const UNTRIED: f64 = 0.5;

/// The part of the optimizer's query that calls nothing.
#[derive(Debug, Clone)]
pub(super) struct Joins {
    pub(super) rows: Vec<f64>,
    edges: Vec<Edge>,
}

#[derive(Debug, Clone)]
struct Edge {
    name: String,
    tables: Tables,
    class: Option<usize>,
    selectivity: f64,
    is_guess: bool,
}

/// Two members of a class.
struct Link {
    name: String,
    class: usize,
    tables: [usize; 2],
    /// For each side, its columns in this class and in all earlier ones that hold both tables.
    /// The columns of a compound key are far from independent, so they are measured together.
    keys: [Vec<Expr>; 2],
}

impl Joins {
    /// What [`Self::measured`] needs to know of a table.
    pub(super) fn ask(graph: &Graph, table: usize, questions: &mut Questions) {
        for Link { tables, keys, .. } in links(graph) {
            let own = tables.into_iter().zip(keys).filter(|(side, _)| *side == table);
            own.for_each(|(_, key)| questions.count(key));
        }
        graph.free.iter().for_each(|condition| ask_for_trial(graph, table, condition, questions));
    }

    pub(super) fn measured(engine: &Engine, graph: &Graph, profiles: &[Profile]) -> Result<Self> {
        let mut edges = Vec::new();
        for Link { name, class, tables: [a, b], keys } in links(graph) {
            let of_first = |count: usize| match count {
                0 => Ok(1.0),
                _ => {
                    let keys = keys.each_ref().map(|key| key[..count].to_vec());
                    selectivity([&profiles[a], &profiles[b]], &keys)
                }
            };
            let (all, earlier) = (of_first(keys[0].len())?, of_first(keys[0].len() - 1)?);
            let selectivity = if all < earlier { all / earlier } else { 1.0 };
            edges.push(Edge {
                name,
                tables: 1 << a | 1 << b,
                class: Some(class),
                selectivity,
                is_guess: false,
            });
        }
        for condition @ Condition { name, tables, .. } in &graph.free {
            let tried = trial(engine, condition, profiles).ok();
            let (selectivity, is_guess) = (tried.unwrap_or(UNTRIED), tried.is_none());
            edges.push(Edge {
                name: name.clone(),
                tables: *tables,
                class: None,
                selectivity,
                is_guess,
            });
        }
        Ok(Self { rows: profiles.iter().map(Profile::rows).collect(), edges })
    }

    /// The name of a condition whose selectivity could not be measured.
    pub(super) fn guess(&self) -> Option<&str> {
        self.edges.iter().find(|edge| edge.is_guess).map(|edge| edge.name.as_str())
    }

    /// The optimizer's tables and free predicates.
    pub(super) fn describe(&self, graph: &Graph) -> (Vec<Table>, Vec<Predicate>) {
        let tables = graph.tables.iter().zip(&self.rows);
        let mut predicates: Vec<Predicate> = Vec::new();
        for edge in &self.edges {
            let is_taken = |name: &str| {
                predicates.iter().any(|predicate| predicate.name() == name)
                    || graph
                        .costly
                        .iter()
                        .chain(&graph.unplaced)
                        .any(|condition| condition.name == name)
            };
            let name = describe::unique(edge.name.clone(), is_taken);
            let known = predicate(graph, name, edge.tables).with_selectivity(edge.selectivity);
            predicates.push(edge.class.into_iter().fold(known, Predicate::with_class));
        }
        (tables.map(|(table, &rows)| Table::new(&table.name, rows)).collect(), predicates)
    }
}

pub(super) fn predicate(graph: &Graph, name: String, tables: Tables) -> Predicate {
    Predicate::new(name, members(tables).map(|table| &graph.tables[table].name))
}

/// What [`trial`] needs to know of a table.
pub(super) fn ask_for_trial(
    graph: &Graph,
    table: usize,
    condition: &Condition,
    questions: &mut Questions,
) {
    if condition.tables >> table & 1 == 1 {
        let schema = graph.tables[table].plan.schema();
        questions
            .sample(condition.columns().filter(|column| schema.has_column(column)), TRIAL_ROWS);
    }
}

/// The share of the sampled rows, or of random combinations of them, that meet a cheap condition.
pub(super) fn trial(engine: &Engine, condition: &Condition, profiles: &[Profile]) -> Result<f64> {
    let profiles: Vec<_> = members(condition.tables).map(|table| &profiles[table]).collect();
    let (rows, schema) = match profiles[..] {
        [only] => (only.sample.clone(), only.sample_schema.clone()),
        _ => combinations(&profiles, COMBINATIONS)?,
    };
    let verdicts = engine.expr(&condition.expr, &schema)?.evaluate(&rows)?;
    let verdicts = cast(&verdicts.into_array(rows.num_rows())?, &DataType::Boolean)?;
    Ok((verdicts.as_boolean().true_count() as f64).max(0.5) / rows.num_rows().max(1) as f64)
}

fn links(graph: &Graph) -> Vec<Link> {
    let mut links: Vec<Link> = Vec::new();
    for (class, members) in graph.classes.iter().enumerate() {
        for (i, (a, left)) in members.iter().enumerate() {
            for (b, right) in &members[i + 1..] {
                let earlier = links.iter().rfind(|link| link.tables == [*a, *b]);
                let mut keys = earlier.map(|link| link.keys.clone()).unwrap_or_default();
                keys[0].push(Expr::Column(left.clone()));
                keys[1].push(Expr::Column(right.clone()));
                let name = format!("{left} = {right}");
                links.push(Link { name, class, tables: [*a, *b], keys });
            }
        }
    }
    links
}

/// The share of all pairs of rows that have equal keys.
fn selectivity([a, b]: [&Profile; 2], keys: &[Vec<Expr>; 2]) -> Result<f64> {
    /// With fewer matches than this, an excerpt says little.
    const TELLING: f64 = 16.0;
    let (left, right) = (a.sketch(&keys[0])?, b.sketch(&keys[1])?);
    let (matches, weight) = left.pairs(right);
    let share = |matches: f64| matches * weight / (a.seen as f64 * b.seen as f64).max(1.0);
    let by_domain = || {
        // Keys are taken to refer to the smallest table in which they are unique.
        let sides = [(a, left), (b, right)];
        let unique = sides.iter().filter(|(_, keys)| keys.singles() >= 0.995 * keys.distinct());
        let referred = unique.map(|(table, _)| table.unfiltered.unwrap_or(table.rows()));
        let distinct = sides.map(|(table, keys)| {
            // The first-order jackknife of Haas and Stokes.
            let unseen = keys.singles() / (table.seen as f64).max(1.0) * (1.0 - 1.0 / table.scale);
            keys.distinct() / (1.0 - unseen).max(1.0 / table.scale)
        });
        1.0 / referred.reduce(f64::min).unwrap_or(distinct[0].max(distinct[1])).max(1.0)
    };
    let selectivity = match (a.is_complete(), b.is_complete()) {
        (true, true) if weight == 1.0 => share(matches),
        (true, true) => share(matches.max(0.5)),
        // Excerpts of two tables that are sorted alike would match far too often.
        (false, false) => by_domain(),
        _ if matches >= TELLING => share(matches),
        _ => by_domain(),
    };
    Ok(selectivity.min(1.0))
}
