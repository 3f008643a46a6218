//! Taking a `SELECT` apart into units and conditions, with the server's word on every column.

use std::collections::BTreeSet;
use std::ops::Range;

use sqlparser::keywords::Keyword;

use super::conditions::Reader;
use super::graph::{Condition, Graph, Origin};
use super::names::{ColumnId, Names};
use super::{order, relations, scope};
use crate::catalog::Catalog;
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::session::Session;
use crate::syntax::{Constraint, Edit, From, JoinKind, Select, Span, Statement, standalone};

/// `own_plan` is the server's plan of the block. A function that is not in its filters is no
/// opaque one: the server has inlined it, or finds its rows in an index. `sought` is a column, with a
/// query for the only values of it that matter.
pub(crate) async fn bind(
    session: &Session<'_>,
    catalog: &Catalog,
    statement: &Statement,
    select: &Select,
    own_plan: &Node,
    sought: Option<(Span, String)>,
) -> Result<Graph, Stop> {
    let withs = statement.withs(select.head.start, &[])?;
    let (units, relations) = relations::read(session, statement, select, &withs).await?;
    scope::require_closed(session, statement, select, &relations).await?;
    order::require_free_order(session, catalog, &statement.source, select, &withs).await?;
    let whole = statement.source.text(select.head.start..select.body.end);
    let grouping = select.groups(&statement.source).map(|keys| select.tail.start..keys.end);
    let windows = select.clause(&statement.source, Keyword::WINDOW);
    let [grouping, windows] =
        [grouping, windows].map(|span| statement.source.text(span.unwrap_or(0..0)));
    let outputs =
        session.describe(&standalone(&withs, &format!("{whole} {grouping} {windows}"))).await?;
    let names = Names {
        statement,
        quoter: &session.quoter,
        relations: &relations,
        outputs: outputs.columns().iter().map(|column| column.name().to_owned()).collect(),
        groups: select.groups(&statement.source).unwrap_or(0..0),
        blended: BTreeSet::new(),
        edits: Vec::new(),
    };
    let graph = Graph {
        withs,
        relations: Vec::new(),
        units,
        cheap: Vec::new(),
        costly: Vec::new(),
        result: BTreeSet::new(),
        sort_columns: Vec::new(),
        body: select.body.clone(),
        edits: Vec::new(),
    };
    let mut binder = Binder { session, names, graph, conjuncts: Vec::new(), next: 0 };

    let mut star = Vec::new();
    for item in &select.from {
        star.extend(binder.walk(item, true)?);
    }
    if let Some(filter) = &select.filter {
        binder.add_conjuncts(filter.clone(), 0..relations.len());
    }
    for (span, visible) in std::mem::take(&mut binder.conjuncts) {
        let Binder { names, graph, .. } = &mut binder;
        Reader { session, catalog, own_plan, names, graph }.add(span, visible).await?;
    }
    if let Some((value, query)) = sought
        && let Some(id) = binder.names.column(value, 0..relations.len())
    {
        let sql = format!("{} IN ({query})", id.sql(&relations, &session.quoter));
        let row = Condition::equality([id, id], &relations, &session.quoter, Origin::Written);
        binder.graph.cheap.push(Condition {
            label: sql.clone(),
            sql,
            is_simple: false,
            equates: None,
            ..row
        });
    }
    binder.add_result(select, &star)?;
    for key in select.sort_keys(&statement.source) {
        let item = select.item_named(&statement.source, key.value.clone());
        let value = item.ok().map(|item| item.map_or(key.value, |item| item.value.clone()));
        let column = value.and_then(|value| binder.names.column(value, 0..relations.len()));
        binder.graph.sort_columns.push(column);
    }
    binder.add_dependent_groups(select).await?;

    let Binder { mut graph, names: Names { mut edits, .. }, .. } = binder;
    edits.retain(|edit| !select.body.contains(&edit.span.start));
    (graph.edits, graph.relations) = (edits, relations);
    graph.carry_literals(&session.quoter);
    graph.add_classes(&session.quoter);
    for costly in 0..graph.costly.len() {
        graph.costly[costly].units = graph.connected(graph.costly[costly].units);
    }
    Ok(graph)
}

struct Binder<'a> {
    session: &'a Session<'a>,
    names: Names<'a>,
    graph: Graph,
    /// The conditions still to be read, each with the relations that it can see.
    conjuncts: Vec<(Span, Range<usize>)>,
    /// The next relation, from left to right.
    next: usize,
}

impl Binder<'_> {
    /// Collects the conditions of the joins that are `open` to reordering, and returns the columns
    /// that `*` stands for.
    fn walk(&mut self, item: &From, open: bool) -> Result<Vec<ColumnId>, Stop> {
        let (relations, first) = (self.names.relations, self.next);
        let From::Join { kind, sides, constraint, .. } = item else {
            self.next += 1;
            let columns = 0..relations[first].columns.len();
            return Ok(columns
                .map(|column| ColumnId { relation: first, column: Some(column) })
                .collect());
        };
        let open = open && *kind == JoinKind::Inner;
        let mut sides = [self.walk(&sides[0], open)?, self.walk(&sides[1], open)?];
        let names =
            |side: &[ColumnId]| -> Vec<_> { side.iter().map(|id| id.name(relations)).collect() };
        let shared: Vec<&str> = match constraint {
            Constraint::Using(shared) => shared.iter().map(String::as_str).collect(),
            Constraint::Natural => names(&sides[0])
                .into_iter()
                .filter(|name| names(&sides[1]).contains(name))
                .collect(),
            Constraint::On(condition) if open => {
                self.add_conjuncts(condition.clone(), first..self.next);
                Vec::new()
            }
            _ => Vec::new(),
        };
        let mut merged = Vec::new();
        for name in shared {
            let ends = sides.each_mut().map(|side| {
                side.iter().position(|id| id.name(relations) == name).map(|at| side.remove(at))
            });
            let [Some(left), Some(right)] = ends else {
                return leave(format!("pao cannot find the column {name} of USING"));
            };
            if open {
                self.names.check_unblended(name)?;
                let quoter = &self.session.quoter;
                self.graph.cheap.push(Condition::equality(
                    [left, right],
                    relations,
                    quoter,
                    Origin::Written,
                ));
            }
            let ends = left.get(relations).zip(right.get(relations));
            if *kind == JoinKind::RightOrFull || !ends.is_some_and(|(a, b)| a.survives_merge(b)) {
                self.names.blended.insert(name.to_owned());
            }
            merged.push(left);
        }
        Ok([merged, sides.concat()].concat())
    }

    fn add_conjuncts(&mut self, condition: Span, visible: Range<usize>) {
        let conjuncts = self.names.statement.source.conjuncts(condition);
        self.conjuncts.extend(conjuncts.into_iter().map(|span| (span, visible.clone())));
    }

    /// Finds the columns that the rest of the `SELECT` needs, and spells out its stars.
    fn add_result(&mut self, select: &Select, star: &[ColumnId]) -> Result<(), Stop> {
        let (source, relations) = (&self.names.statement.source, self.names.relations);
        let everything = 0..relations.len();
        let mut start = select.head.start;
        for span in select.stars(source) {
            let columns: Vec<_> = if span.len() == 1 {
                star.iter().try_for_each(|id| self.names.check_unblended(id.name(relations)))?;
                star.to_vec()
            } else {
                let name = source.name(span.end - 3);
                // `(value).*` is an expression like any other.
                let Some(relation) = relations.iter().position(|r| Some(&r.name) == name.as_ref())
                else {
                    continue;
                };
                (0..relations[relation].columns.len())
                    .map(|c| ColumnId { relation, column: Some(c) })
                    .collect()
            };
            let list: Vec<_> =
                columns.iter().map(|id| id.sql(relations, &self.session.quoter)).collect();
            self.names.edits.push(Edit { span: span.clone(), text: list.join(", ") });
            self.graph.result.extend(columns);
            self.graph.result.extend(self.names.columns(start..span.start, everything.clone())?);
            start = span.end;
        }
        for span in [start..select.head.end, select.tail.clone()] {
            self.graph.result.extend(self.names.columns(span, everything.clone())?);
        }
        Ok(())
    }

    /// `GROUP BY` a primary key allows the table's other columns, but a subquery has no key. So
    /// those columns join the list, which cannot split a group unless heirs repeat the key.
    async fn add_dependent_groups(&mut self, select: &Select) -> Result<(), Stop> {
        let (source, relations) = (&self.names.statement.source, self.names.relations);
        let Some(groups) = select.groups(source) else { return Ok(()) };
        let sets = [Keyword::ROLLUP, Keyword::CUBE, Keyword::GROUPING];
        if groups.clone().any(|at| source.is_any(at, &sets)) {
            return Ok(());
        }
        let listed = self.names.columns(groups.clone(), 0..relations.len())?;
        let head = source.text(select.head.clone());
        let rest = source.text(select.body.start..groups.end);
        let windows = source.text(select.clause(source, Keyword::WINDOW).unwrap_or(0..0));
        let mut added = String::new();
        for id in self.graph.result.difference(&listed) {
            if relations[id.relation].columns.iter().any(|column| column.has_heirs) {
                continue;
            }
            let column = id.sql(relations, &self.session.quoter);
            // The server accepts the first only for a column that is constant within each group,
            // and the second only if its type can be grouped.
            let probe = format!(
                "SELECT FROM ({head}, {column} {rest} {windows}) AS a, ({head} {rest}, {column} {windows}) AS b"
            );
            match self.session.describe(&self.graph.standalone(&probe)).await {
                Ok(_) => added.push_str(&format!(", {column}")),
                Err(error) if error.report().is_some() => {}
                Err(error) => return Err(error.into()),
            }
        }
        if !added.is_empty() {
            let text = source.edited(groups.clone(), &self.names.edits) + &added;
            self.names.edits.retain(|edit| !groups.contains(&edit.span.start));
            self.names.edits.push(Edit { span: groups, text });
        }
        Ok(())
    }
}
