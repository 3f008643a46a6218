//! One condition of a block: whether it is costly, and what settles its answer.

use std::collections::BTreeSet;
use std::ops::Range;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::graph::{Condition, Costly, Graph, Origin, Units};
use super::keys::{self, Key};
use super::names::{ColumnId, Names};
use crate::catalog::{Catalog, Price};
use crate::error::{Stop, leave};
use crate::explain::{Node, SUBPLAN};
use crate::session::Session;
use crate::standins::has_unknowns;
use crate::syntax::{Call, Span};

pub(super) struct Reader<'a, 'b> {
    pub(super) session: &'a Session<'a>,
    pub(super) catalog: &'a Catalog,
    pub(super) own_plan: &'a Node,
    pub(super) names: &'b mut Names<'a>,
    pub(super) graph: &'b mut Graph,
}

/// What cheap and costly conditions share.
struct Conjunct {
    span: Span,
    /// The relations that it can see.
    visible: Range<usize>,
    sql: String,
    label: String,
    units: Units,
    columns: BTreeSet<ColumnId>,
}

impl Reader<'_, '_> {
    pub(super) async fn add(&mut self, span: Span, visible: Range<usize>) -> Result<(), Stop> {
        let (source, relations) = (&self.names.statement.source, self.names.relations);
        let columns = self.names.columns(span.clone(), visible.clone())?;
        let units =
            columns.iter().fold(0, |units, id| units | 1_u64 << relations[id.relation].unit);
        let mut sql = source.edited(span.clone(), &self.names.edits);
        if source.top_level(span.clone()).any(|at| source.is(at, Keyword::OR)) {
            sql = format!("({sql})");
        }
        let conjunct =
            Conjunct { label: source.label(span.clone()), span, visible, sql, units, columns };
        let calls = self.opaque_calls(&conjunct)?;
        let prices = calls.iter().filter_map(|call| self.catalog.price(call));
        match prices.chain(self.subplan(&conjunct).await?).reduce(Price::plus) {
            Some(price) if units != 0 => self.add_costly(conjunct, &calls, price).await,
            _ => {
                self.add_cheap(conjunct);
                Ok(())
            }
        }
    }

    /// Those that the server makes row by row. It has inlined the others, or has an index for them.
    fn opaque_calls(&self, conjunct: &Conjunct) -> Result<Vec<Call>, Stop> {
        let source = &self.names.statement.source;
        let subqueries = source.subqueries(conjunct.span.clone());
        let mut calls = source.calls(conjunct.span.clone());
        calls.retain(|call| self.catalog.price(call).is_some());
        if let Some(call) =
            calls.iter().find(|c| subqueries.iter().any(|s| s.contains(&c.span.start)))
        {
            return leave(format!("a subquery in its conditions calls {}", call.name));
        }
        let filtered = self.own_plan.filter_calls();
        let is_among = |call: &Call, made: &[Call]| !self.shown(call, made).is_empty();
        if conjunct.units.count_ones() > 1 {
            let made = [self.own_plan.row_calls(), self.own_plan.lookup_calls()].concat();
            if calls.iter().any(|call| is_among(call, &made) && !is_among(call, &filtered)) {
                return leave(format!("the server uses {} as the key of a join", conjunct.label));
            }
        }
        calls.retain(|call| is_among(call, &filtered));
        Ok(calls)
    }

    /// The names under which a call is among those of a plan.
    fn shown(&self, call: &Call, made: &[Call]) -> Vec<String> {
        let mut names = self.catalog.names(call);
        names.retain(|name| made.iter().any(|other| other.name == *name));
        names.truncate(if names.first() == Some(&call.name) { 1 } else { usize::MAX });
        names
    }

    /// The price of the subqueries that the condition runs for each row, if it has any.
    async fn subplan(&self, conjunct: &Conjunct) -> Result<Option<Price>, Stop> {
        let subqueries = self.names.statement.source.subqueries(conjunct.span.clone());
        if subqueries.is_empty() || conjunct.units == 0 || self.own_plan.subplan_cost() == 0.0 {
            return Ok(None);
        }
        let sql =
            format!("SELECT {} WHERE {}", self.graph.body_with(conjunct.units, &[]), conjunct.sql);
        let plan = self.session.explain(&self.graph.standalone(&sql)).await?;
        let value = plan.subplan_cost() / self.session.row_cost;
        Ok((value > 0.0).then_some(Price { value, declared: value, is_guess: false }))
    }

    async fn add_costly(
        &mut self,
        conjunct: Conjunct,
        calls: &[Call],
        price: Price,
    ) -> Result<(), Stop> {
        let Conjunct { span, visible, sql: written, label, units, columns } = conjunct;
        let (source, catalog) = (&self.names.statement.source, self.catalog);
        if let Some(call) = calls.iter().find(|call| !catalog.has_one_price(call)) {
            return leave(format!(
                "the overloads of {0} differ in price, and pao cannot tell which is called; \
                 give them one COST, or name the cost of {0}",
                call.name
            ));
        }
        let filtered = self.own_plan.filter_calls();
        let mut functions: Vec<_> = calls.iter().flat_map(|c| self.shown(c, &filtered)).collect();
        let once = self.between_once(span.clone(), calls);
        let has_branches = calls.iter().any(|call| {
            once.is_none() && source.is_in_branch(call, span.clone())
                || !functions.contains(&call.name) && catalog.branches_inside(call)
        });
        functions.extend(calls.is_empty().then(|| SUBPLAN.to_owned()));
        let costly = Costly {
            keys: self.keys(span.clone(), visible).await?.unwrap_or_default(),
            precedes_cheap: self.own_plan.tests_early(&functions, |c| catalog.price(c).is_some()),
            sql: once.unwrap_or_else(|| written.clone()),
            calls: calls.len(),
            wordings: Vec::new(),
            span,
            written,
            label,
            units,
            columns,
            functions,
            price,
            has_branches,
        };
        self.graph.costly.push(costly);
        Ok(())
    }

    /// `f(x) BETWEEN a AND b` with one call, where the server would make two.
    fn between_once(&self, span: Span, calls: &[Call]) -> Option<String> {
        let source = &self.names.statement.source;
        let call = calls.first().filter(|call| call.span.start == span.start)?;
        let keyword = call.span.end + usize::from(source.is(call.span.end, Keyword::NOT));
        let is_plain = source.is(keyword, Keyword::BETWEEN)
            && source.connective(span.clone()).is_none()
            && calls.iter().all(|other| call.span.contains(&other.span.start))
            && !calls.iter().any(|other| source.is_in_branch(other, call.span.clone()));
        let [value, test] = [call.span.clone(), call.span.end..span.end]
            .map(|span| source.edited(span, &self.names.edits));
        is_plain.then(|| {
            format!(
                "(SELECT pao_value {test} FROM (SELECT {value} OFFSET 0) AS pao_once (pao_value))"
            )
        })
    }

    fn add_cheap(&mut self, conjunct: Conjunct) {
        let Conjunct { span, visible, sql, label, units, columns } = conjunct;
        let source = &self.names.statement.source;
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
            is_simple: source.subqueries(span.clone()).is_empty()
                && columns.iter().all(|id| id.column.is_some()),
            may_fail: source.may_fail(span.clone())
                && !has_unknowns(&sql)
                && !source.calls(span).iter().any(|call| self.catalog.is_free(call)),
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
}
