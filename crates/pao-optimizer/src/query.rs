//! Tables, predicates, and the join graph that they form.

use petgraph::graph::UnGraph;
use rustc_hash::FxHashMap;

use crate::bits::{is_subset, members, up_to};
use crate::{Error, nearest_name};

/// The most tables in a query.
pub const MAX_TABLES: usize = 64;

/// The most predicates in a query.
pub const MAX_PREDICATES: usize = 1024;

/// One input of a query. A self-join lists its table twice, under two names.
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    name: String,
    rows: f64,
}

impl Table {
    /// A table of this many rows, which need not be a whole number.
    pub fn new(name: impl Into<String>, rows: f64) -> Self {
        // Adding zero turns -0 into 0.
        Self { name: name.into(), rows: rows + 0.0 }
    }

    /// The name by which predicates and plans refer to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of rows.
    pub fn rows(&self) -> f64 {
        self.rows
    }
}

/// A condition on the rows of one or more tables.
#[derive(Debug, Clone, PartialEq)]
pub struct Predicate {
    name: String,
    tables: Vec<String>,
    selectivity: Option<f64>,
    cost: f64,
    distinct_arguments: Option<f64>,
    thinned_by: Vec<String>,
    class: Option<usize>,
}

impl Predicate {
    /// A free predicate of unknown selectivity.
    pub fn new(
        name: impl Into<String>,
        tables: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            name: name.into(),
            tables: tables.into_iter().map(Into::into).collect(),
            selectivity: None,
            cost: 0.0,
            distinct_arguments: None,
            thinned_by: Vec::new(),
            class: None,
        }
    }

    /// Makes the share of rows that it keeps known.
    #[must_use]
    pub fn with_selectivity(mut self, selectivity: f64) -> Self {
        self.selectivity = Some(selectivity + 0.0);
        self
    }

    /// Sets the price of one evaluation, in joined rows. Above 0, the predicate becomes a filter
    /// that the optimizer places. At 0, it is applied as soon as its tables are present.
    #[must_use]
    pub fn with_cost(mut self, cost: f64) -> Self {
        self.cost = cost + 0.0;
        self
    }

    /// Declares that answers are remembered, so that at most this many evaluations are paid for.
    #[must_use]
    pub fn with_distinct_arguments(mut self, count: f64) -> Self {
        self.distinct_arguments = Some(count + 0.0);
        self
    }

    /// Names predicates that keep or drop whole arguments of this one, as `f(city)` does for
    /// `g(city)`. Each of them that is applied first scales the
    /// [distinct arguments](Self::with_distinct_arguments) by its selectivity.
    #[must_use]
    pub fn with_arguments_thinned_by(
        mut self,
        predicates: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.thinned_by = predicates.into_iter().map(Into::into).collect();
        self.thinned_by.sort_unstable();
        self.thinned_by.dedup();
        self
    }

    /// Makes this known, free, two-table equality part of a class of equal columns.
    ///
    /// Of `a.x = b.x`, `b.x = c.x` and `a.x = c.x`, any one follows from the others. So only a
    /// spanning forest of a class counts towards the rows: the one that keeps the most.
    #[must_use]
    pub fn with_class(mut self, class: usize) -> Self {
        self.class = Some(class);
        self
    }

    /// The name by which plans refer to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of the tables that it needs.
    pub fn tables(&self) -> &[String] {
        &self.tables
    }

    /// The share of rows that it keeps, or `None` if that is unknown.
    pub fn selectivity(&self) -> Option<f64> {
        self.selectivity
    }

    /// The price of one evaluation.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The most evaluations that are paid for, if answers are remembered.
    pub fn distinct_arguments(&self) -> Option<f64> {
        self.distinct_arguments
    }

    /// The predicates that thin out its distinct arguments.
    pub fn arguments_thinned_by(&self) -> &[String] {
        &self.thinned_by
    }

    /// Its class of equal columns, if any.
    pub fn class(&self) -> Option<usize> {
        self.class
    }

    /// Checks the numbers, and finds the set of its tables.
    fn resolve(&self, tables: &[Table], positions: &FxHashMap<&str, usize>) -> Result<u64, String> {
        if let Some(s) = self.selectivity.filter(|s| !(0.0..=1.0).contains(s)) {
            return Err(format!("selectivity must be from 0 to 1, not {s}"));
        }
        require_amount("cost", self.cost)?;
        require_amount("distinct_arguments", self.distinct_arguments.unwrap_or(0.0))?;
        let mut set = 0_u64;
        for name in &self.tables {
            let Some(&position) = positions.get(name.as_str()) else {
                let near = nearest_name(name, tables.iter().map(Table::name));
                let hint =
                    near.map_or_else(String::new, |near| format!("; did you mean {near:?}?"));
                return Err(format!("there is no table {name:?}{hint}"));
            };
            if set >> position & 1 == 1 {
                return Err(format!(
                    "table {name:?} is listed twice; for a self-join, add it under a second name"
                ));
            }
            set |= 1 << position;
        }
        let is_equality = set.count_ones() == 2 && self.cost == 0.0 && self.selectivity.is_some();
        match self.class {
            _ if set == 0 => Err("tables must name at least one table".into()),
            Some(_) if !is_equality => {
                Err("a class takes only known, free, two-table joins".into())
            }
            _ => Ok(set),
        }
    }
}

/// A checked query: inner joins and filters over some tables.
#[derive(Debug, Clone)]
pub struct Query {
    tables: Vec<Table>,
    predicates: Vec<Predicate>,
    /// Tables are nodes, and two-table predicates are edges.
    pub(crate) graph: UnGraph<(), ()>,
    /// For each predicate, the set of its tables.
    pub(crate) needs: Vec<u64>,
    /// For each predicate, its bit in a set of unknowns, or 0 if it is known.
    pub(crate) unknown_bit: Vec<u64>,
    /// For each predicate, the positions of those that thin out its arguments.
    pub(crate) thinners: Vec<Vec<usize>>,
    /// The positions of the predicates with a cost.
    pub(crate) costly: Vec<usize>,
    /// The positions of the predicates in a class, by class and then by falling selectivity.
    pub(crate) classed: Vec<usize>,
}

impl Query {
    /// Checks that names are distinct, that numbers are in range, and that the limits hold.
    pub fn new(tables: Vec<Table>, predicates: Vec<Predicate>) -> Result<Self, Error> {
        let unknowns = predicates.iter().filter(|p| p.selectivity.is_none()).count();
        for (what, count, limit) in [
            ("tables", tables.len(), MAX_TABLES),
            ("predicates", predicates.len(), MAX_PREDICATES),
            ("unknown predicates", unknowns, pao_core::MAX_UNKNOWNS),
        ] {
            if count > limit {
                return Err(Error::TooMany { what, count, limit });
            }
        }
        if tables.is_empty() {
            return Err(Error::NoTables);
        }
        let mut graph = UnGraph::default();
        let mut positions = FxHashMap::default();
        for table in &tables {
            let is_new = positions.insert(table.name(), graph.add_node(()).index()).is_none();
            require_name(&table.name, is_new)
                .and_then(|()| require_amount("rows", table.rows))
                .map_err(|problem| Error::Table { name: table.name.clone(), problem })?;
        }
        let mut names = FxHashMap::default();
        let (mut needs, mut unknown_bit, mut next_bit) = (Vec::new(), Vec::new(), 1_u64);
        for predicate in &predicates {
            let set = require_name(
                &predicate.name,
                names.insert(predicate.name(), needs.len()).is_none(),
            )
            .and_then(|()| predicate.resolve(&tables, &positions))
            .map_err(|problem| Error::Predicate { name: predicate.name.clone(), problem })?;
            if let [a, b] = members(set).collect::<Vec<_>>()[..] {
                graph.update_edge((a as u32).into(), (b as u32).into(), ());
            }
            needs.push(set);
            unknown_bit.push(if predicate.selectivity.is_none() { next_bit } else { 0 });
            next_bit <<= u32::from(predicate.selectivity.is_none());
        }
        let thinners_of = |predicate: &Predicate| {
            let position = |name: &String| {
                names.get(name.as_str()).copied().ok_or_else(|| Error::Predicate {
                    name: predicate.name.clone(),
                    problem: format!("there is no predicate {name:?} to thin out its arguments"),
                })
            };
            predicate.thinned_by.iter().map(position).collect()
        };
        let thinners = predicates.iter().map(thinners_of).collect::<Result<_, _>>()?;
        let all = 0..predicates.len();
        let costly = all.clone().filter(|&p| predicates[p].cost > 0.0).collect();
        let mut classed: Vec<usize> = all.filter(|&p| predicates[p].class.is_some()).collect();
        // Numbers from 0 to 1 are ordered like their bits.
        let kept = |p: usize| std::cmp::Reverse(predicates[p].selectivity.map(f64::to_bits));
        classed.sort_by_key(|&p| (predicates[p].class, kept(p)));
        Ok(Self { tables, predicates, graph, needs, unknown_bit, thinners, costly, classed })
    }

    /// The tables, as given.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The predicates, as given.
    pub fn predicates(&self) -> &[Predicate] {
        &self.predicates
    }

    /// The predicates without a selectivity. A vector of selectivities has this order.
    pub fn unknowns(&self) -> impl Iterator<Item = &Predicate> {
        self.predicates.iter().filter(|predicate| predicate.selectivity.is_none())
    }

    pub(crate) fn all_tables(&self) -> u64 {
        up_to(self.tables.len() - 1)
    }

    /// The costly predicates that these tables allow, as a set of positions in `costly`.
    pub(crate) fn costly_within(&self, tables: u64) -> u64 {
        let allowed = self.costly.iter().map(|&p| u64::from(is_subset(self.needs[p], tables)));
        allowed.enumerate().map(|(place, bit)| bit << place).sum()
    }
}

fn require_name(name: &str, is_new: bool) -> Result<(), String> {
    match name {
        "" => Err("the name is empty".into()),
        _ if !is_new => Err("the name is repeated".into()),
        _ => Ok(()),
    }
}

fn require_amount(field: &str, value: f64) -> Result<(), String> {
    let valid = value >= 0.0 && value.is_finite();
    if valid { Ok(()) } else { Err(format!("{field} must be finite and at least 0, not {value}")) }
}
