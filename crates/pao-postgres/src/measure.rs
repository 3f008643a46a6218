//! Row counts and distinct arguments: the server's estimates from its statistics, or counts as long
//! as the budget lasts.

use std::collections::BTreeMap;

use crate::block::{Graph, Key, Units, members};
use crate::catalog::{Catalog, Treatment};
use crate::error::{Stop, leave};
use crate::session::{Session, get};
use crate::standins::has_unknowns;

/// Counts that differ by less than this share are as good as equal.
const NOTICEABLE: f64 = 0.02;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Size {
    pub(crate) rows: f64,
    /// The distinct keys, or the rows if there are no keys.
    pub(crate) distinct: f64,
    pub(crate) is_exact: bool,
    /// The price of finding these rows.
    cost: f64,
}

pub(crate) struct Measurer<'a> {
    session: &'a Session<'a>,
    catalog: &'a mut Catalog,
    /// What further counts may cost, in joined rows.
    pub(crate) budget: f64,
    known: BTreeMap<(String, String), Size>,
}

impl<'a> Measurer<'a> {
    pub(crate) fn new(session: &'a Session<'a>, catalog: &'a mut Catalog, budget: f64) -> Self {
        Self { session, catalog, budget, known: BTreeMap::new() }
    }

    /// The join of these units under their cheap conditions.
    pub(crate) async fn size(
        &mut self,
        graph: &Graph,
        units: Units,
        keys: &[Key],
    ) -> Result<Size, Stop> {
        self.size_of(graph, graph.body_of(units), keys).await
    }

    /// The rows that a costly condition can be asked about.
    pub(crate) async fn population(&mut self, graph: &Graph, costly: usize) -> Result<Size, Stop> {
        self.size(graph, graph.costly[costly].units, &graph.costly[costly].keys).await
    }

    /// Counts those of each condition, unless one would leave too little for all other counts.
    pub(crate) async fn count_populations(&mut self, graph: &Graph) -> Result<(), Stop> {
        for costly in 0..graph.costly.len() {
            let reserve = if graph.units.len() > 1 { self.budget / 2.0 } else { 0.0 };
            self.budget -= reserve;
            self.population(graph, costly).await?;
            self.budget += reserve;
        }
        Ok(())
    }

    /// The server's estimate of those rows.
    pub(crate) async fn estimate(&self, graph: &Graph, costly: usize) -> Result<f64, Stop> {
        self.rows_of(graph, &graph.body_of(graph.costly[costly].units)).await
    }

    /// Refuses a block in which a function may keep bad rows from a cheap condition, unless that
    /// condition is seen to work without it.
    pub(crate) async fn require_safe_joins(&mut self, graph: &Graph) -> Result<(), Stop> {
        let Some(condition) = graph.guarded_condition() else { return Ok(()) };
        match self.size(graph, graph.all(), &[]).await {
            Ok(size) if size.is_exact => Ok(()),
            Ok(_) | Err(Stop::Leave(_)) => {
                leave(format!("{} may fail on rows that a function keeps from it", condition.label))
            }
            Err(fatal) => Err(fatal),
        }
    }

    /// The rows of a `FROM … WHERE …`.
    pub(crate) async fn size_of(
        &mut self,
        graph: &Graph,
        body: String,
        keys: &[Key],
    ) -> Result<Size, Stop> {
        let keys: Vec<_> = keys.iter().map(|key| key.0.as_str()).collect();
        let question = (body, keys.join(", "));
        if let Some(&size) = self.known.get(&question) {
            return Ok(size);
        }
        let size = self.ask(graph, &question.0, &keys).await?;
        let rows = Size { distinct: size.rows, ..size };
        let known = self.known.entry((question.0.clone(), String::new())).or_insert(rows);
        *known = if size.is_exact { rows } else { *known };
        self.known.insert(question, size);
        Ok(size)
    }

    /// Where it saves more than it costs, makes a unit drop its rows without partners in a join.
    ///
    /// The optimizer moves a function behind a join that leaves fewer rows. It cannot see the
    /// arguments that a join removes while it multiplies the rows, or leaves more than there were
    /// arguments. With this condition, the function is spared those wherever it runs.
    pub(crate) async fn require_partners(&mut self, graph: &mut Graph) -> Result<(), Stop> {
        let mut found = Vec::new();
        for unit in members(graph.all()).map(|unit| 1 << unit) {
            for (group, partners) in graph.partner_conditions(unit, &self.session.quoter) {
                let mut conditions = graph.conditions(unit, &[]);
                conditions.push(&partners);
                let body = graph.body_with(unit, &conditions);
                let (mut saved, mut cost) = (0.0, 0.0);
                for costly in graph.costly.iter().filter(|costly| costly.units == unit) {
                    let before = self.size(graph, unit, &costly.keys).await?;
                    if !before.is_exact {
                        continue;
                    }
                    // Where no argument repeats, one count of rows serves all conditions.
                    let keys = if before.distinct < before.rows { &costly.keys[..] } else { &[] };
                    let after = self.size_of(graph, body.clone(), keys).await?;
                    if after.is_exact && after.distinct < before.distinct * (1.0 - NOTICEABLE) {
                        let joined = self.size(graph, unit | group, &[]).await?.rows;
                        if joined >= before.distinct.min(after.rows * (1.0 + NOTICEABLE)) {
                            saved += (before.distinct - after.distinct) * costly.price.value;
                            cost = after.cost;
                        }
                    }
                }
                if saved > cost {
                    found.push(partners);
                }
            }
        }
        graph.cheap.extend(found);
        Ok(())
    }

    async fn ask(&mut self, graph: &Graph, body: &str, keys: &[&str]) -> Result<Size, Stop> {
        let list = keys.join(", ");
        let count = graph.standalone(&match keys {
            [] => format!("SELECT count(*)::float8, count(*)::float8 {body}"),
            _ => format!(
                "SELECT coalesce(sum(n), 0)::float8, count(*)::float8 \
                 FROM (SELECT count(*) AS n {body} GROUP BY {list}) AS q"
            ),
        });
        let plan = self.session.explain(&count).await?;
        let (cost, calls) = (plan.cost() / self.session.row_cost, plan.row_calls());
        self.catalog.load(self.session, &calls).await?;
        if cost <= self.budget
            && !has_unknowns(&count)
            && calls.iter().all(|call| self.catalog.treatment(call) == Treatment::Cheap)
        {
            self.budget -= cost;
            let answer = match self.session.query(&count).await {
                Err(error) if error.is_timeout() => Vec::new(),
                answer => answer?,
            };
            if let [row] = &answer[..] {
                return Ok(Size {
                    rows: get(row, 0)?,
                    distinct: get(row, 1)?,
                    is_exact: true,
                    cost,
                });
            }
        }
        let rows = self.rows_of(graph, body).await?;
        // For several columns the server never expects more than a tenth of the table, which would
        // promise repeats that are not there.
        let mut combinations = if keys.is_empty() { rows } else { 1.0 };
        for key in keys {
            combinations *= self.rows_of(graph, &format!("{body} GROUP BY {key}")).await?;
        }
        Ok(Size { rows, distinct: combinations.min(rows), is_exact: false, cost })
    }

    async fn rows_of(&self, graph: &Graph, body: &str) -> Result<f64, Stop> {
        Ok(self.session.explain(&graph.standalone(&format!("SELECT {body}"))).await?.rows())
    }
}
