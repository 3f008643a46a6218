//! Plans as trees of names, for people, engines and files.

use pao_core::Selectivities;
use pao_cost::Join;
use serde::{Deserialize, Deserializer, Serialize};

use crate::bits::is_subset;
use crate::plan::{Kind, Node, apply_filters, capped, has_filter};
use crate::rows::Rows;
use crate::{Error, JoinOptimizer, Plan};

/// One operator of a plan, with its inputs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlanNode {
    #[serde(flatten)]
    op: Op,
    #[serde(deserialize_with = "number_or_null")]
    rows: f64,
    #[serde(deserialize_with = "number_or_null")]
    cost: f64,
}

/// What a [`PlanNode`] does. The list is closed: an engine must handle each operator to run a plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "snake_case")]
pub enum Op {
    /// Reads a table.
    Scan {
        /// Its name.
        table: String,
        /// The free predicates applied here.
        predicates: Vec<String>,
    },
    /// Joins two sub-plans.
    Join {
        /// The side that is held in memory.
        build: Box<PlanNode>,
        /// The side that streams past it.
        probe: Box<PlanNode>,
        /// The free predicates applied here, with every member of a class.
        predicates: Vec<String>,
    },
    /// Evaluates a costly predicate on each row.
    Filter {
        /// Its name.
        predicate: String,
        /// The rows that it sees.
        input: Box<PlanNode>,
    },
}

impl PlanNode {
    /// A node without estimates, for [`JoinOptimizer::plan_of`]. Its rows and cost are 0.
    pub fn new(op: Op) -> Self {
        Self { op, rows: 0.0, cost: 0.0 }
    }

    /// What the node does.
    pub fn op(&self) -> &Op {
        &self.op
    }

    /// The estimated rows that come out.
    pub fn rows(&self) -> f64 {
        self.rows
    }

    /// The estimated cost of this node and all below it.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The nodes that this one reads, the build side first.
    pub fn inputs(&self) -> Vec<&PlanNode> {
        match &self.op {
            Op::Scan { .. } => Vec::new(),
            Op::Join { build, probe, .. } => vec![build, probe],
            Op::Filter { input, .. } => vec![input],
        }
    }
}

impl JoinOptimizer {
    /// The tree of `plan`, with rows and costs at these selectivities. Where the cost model does
    /// not care, the side with fewer rows builds.
    pub fn explain(&self, plan: &Plan, at: &Selectivities) -> PlanNode {
        let unknown = vec![f64::NAN; self.query().unknowns().count()];
        self.tree(plan, plan.nodes.len() - 1, self.point(at).unwrap_or(&unknown))
    }

    /// The plan that this tree describes, if it is in the plan space. Only the scans, joins and
    /// filters are read: the free predicates, rows and costs follow from them.
    pub fn plan_of(&self, tree: &PlanNode) -> Result<Plan, Error> {
        let query = self.query();
        let mut nodes = Vec::new();
        let root = self.read(tree, &mut nodes).map_err(Error::NotAPlan)?;
        let missing = query.all_tables() & !nodes[root].tables;
        if missing != 0 {
            let table = query.tables()[missing.trailing_zeros() as usize].name();
            return Err(Error::NotAPlan(format!("table {table:?} is never read")));
        }
        if let Some(&p) = query.costly.iter().find(|&&p| !has_filter(&nodes, p)) {
            let name = query.predicates()[p].name();
            return Err(Error::NotAPlan(format!("predicate {name:?} is never applied")));
        }
        Ok(Plan::new(nodes, query, self.model().weights()))
    }

    fn tree(&self, plan: &Plan, index: usize, at: &[f64]) -> PlanNode {
        let query = self.query();
        let node = plan.nodes[index];
        let rows = node.rows.at(at);
        let applied_here = |inputs: &[usize]| {
            let is_new = |needs: u64| {
                is_subset(needs, node.tables)
                    && !inputs.iter().any(|&input| is_subset(needs, plan.nodes[input].tables))
            };
            (query.predicates().iter().zip(&query.needs))
                .filter(|&(predicate, &needs)| predicate.cost() == 0.0 && is_new(needs))
                .map(|(predicate, _)| predicate.name().to_owned())
                .collect()
        };
        let below = |input: usize| Box::new(self.tree(plan, input, at));
        let (cost, op) = match node.kind {
            Kind::Scan { table } => {
                let table = query.tables()[table].name().to_owned();
                (0.0, Op::Scan { table, predicates: applied_here(&[]) })
            }
            Kind::Join { build, probe } => {
                let predicates = applied_here(&[build, probe]);
                let (mut build, mut probe) = (below(build), below(probe));
                if self.is_symmetric() && probe.rows < build.rows {
                    std::mem::swap(&mut build, &mut probe);
                }
                let join = Join::new(build.rows, probe.rows, rows);
                let own = self.model().join_cost(join.with_last(node.tables == query.all_tables()));
                (build.cost + probe.cost + own, Op::Join { build, probe, predicates })
            }
            Kind::Filter { predicate, input } => {
                let (predicate, input) = (&query.predicates()[predicate], below(input));
                let cost =
                    input.cost + predicate.cost() * capped(input.rows, node.arguments.at(at));
                (cost, Op::Filter { predicate: predicate.name().to_owned(), input })
            }
        };
        PlanNode { op, rows, cost }
    }

    /// Appends the nodes of `tree`, and returns the position of its root.
    fn read(&self, tree: &PlanNode, nodes: &mut Vec<Node>) -> Result<usize, String> {
        let (query, first) = (self.query(), nodes.len());
        let (kind, tables) = match &tree.op {
            Op::Scan { table: name, .. } => {
                let table = query.tables().iter().position(|table| table.name() == name);
                let table = table.ok_or_else(|| format!("there is no table {name:?}"))?;
                if nodes.iter().any(|node| node.tables == 1 << table) {
                    return Err(format!("table {name:?} is read twice"));
                }
                (Kind::Scan { table }, 1 << table)
            }
            Op::Join { build, probe, .. } => {
                let (build, probe) = (self.read(build, nodes)?, self.read(probe, nodes)?);
                let (a, b) = (nodes[build].tables, nodes[probe].tables);
                if !self.topology().may_join(a, b) {
                    let [a, b] = [a, b].map(|set| query.tables()[set.ilog2() as usize].name());
                    let space = self.plan_space().name();
                    return Err(format!(
                        "no {space} plan joins the side of {a:?} with that of {b:?}"
                    ));
                }
                (Kind::Join { build, probe }, a | b)
            }
            Op::Filter { predicate: name, input } => {
                let input = self.read(input, nodes)?;
                let found = query.costly.iter().find(|&&p| query.predicates()[p].name() == name);
                let &predicate = found.ok_or_else(|| format!("{name:?} is no costly predicate"))?;
                if has_filter(nodes, predicate) {
                    return Err(format!("predicate {name:?} is applied twice"));
                }
                if !is_subset(query.needs[predicate], nodes[input].tables) {
                    return Err(format!(
                        "predicate {name:?} is applied before its tables are there"
                    ));
                }
                (Kind::Filter { predicate, input }, nodes[input].tables)
            }
        };
        nodes.push(Node::new(kind, tables, Rows::of_tables(query, tables)));
        apply_filters(query, &mut nodes[first..]);
        Ok(nodes.len() - 1)
    }
}

/// JSON has no infinity, and writes a number that overflowed as `null`.
fn number_or_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
}
