//! A block's units and conditions, and the SQL for any part of its join.

use std::collections::BTreeSet;

use super::keys::Key;
use super::names::ColumnId;
use super::relations::{Relation, Unit};
use crate::catalog::Price;
use crate::explain::Wording;
use crate::syntax::{Edit, Span, standalone};

/// A set of a block's units, one bit each.
pub(crate) type Units = u64;

#[derive(Debug)]
pub(crate) struct Graph {
    /// The `WITH` lists around the block, outermost first.
    pub(crate) withs: Vec<String>,
    pub(crate) relations: Vec<Relation>,
    pub(crate) units: Vec<Unit>,
    pub(crate) cheap: Vec<Condition>,
    pub(crate) costly: Vec<Costly>,
    /// The columns that the select list and the later clauses may name.
    pub(crate) result: BTreeSet<ColumnId>,
    /// For each key of its `ORDER BY`, the column that it is.
    pub(crate) sort_columns: Vec<Option<ColumnId>>,
    /// The span of the `FROM` and `WHERE` clauses.
    pub(crate) body: Span,
    /// What must change outside the body when its tables become subqueries.
    pub(crate) edits: Vec<Edit>,
}

/// A condition without a costly call.
#[derive(Debug, Clone)]
pub(crate) struct Condition {
    pub(crate) sql: String,
    pub(crate) label: String,
    pub(crate) units: Units,
    pub(crate) columns: BTreeSet<ColumnId>,
    /// Whether it has neither a subquery nor a whole row.
    pub(crate) is_simple: bool,
    /// Whether it raises an error on some values.
    pub(crate) may_fail: bool,
    pub(crate) equates: Option<[ColumnId; 2]>,
    /// The column that it equates with a literal, and the literal.
    pub(crate) fixes: Option<(ColumnId, String)>,
    /// Its class of equal columns, if that spans three units or more.
    pub(crate) class: Option<usize>,
    pub(crate) origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Written,
    /// It equates a column with the literal that an equal column has.
    Carried,
    /// It follows from the written equalities of its class.
    Implied,
    /// It asks that a row has partners among these units, so their join makes it needless.
    Partners(Units),
}

/// A condition that calls an opaque function, or runs a subquery for each row.
#[derive(Debug)]
pub(crate) struct Costly {
    pub(crate) span: Span,
    /// As a rewrite has it, and as the query does.
    pub(crate) sql: String,
    pub(crate) written: String,
    pub(crate) label: String,
    pub(crate) units: Units,
    pub(crate) columns: BTreeSet<ColumnId>,
    /// The functions that the server's plan shows for it.
    pub(crate) functions: Vec<String>,
    /// The calls in its text.
    pub(crate) calls: usize,
    /// How the server prints the tests that it makes of this condition alone.
    pub(crate) wordings: Vec<Wording>,
    pub(crate) price: Price,
    /// Whether a row may skip or repeat one of its calls, so that their sum is not its price.
    pub(crate) has_branches: bool,
    /// Whether the server takes a cheap condition to be costlier, and so tests this one first.
    pub(crate) precedes_cheap: bool,
    /// Values that settle its answer. Empty if answers cannot be memoized.
    pub(crate) keys: Vec<Key>,
}

impl Graph {
    pub(crate) fn all(&self) -> Units {
        Units::MAX >> (Units::BITS as usize - self.units.len())
    }

    pub(crate) fn units_of<'a>(&self, columns: impl IntoIterator<Item = &'a ColumnId>) -> Units {
        columns.into_iter().fold(0, |units, id| units | 1 << self.relations[id.relation].unit)
    }

    /// The cheap conditions to apply where `units` are joined, when each of `done` is a join that
    /// has had its own.
    pub(crate) fn conditions(&self, units: Units, done: &[Units]) -> Vec<&Condition> {
        let is_done = |condition: &Condition| done.iter().any(|&d| is_subset(condition.units, d));
        let (earlier, new): (Vec<_>, Vec<_>) =
            self.cheap.iter().filter(|c| is_subset(c.units, units)).partition(|c| is_done(c));
        let mut chosen: Vec<&Condition> = Vec::new();
        for condition in new {
            let is_needed = match condition.origin {
                Origin::Written | Origin::Carried => true,
                Origin::Partners(partners) => !is_subset(partners, units),
                Origin::Implied => {
                    let class =
                        earlier.iter().chain(&chosen).filter(|c| c.class == condition.class);
                    let links: Vec<_> = class.map(|c| c.units).collect();
                    !is_subset(condition.units, reach(lowest(condition.units), &links))
                }
            };
            if is_needed {
                chosen.push(condition);
            }
        }
        chosen
    }

    /// `FROM … WHERE …` for some units under the given conditions.
    pub(crate) fn body_with(&self, units: Units, conditions: &[&Condition]) -> String {
        let items: Vec<_> = members(units).map(|unit| self.units[unit].sql.as_str()).collect();
        let conditions: Vec<_> = conditions.iter().map(|c| c.sql.as_str()).collect();
        let keyword = if conditions.is_empty() { "" } else { " WHERE " };
        format!("FROM {}{keyword}{}", items.join(", "), conditions.join(" AND "))
    }

    /// `FROM … WHERE …` for the join of some units under all their cheap conditions.
    pub(crate) fn body_of(&self, units: Units) -> String {
        self.body_with(units, &self.conditions(units, &[]))
    }

    /// Makes a query about this block stand by itself.
    pub(crate) fn standalone(&self, query: &str) -> String {
        standalone(&self.withs, query)
    }

    /// A cheap condition that may raise an error, and that the server may test after a call.
    pub(crate) fn guarded_condition(&self) -> Option<&Condition> {
        let is_early = self.costly.iter().any(|costly| costly.precedes_cheap);
        let is_late = |c: &Condition| is_early || c.units.count_ones() > 1 || !c.is_simple;
        self.cheap.iter().find(|condition| condition.may_fail && is_late(condition))
    }

    /// The pairs of units that a cheap condition links.
    pub(crate) fn links(&self) -> Vec<Units> {
        self.cheap.iter().map(|c| c.units).filter(|units| units.count_ones() == 2).collect()
    }
}

pub(crate) fn is_subset(part: Units, whole: Units) -> bool {
    part & !whole == 0
}

pub(crate) fn lowest(units: Units) -> Units {
    units & units.wrapping_neg()
}

pub(crate) fn members(units: Units) -> impl Iterator<Item = usize> {
    (0..Units::BITS as usize).filter(move |unit| units >> unit & 1 == 1)
}

/// The units that `links` connect to `start`.
pub(crate) fn reach(mut start: Units, links: &[Units]) -> Units {
    while let Some(link) = links.iter().find(|&&link| link & start != 0 && !is_subset(link, start))
    {
        start |= link;
    }
    start
}
