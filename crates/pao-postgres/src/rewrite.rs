//! The SQL that makes the server test each costly condition where the plan says.
//!
//! Only that is pinned. Between two such points the tables stand in one `FROM` list, so the server
//! still chooses the order of the joins, their methods and the indexes.
//!
//! | to get | pao writes |
//! |---|---|
//! | one function before another | `CASE WHEN f THEN g END` |
//! | a function after a join | the join in a subquery with `OFFSET 0` |
//! | the same, in parallel workers | a `CASE` that names a column of each table |
//! | a function before a join, and only once | a `MATERIALIZED` table |
//! | one call for each argument | a window that calls on the first row of each partition |
//!
//! The columns of a subquery are handed out again under the names of their tables, so the user's
//! expressions need no change and the server itself resolves every name in them.

use std::collections::BTreeSet;

use crate::block::{ColumnId, Graph, Units, is_subset, members};
use crate::model::Tree;
use crate::standins::has_unknowns;
use crate::syntax::{Edit, Quoter, Source};

/// Lines of SQL. The user's text may span several lines within one, and is never indented inside.
type Lines = Vec<String>;

pub(crate) struct Writer<'a> {
    graph: &'a Graph,
    quoter: Quoter,
    /// The names that a new one must not hide.
    reserved: BTreeSet<String>,
    /// The text of each costly condition.
    conditions: Vec<String>,
    keeps_workers: bool,
    stages: usize,
}

/// The `FROM` and `WHERE` of a `SELECT` that is being built.
struct Frame {
    units: Units,
    items: Vec<Lines>,
    /// The sets of units that are subqueries by now.
    done: Vec<Units>,
    /// Conditions to be tested in this order, after the cheap ones.
    tests: Vec<String>,
    /// The costly conditions that are tested here or below.
    applied: Vec<usize>,
    /// For a frame whose rows are only sampled, the share of them that it keeps.
    share: Option<f64>,
}

/// What keeps the server from merging a subquery into the query around it.
enum Fence {
    /// It has a window function.
    Window,
    /// It ends in this clause.
    Clause(String),
    /// It is also computed only once, even on the inner side of a nested loop.
    Materialized,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(graph: &'a Graph, quoter: Quoter, source: &Source) -> Self {
        let columns = graph.relations.iter().flat_map(|r| &r.columns).map(|c| c.name.clone());
        let reserved = source.all().filter_map(|at| source.name(at)).chain(columns).collect();
        let conditions = graph.costly.iter().map(|costly| costly.sql.clone()).collect();
        Self { graph, quoter, reserved, conditions, keeps_workers: false, stages: 0 }
    }

    /// Writes these in the place of the costly conditions.
    pub(crate) fn with_conditions(self, conditions: Vec<String>) -> Self {
        Self { conditions, ..self }
    }

    /// Whether to do without `OFFSET 0` where it can, since no parallel worker runs above that.
    pub(crate) fn keeping_workers(self, keeps_workers: bool) -> Self {
        Self { keeps_workers, ..self }
    }

    pub(crate) fn graph(&self) -> &'a Graph {
        self.graph
    }

    /// The edits that make the block follow `tree`.
    pub(crate) fn edits(&mut self, tree: &Tree, memoized: &[usize]) -> Vec<Edit> {
        self.stages = 0;
        let frame = self.frame(tree, memoized);
        self.edits_for(&frame)
    }

    /// The edits that make the block sort its rows, and then test them in this order.
    pub(crate) fn sorted_first(
        &mut self,
        keys: &[(ColumnId, String)],
        order: &[usize],
    ) -> Vec<Edit> {
        self.stages = 0;
        let key = |(id, direction): &(ColumnId, String)| {
            format!("{} {direction}", id.sql(&self.graph.relations, &self.quoter))
                .trim_end()
                .to_owned()
        };
        let keys: Vec<_> = keys.iter().map(key).collect();
        let fence = Fence::Clause(format!("ORDER BY {} OFFSET 0", keys.join(", ")));
        let (mut frame, _) = self.close(self.joined(self.graph.all()), &[], fence);
        frame.tests = order.iter().map(|&costly| self.conditions[costly].clone()).collect();
        self.edits_for(&frame)
    }

    /// A `FROM` clause with the columns of these conditions, for this share of the rows of some
    /// units. `ending` orders and limits them.
    pub(crate) fn some_rows(
        &mut self,
        units: Units,
        of: &[usize],
        share: f64,
        ending: String,
    ) -> String {
        let columns = of.iter().flat_map(|&costly| &self.graph.costly[costly].columns);
        let joined = Frame { share: Some(share), ..self.joined(units) };
        let (frame, _) = self.wrap(joined, &columns.copied().collect(), &[], Fence::Clause(ending));
        self.body(&frame).join("\n")
    }

    fn edits_for(&self, frame: &Frame) -> Vec<Edit> {
        let text = format!("\n{}", self.body(frame).join("\n"));
        let keeps_names = frame.done.is_empty() && frame.units.is_power_of_two();
        let others = if keeps_names { &[] } else { &self.graph.edits[..] };
        others.iter().cloned().chain([Edit { span: self.graph.body.clone(), text }]).collect()
    }

    fn joined(&self, units: Units) -> Frame {
        members(units).map(|unit| self.scan(unit)).fold(Frame::of(0, Vec::new()), Frame::join)
    }

    fn frame(&mut self, tree: &Tree, memoized: &[usize]) -> Frame {
        match tree {
            Tree::Scan(unit) => self.scan(*unit),
            Tree::Join(sides) => {
                let [left, right] = sides.each_ref().map(|side| {
                    let frame = self.frame(side, memoized);
                    if frame.tests.is_empty() {
                        frame
                    } else {
                        self.close(frame, &[], Fence::Materialized).0
                    }
                });
                left.join(right)
            }
            Tree::Filter(costly, input) => {
                let mut frame = self.frame(input, memoized);
                if memoized.contains(costly) {
                    return self.memoize(frame, *costly);
                }
                if frame.tests.is_empty() && !self.tests_last(&frame, *costly) {
                    match self.anchor(&frame, *costly) {
                        Some(anchor) => frame.tests.push(anchor),
                        None => frame = self.close(frame, &[], Fence::Clause("OFFSET 0".into())).0,
                    }
                }
                frame.tests.push(self.conditions[*costly].clone());
                frame.applied.push(*costly);
                frame
            }
        }
    }

    fn scan(&self, unit: usize) -> Frame {
        Frame::of(1 << unit, vec![vec![self.graph.units[unit].sql.clone()]])
    }

    /// Whether the server would test this condition after all of the frame's, unprompted.
    fn tests_last(&self, frame: &Frame, costly: usize) -> bool {
        frame.units.is_power_of_two()
            && self.graph.units[frame.units.ilog2() as usize].is_one_scan
            && self.graph.conditions(frame.units, &[]).iter().all(|condition| condition.is_simple)
            && self.graph.costly[costly].is_tested_last()
    }

    /// A test that always holds, and names a join column of each table. So the server can make it,
    /// and the tests that it guards, only after the frame's last join.
    fn anchor(&self, frame: &Frame, costly: usize) -> Option<String> {
        let (graph, conditions) = (self.graph, self.graph.conditions(frame.units, &[]));
        let column = |unit: usize| {
            let joins = conditions.iter().filter(|condition| condition.units.count_ones() > 1);
            let id =
                joins.flat_map(|c| &c.columns).find(|&id| graph.units_of([id]) == 1 << unit)?;
            graph.units[unit].is_one_scan.then(|| id.sql(&graph.relations, &self.quoter))
        };
        let columns: Vec<_> = members(frame.units).map(column).collect::<Option<_>>()?;
        let is_last = frame.done.is_empty()
            && conditions.iter().all(|condition| condition.is_simple)
            && graph.costly[costly].is_tested_last();
        (self.keeps_workers && is_last)
            .then(|| format!("pg_catalog.num_nulls({}) >= 0", columns.join(", ")))
    }

    /// Sorts the rows by their keys, calls on the first of each run, and gives all of the run that
    /// answer. Unlike a join with a table of answers, this needs no care for NULL keys and cannot
    /// be planned badly.
    fn memoize(&mut self, frame: Frame, number: usize) -> Frame {
        let costly = &self.graph.costly[number];
        let keys: Vec<_> = costly.keys.iter().map(|key| key.0.clone()).collect();
        let is_first = format!("row_number() OVER (PARTITION BY {}) = 1", keys.join(", "));
        let mut extras = vec![(is_first, "pao_first".to_owned())];
        extras.extend(keys.into_iter().zip(1..).map(|(key, n)| (key, format!("pao_key_{n}"))));
        let (mut frame, names) = self.close(frame, &extras, Fence::Window);

        frame.applied.push(number);
        let (first, keys) = (&names[0], names[1..].join(", "));
        let answer = format!(
            "bool_or({}) FILTER (WHERE {first}) OVER (PARTITION BY {keys})",
            self.conditions[number]
        );
        let (mut frame, names) = self.close(frame, &[(answer, "pao_keep".into())], Fence::Window);
        frame.tests = names;
        frame
    }

    /// Makes the frame a subquery with the columns that are still needed.
    fn close(
        &mut self,
        frame: Frame,
        extras: &[(String, String)],
        fence: Fence,
    ) -> (Frame, Vec<String>) {
        let graph = self.graph;
        let cheap = graph.cheap.iter().filter(|c| !is_subset(c.units, frame.units));
        let costly = (0..graph.costly.len()).filter(|costly| !frame.applied.contains(costly));
        let columns = (cheap.flat_map(|condition| &condition.columns))
            .chain(costly.flat_map(|costly| &graph.costly[costly].columns))
            .chain(&graph.result)
            .filter(|&id| is_subset(graph.units_of([id]), frame.units));
        let columns = columns.copied().collect();
        self.wrap(frame, &columns, extras, fence)
    }

    /// Makes the frame a subquery, and returns how to name each of the `extras`, which are values
    /// with a wish for their names.
    fn wrap(
        &mut self,
        frame: Frame,
        columns: &BTreeSet<ColumnId>,
        extras: &[(String, String)],
        fence: Fence,
    ) -> (Frame, Vec<String>) {
        self.stages += 1;
        let (relations, quoter) = (&self.graph.relations, &self.quoter);
        let mut used = BTreeSet::new();
        let own_name = self.fresh(&format!("pao_{}", self.stages), &mut used);
        let columns: Vec<_> = columns.iter().copied().collect();
        let by_relation: Vec<_> = columns.chunk_by(|a, b| a.relation == b.relation).collect();

        let (mut list, mut views) = (Vec::new(), Vec::new());
        let alias = if let [only] = by_relation[..] {
            list.push(
                only.iter().map(|id| id.sql(relations, quoter)).collect::<Vec<_>>().join(", "),
            );
            quoter.quote(&relations[only[0].relation].name)
        } else {
            for columns in by_relation {
                let relation = &relations[columns[0].relation].name;
                let (inner, outer): (Vec<_>, Vec<_>) = (columns.iter())
                    .map(|id| {
                        let (value, name) = (id.sql(relations, quoter), id.name(relations));
                        let label = self.fresh(&format!("{relation}.{name}"), &mut used);
                        (
                            format!("{value} AS {label}"),
                            format!("{own_name}.{label} AS {}", quoter.quote(name)),
                        )
                    })
                    .unzip();
                list.push(inner.join(", "));
                views.push(vec![format!(
                    "LATERAL (SELECT {}) AS {}",
                    outer.join(", "),
                    quoter.quote(relation)
                )]);
            }
            own_name.clone()
        };
        let mut names = Vec::new();
        for (value, wish) in extras {
            let label = self.fresh(wish, &mut used);
            list.push(format!("{value} AS {label}"));
            names.push(format!("{alias}.{label}"));
        }

        let mut query =
            clause("SELECT", list.into_iter().map(|item| vec![item]).collect(), ",", "");
        query.extend(self.body(&frame));
        match fence {
            Fence::Window => {}
            Fence::Clause(clause) => query.push(clause),
            Fence::Materialized => {
                let open = format!("WITH {own_name} AS MATERIALIZED (");
                query = enclose(open, query, format!(") SELECT * FROM {own_name}"));
            }
        }
        let items = [enclose("(".into(), query, format!(") AS {alias}"))]
            .into_iter()
            .chain(views)
            .collect();
        (
            Frame {
                done: vec![frame.units],
                applied: frame.applied,
                ..Frame::of(frame.units, items)
            },
            names,
        )
    }

    fn body(&self, frame: &Frame) -> Lines {
        let cheap =
            self.graph.conditions(frame.units, &frame.done).into_iter().map(|c| c.sql.clone());
        // Without the value of a parameter, the samples come from the rows of all values.
        let cheap = cheap.filter(|sql| frame.share.is_none() || !has_unknowns(sql));
        let draw = frame.share.filter(|&share| share < 1.0);
        let cheap = cheap.chain(draw.map(|share| format!("pg_catalog.random() < {share:e}")));
        let tests = frame.tests.iter().cloned().rev();
        let in_order = tests.reduce(|later, test| format!("CASE WHEN {test} THEN {later} END"));
        let conditions: Vec<_> = cheap.chain(in_order).map(|condition| vec![condition]).collect();
        let mut lines = clause("FROM", frame.items.clone(), ",", "");
        if !conditions.is_empty() {
            lines.extend(clause("WHERE", conditions, "", "AND "));
        }
        lines
    }

    /// A quoted name that hides none of the user's, and that the server will not cut short.
    fn fresh(&self, wish: &str, used: &mut BTreeSet<String>) -> String {
        let mut candidates =
            [wish.to_owned()].into_iter().chain((1..).map(|n| format!("pao_name_{n}")));
        let is_free = |name: &String| {
            name.len() < 64 && !self.reserved.contains(name) && used.insert(name.clone())
        };
        self.quoter.quote(&candidates.find(is_free).unwrap_or_default())
    }
}

impl Frame {
    fn of(units: Units, items: Vec<Lines>) -> Self {
        Self { units, items, done: Vec::new(), tests: Vec::new(), applied: Vec::new(), share: None }
    }

    fn join(mut self, other: Self) -> Self {
        self.units |= other.units;
        self.items.extend(other.items);
        self.done.extend(other.done);
        self.applied.extend(other.applied);
        self
    }
}

/// A keyword and its items, one to a line.
fn clause(keyword: &str, items: Vec<Lines>, after_each: &str, before_each: &str) -> Lines {
    let mut lines = vec![keyword.to_owned()];
    for (position, item) in items.into_iter().enumerate() {
        let (last, mut item) = (lines.len() - 1, item.into_iter());
        let first = item.next().unwrap_or_default();
        if position == 0 {
            lines[last].push_str(&format!(" {first}"));
            lines.extend(item);
        } else {
            lines[last].push_str(after_each);
            lines.push(format!("  {before_each}{first}"));
            lines.extend(item.map(|line| format!("  {line}")));
        }
    }
    lines
}

fn enclose(open: String, lines: Lines, close: String) -> Lines {
    [open]
        .into_iter()
        .chain(lines.into_iter().map(|line| format!("  {line}")))
        .chain([close])
        .collect()
}
