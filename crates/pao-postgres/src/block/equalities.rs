//! What follows from the written equalities: classes of equal columns, their literals, paths
//! between units, and the rows that have partners.

use std::collections::BTreeSet;

use tokio_postgres::types::Type;

use super::graph::{Condition, Graph, Origin, Units, is_subset, lowest, members, reach};
use super::keys::is_exact;
use super::names::ColumnId;
use super::relations::{Column, Relation};
use crate::syntax::Quoter;

impl Condition {
    pub(super) fn equality(
        ends: [ColumnId; 2],
        relations: &[Relation],
        quoter: &Quoter,
        origin: Origin,
    ) -> Self {
        let [left, right] = ends.map(|end| end.sql(relations, quoter));
        let sql = format!("{left} = {right}");
        Self {
            label: sql.clone(),
            sql,
            units: ends.iter().fold(0, |units, end| units | 1 << relations[end.relation].unit),
            columns: ends.into(),
            is_simple: true,
            may_fail: false,
            equates: Some(ends),
            fixes: None,
            class: None,
            origin,
        }
    }
}

impl Graph {
    /// Adds `a.x = 3` to `a.x = b.x AND b.x = 3`, as the server does unless a fence is in its way.
    pub(super) fn carry_literals(&mut self, quoter: &Quoter) {
        for class in self.classes() {
            let fixed = self.cheap.iter().filter_map(|condition| condition.fixes.clone());
            let fixed: Vec<_> = fixed.filter(|(id, _)| class.contains(id)).collect();
            let Some((source, literal)) = fixed.first() else { continue };
            // Beside `'x'::bpchar`, a `varchar` is compared by another rule than a `text`.
            let type_of = |id: &ColumnId| id.get(&self.relations).map(|column| &column.of);
            let fits = |id: &ColumnId| !literal.contains("::") || type_of(id) == type_of(source);
            for &id in class.iter().filter(|&id| fits(id) && fixed.iter().all(|(c, _)| c != id)) {
                let sql = format!("{} = {literal}", id.sql(&self.relations, quoter));
                self.cheap.push(Condition {
                    label: sql.clone(),
                    sql,
                    units: self.units_of([&id]),
                    columns: [id].into(),
                    is_simple: true,
                    may_fail: false,
                    equates: None,
                    fixes: Some((id, literal.clone())),
                    class: None,
                    origin: Origin::Carried,
                });
            }
        }
    }

    /// Adds `a.x = c.x` to `a.x = b.x AND b.x = c.x`, so that `a` and `c` can be joined first.
    pub(super) fn add_classes(&mut self, quoter: &Quoter) {
        let classes = self.classes();
        for (number, class) in classes.iter().enumerate() {
            let units = self.units_of(class);
            let is_member = |condition: &Condition| {
                self.transitive(condition).is_some_and(|ends| class.contains(&ends[0]))
            };
            // The parts of a compound key are far from independent, so they are measured together.
            let is_compound = self.cheap.iter().any(|condition| {
                condition.units.count_ones() == 2
                    && is_subset(condition.units, units)
                    && !is_member(condition)
            });
            if class.len() < 3 || units.count_ones() as usize != class.len() || is_compound {
                continue;
            }
            let written: Vec<_> =
                (0..self.cheap.len()).filter(|&c| is_member(&self.cheap[c])).collect();
            written.iter().for_each(|&c| self.cheap[c].class = Some(number));
            for (position, &left) in class.iter().enumerate() {
                for &right in class.iter().skip(position + 1) {
                    let implied = Condition::equality(
                        [left, right],
                        &self.relations,
                        quoter,
                        Origin::Implied,
                    );
                    if written.iter().all(|&c| self.cheap[c].units != implied.units) {
                        self.cheap.push(Condition { class: Some(number), ..implied });
                    }
                }
            }
        }
    }

    /// Adds the units on the shortest ways between these. A function of two tables that are
    /// joined only through a third then sees the pairs that exist, and not all pairs.
    pub(crate) fn connected(&self, mut units: Units) -> Units {
        let links = self.links();
        for target in members(units).map(|unit| 1 << unit) {
            let inside: Vec<_> =
                links.iter().copied().filter(|&link| is_subset(link, units)).collect();
            let start = reach(lowest(units), &inside);
            // Each entry is a unit, with the way by which it was first reached.
            let mut ways: Vec<(Units, Units)> = members(start).map(|unit| (1 << unit, 0)).collect();
            let (mut seen, mut next) = (start, 0);
            while let Some(&(unit, way)) = ways.get(next) {
                if unit == target {
                    units |= way;
                    break;
                }
                for link in links.iter().filter(|&link| link & unit != 0) {
                    if link & !seen != 0 {
                        ways.push((link & !seen, way | link));
                        seen |= link;
                    }
                }
                next += 1;
            }
        }
        units
    }

    /// For each group of the other units that hangs together without this one, the condition that
    /// a row's join keys occur in its join with the group. No row of the result fails it.
    pub(crate) fn partner_conditions(
        &self,
        unit: Units,
        quoter: &Quoter,
    ) -> Vec<(Units, Condition)> {
        let repeatable: Units =
            members(self.all()).filter(|&u| self.units[u].is_repeatable).map(|u| 1 << u).sum();
        let simple = self.cheap.iter().filter(|c| c.is_simple && c.units.count_ones() == 2);
        let mut left = if is_subset(unit, repeatable) { repeatable & !unit } else { 0 };
        let links: Vec<_> = simple.map(|c| c.units).filter(|&link| is_subset(link, left)).collect();
        let mut found = Vec::new();
        while left != 0 {
            let group = reach(lowest(left), &links);
            left &= !group;
            let mut conditions = self.conditions(group | unit, &[]);
            conditions.retain(|condition| condition.is_simple);
            let ends =
                conditions.iter().filter_map(|condition| self.transitive(condition)).flatten();
            let columns: BTreeSet<_> = ends.filter(|end| self.units_of([end]) == unit).collect();
            if columns.is_empty() {
                continue;
            }
            let keys: Vec<_> = columns.iter().map(|id| id.sql(&self.relations, quoter)).collect();
            let (keys, body) = (keys.join(", "), self.body_with(group | unit, &conditions));
            // As a correlated EXISTS, the server might run this join again for each row.
            let sql = format!(
                "({keys}) IN (WITH partners AS MATERIALIZED (SELECT DISTINCT {keys} {body}) SELECT * FROM partners)"
            );
            let (label, origin) = (String::new(), Origin::Partners(group));
            let (is_simple, equates, fixes, class) = (false, None, None, None);
            found.push((
                group,
                Condition {
                    sql,
                    label,
                    units: unit,
                    columns,
                    is_simple,
                    may_fail: false,
                    equates,
                    fixes,
                    class,
                    origin,
                },
            ));
        }
        found
    }

    /// The sets of columns that are equal in each row of the result.
    fn classes(&self) -> Vec<BTreeSet<ColumnId>> {
        let mut classes: Vec<BTreeSet<ColumnId>> = Vec::new();
        for ends in self.cheap.iter().filter_map(|condition| self.transitive(condition)) {
            let touched =
                classes.extract_if(.., |class| ends.iter().any(|end| class.contains(end)));
            let merged = touched.flatten().chain(ends).collect();
            classes.push(merged);
        }
        classes
    }

    /// The ends of an equality between units, if it is known to be transitive.
    fn transitive(&self, condition: &Condition) -> Option<[ColumnId; 2]> {
        let ends = condition.equates.filter(|_| condition.units.count_ones() == 2)?;
        let [left, right] = ends.map(|end| end.get(&self.relations).and_then(family));
        (left.is_some() && left == right).then_some(ends)
    }
}

/// Columns of one family are compared by one rule, whichever two of them meet.
fn family(column: &Column) -> Option<(u32, u32)> {
    let of = match column.of {
        Type::INT2 | Type::INT4 => &Type::INT8,
        Type::VARCHAR | Type::TEXT => &Type::TEXT,
        Type::NUMERIC | Type::BPCHAR => &column.of,
        _ => Some(&column.of).filter(|of| is_exact(of))?,
    };
    Some((of.oid(), column.collation?))
}
