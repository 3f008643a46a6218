//! Taking a `SELECT` apart into units and conditions, with the server's word on every column.

use std::collections::BTreeSet;
use std::ops::Range;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::keys::{self, Key};
use super::names::Names;
use super::{ColumnId, Condition, Costly, Graph, Origin, order, relations, scope, standalone};
use crate::catalog::{Catalog, Price};
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::session::Session;
use crate::syntax::{Call, Constraint, Edit, From, JoinKind, Select, Span, Statement};

/// `own_plan` is the server's plan of the block. A function that is not in its filters is no
/// opaque one: the server has inlined it, or finds its rows in an index.
pub(crate) async fn bind(
    session: &Session<'_>,
    catalog: &Catalog,
    statement: &Statement,
    select: &Select,
    own_plan: &Node,
) -> Result<Graph, Stop> {
    let withs = statement.withs(select.head.start)?;
    let (units, relations) = relations::read(session, statement, select, &withs).await?;
    scope::require_closed(session, statement, select, &relations).await?;
    order::require_free_order(session, &statement.source, select, &withs).await?;
    let whole = statement.source.text(select.head.start..select.body.end);
    let grouping = select.groups(&statement.source).map(|keys| select.tail.start..keys.end);
    let windows = select.windows(&statement.source);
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
        body: select.body.clone(),
        edits: Vec::new(),
    };
    let mut binder =
        Binder { session, catalog, own_plan, names, graph, conjuncts: Vec::new(), next: 0 };

    let mut star = Vec::new();
    for item in &select.from {
        star.extend(binder.walk(item, true)?);
    }
    if let Some(filter) = &select.filter {
        binder.add_conjuncts(filter.clone(), 0..relations.len());
    }
    for (span, visible) in std::mem::take(&mut binder.conjuncts) {
        binder.add_condition(span, visible).await?;
    }
    binder.add_result(select, &star)?;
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
    catalog: &'a Catalog,
    own_plan: &'a Node,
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

    async fn add_condition(&mut self, span: Span, visible: Range<usize>) -> Result<(), Stop> {
        let (source, relations) = (&self.names.statement.source, self.names.relations);
        let columns = self.names.columns(span.clone(), visible.clone())?;
        let units =
            columns.iter().fold(0, |units, id| units | 1_u64 << relations[id.relation].unit);
        let label = source.label(span.clone());
        let mut sql = source.edited(span.clone(), &self.names.edits);
        if source.top_level(span.clone()).any(|at| source.is(at, Keyword::OR)) {
            sql = format!("({sql})");
        }
        let subqueries = source.subqueries(span.clone());
        let mut calls = source.calls(span.clone());
        calls.retain(|call| self.catalog.price(call).is_some());
        if let Some(call) =
            calls.iter().find(|c| subqueries.iter().any(|s| s.contains(&c.span.start)))
        {
            return leave(format!("a subquery in its conditions calls {}", call.name));
        }
        let is_among =
            |call: &Call, made: &[Call]| made.iter().any(|other| other.name == call.name);
        let filtered = self.own_plan.filter_calls();
        if units.count_ones() > 1 {
            let made = [self.own_plan.row_calls(), self.own_plan.lookup_calls()].concat();
            if calls.iter().any(|call| is_among(call, &made) && !is_among(call, &filtered)) {
                return leave(format!("the server uses {label} as the key of a join"));
            }
        }
        calls.retain(|call| is_among(call, &filtered));

        let prices = calls.iter().filter_map(|call| self.catalog.price(call));
        let total = prices.reduce(|a, b| Price {
            value: a.value + b.value,
            declared: a.declared + b.declared,
            is_guess: a.is_guess || b.is_guess,
        });
        if let Some(price) = total.filter(|_| units != 0) {
            if let Some(call) = calls.iter().find(|call| !self.catalog.has_one_price(call)) {
                return leave(format!(
                    "the overloads of {0} differ in price, and pao cannot tell which is called; \
                     give them one COST, or name the cost of {0}",
                    call.name
                ));
            }
            let has_branches = calls.iter().any(|call| source.is_in_branch(call, span.clone()));
            let keys = self.keys(span, visible).await?.unwrap_or_default();
            let functions: Vec<_> = calls.into_iter().map(|call| call.name).collect();
            let precedes_cheap =
                self.own_plan.tests_early(&functions, |call| self.catalog.price(call).is_some());
            self.graph.costly.push(Costly {
                sql,
                label,
                units,
                columns,
                functions,
                wordings: Vec::new(),
                price,
                has_branches,
                precedes_cheap,
                keys,
            });
            return Ok(());
        }
        let sign = source.top_level(span.clone()).find(|&at| *source.token(at) == Token::Eq);
        let equates = sign.and_then(|at| {
            let left = self.names.column(span.start..at, visible.clone())?;
            Some([left, self.names.column(at + 1..span.end, visible.clone())?])
        });
        let fixes = sign.and_then(|at| {
            let (left, right) = (span.start..at, at + 1..span.end);
            let (column, literal) =
                if source.is_literal(left.clone()) { (right, left) } else { (left, right) };
            let id = self.names.column(column, visible)?;
            source.is_literal(literal.clone()).then(|| (id, source.text(literal).to_owned()))
        });
        self.graph.cheap.push(Condition {
            is_simple: subqueries.is_empty() && columns.iter().all(|id| id.column.is_some()),
            // A condition on no table may as well be one on the first.
            units: units.max(1),
            class: None,
            origin: Origin::Written,
            sql,
            label,
            columns,
            equates,
            fixes,
        });
        Ok(())
    }

    /// The arguments of the condition's first call, and the columns of the rest.
    async fn keys(&mut self, span: Span, visible: Range<usize>) -> Result<Option<Vec<Key>>, Stop> {
        let (source, relations) = (&self.names.statement.source, self.names.relations);
        let (arguments, rest) = keys::leading_arguments(source, self.catalog, span);
        let mut columns = self.names.columns(rest, visible.clone())?;
        let mut keys = Vec::new();
        for argument in arguments {
            let used = self.names.columns(argument.clone(), visible.clone())?;
            if used.is_empty()
                || self.names.column(argument.clone(), visible.clone()).is_some()
                || !keys::stands_alone(source, self.catalog, argument.clone())
            {
                columns.extend(used);
                continue;
            }
            let value = format!("({})", source.edited(argument, &self.names.edits));
            let sql = format!("SELECT {value} {}", self.graph.body_with(self.graph.all(), &[]));
            let described = self.session.describe(&self.graph.standalone(&sql)).await?;
            keys.push(
                described.columns().first().and_then(|c| Key::new(self.session, &value, c.type_())),
            );
        }
        keys.extend(columns.into_iter().map(|id| {
            Key::new(self.session, &id.sql(relations, &self.session.quoter), &id.get(relations)?.of)
        }));
        Ok(keys.into_iter().collect())
    }

    /// Finds the columns that the rest of the `SELECT` needs, and spells out its stars.
    fn add_result(&mut self, select: &Select, star: &[ColumnId]) -> Result<(), Stop> {
        let (source, relations) = (&self.names.statement.source, self.names.relations);
        let everything = 0..relations.len();
        let mut start = select.head.start;
        for span in &select.stars {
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
        let windows = source.text(select.windows(source).unwrap_or(0..0));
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
