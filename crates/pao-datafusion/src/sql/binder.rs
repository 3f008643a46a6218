//! The state of planning one query, and the lookup of names in it.
//!
//! The other files of this module each add the methods for one part of the grammar.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::sync::Arc;

use datafusion::arrow::datatypes::Field;
use datafusion::common::{Column, Result, not_impl_err, plan_err};
use datafusion::logical_expr::Expr;
use datafusion::sql::sqlparser::ast;

use super::bound::Bound;
use super::catalog::Catalog;
use super::rows::{Rows, Source, Unique};
use super::scope::{Reach, Scope};
use super::tokens::Samples;

pub(super) struct Binder<'a> {
    pub(super) catalog: &'a Catalog<'a>,
    pub(super) samples: &'a Samples,
    /// The `SELECT`s around the text in hand, outermost first.
    pub(super) levels: Vec<Level>,
    pub(super) ctes: Vec<Cte>,
    /// Each reference to an outer query so far, with the level that it reads.
    pub(super) captured: Vec<(usize, Expr)>,
    /// The values of `$1`, `$2` and so on in the macro being expanded.
    pub(super) arguments: Vec<Bound>,
    /// The parameters of the lambdas around the text in hand.
    pub(super) variables: Vec<(String, Bound)>,
    /// Names for the columns and tables that the query does not name itself.
    pub(super) names: Unique,
    /// The `SELECT`s planned so far, counting those of a CTE each time it is read.
    pub(super) selects: usize,
    /// Those of them that are copies.
    pub(super) copies: usize,
}

#[derive(Default)]
pub(super) struct Level {
    pub(super) scope: Scope,
    /// The named items of the select list so far, by name in lower case.
    pub(super) aliases: HashMap<String, Bound>,
    /// After grouping, the only columns that go before an alias of the same name.
    pub(super) keys: Option<HashSet<Column>>,
    pub(super) windows: Vec<ast::NamedWindowDefinition>,
    /// Whether a subquery here may aggregate this level's rows.
    pub(super) takes_aggregates: bool,
    /// Aggregates, window functions and `unnest`s, which expressions read as columns.
    pub(super) computed: Vec<Computed>,
    /// The place of each of them, by its expression and by its column.
    places: HashMap<Expr, usize>,
    /// With `GROUP BY`, a subquery that is written twice must be one expression.
    pub(super) subqueries: Option<HashMap<ast::Expr, Bound>>,
}

pub(super) struct Computed {
    pub(super) stage: Stage,
    pub(super) expr: Expr,
    pub(super) column: Column,
}

/// In the order of evaluation.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Stage {
    Aggregate,
    Window,
    Unnest,
}

#[derive(Clone)]
pub(super) struct Cte {
    pub(super) name: String,
    pub(super) rows: Rows,
    pub(super) captured: Vec<(usize, Expr)>,
    pub(super) selects: usize,
}

impl Level {
    /// The stage that computes a column, unless it is one of the input.
    pub(super) fn stage_of(&self, column: &Column) -> Option<Stage> {
        self.places.get(&Expr::Column(column.clone())).map(|&at| self.computed[at].stage)
    }

    /// Fails if an expression reads what is computed at the stage `first` or later.
    pub(super) fn refuse_from(&self, first: Stage, expr: &Expr, place: &str) -> Result<()> {
        let stages = expr.column_refs().into_iter().filter_map(|column| self.stage_of(column));
        match stages.filter(|stage| *stage >= first).min_by_key(|stage| *stage as u8) {
            Some(Stage::Aggregate) => plan_err!("{place} cannot hold an aggregate"),
            Some(Stage::Window) => plan_err!("{place} cannot hold a window function"),
            Some(Stage::Unnest) => plan_err!("{place} cannot hold unnest"),
            None => Ok(()),
        }
    }
}

impl<'a> Binder<'a> {
    pub(super) fn new(catalog: &'a Catalog<'a>, samples: &'a Samples) -> Self {
        Self {
            catalog,
            samples,
            levels: vec![Level::default()],
            ctes: Vec::new(),
            captured: Vec::new(),
            arguments: Vec::new(),
            variables: Vec::new(),
            names: Unique::default(),
            selects: 0,
            copies: 0,
        }
    }

    pub(super) fn level(&mut self) -> &mut Level {
        let last = self.levels.len() - 1;
        &mut self.levels[last]
    }

    /// Does `work` with the columns of `scope` in sight, and gives back the level that it filled.
    pub(super) fn within<T>(
        &mut self,
        scope: Scope,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Level)> {
        self.levels.push(Level { scope, ..Level::default() });
        let result = work(self);
        let (level, depth) = (self.levels.pop().unwrap_or_default(), self.levels.len());
        self.captured.retain(|(read, _)| *read < depth);
        Ok((result?, level))
    }

    /// Binds a column of the outer level `depth`, with the levels inside it out of sight.
    pub(super) fn at_level(
        &mut self,
        depth: usize,
        work: impl FnOnce(&mut Self) -> Result<Bound>,
    ) -> Result<Bound> {
        let (inner, start) = (self.levels.split_off(depth + 1), self.captured.len());
        let column = work(self);
        self.levels.extend(inner);
        let further = self.captured.split_off(start).into_iter().filter(|(at, _)| *at < depth);
        self.captured.extend(further);
        Ok(self.seen_from_here(depth, column?))
    }

    /// Binds an expression on single rows of `source`, such as a join's condition.
    pub(super) fn on_rows(
        &mut self,
        source: &mut Source,
        expr: ast::Expr,
        place: &str,
    ) -> Result<Bound> {
        let (bound, level) = self.within(std::mem::take(&mut source.scope), |b| b.expr(expr))?;
        level.refuse_from(Stage::Aggregate, &bound.expr, place)?;
        source.scope = level.scope;
        Ok(bound)
    }

    /// A name that no table's column has, nor any other made here.
    pub(super) fn fresh_column(&mut self, label: &str) -> Column {
        let stem: String = label.chars().take(60).collect();
        loop {
            let name = self.names.name(&stem);
            let is_taken = |level: &Level| !matches!(level.scope.place(None, &name), Ok(None));
            if !self.levels.iter().any(is_taken) {
                return Column::new_unqualified(name);
            }
        }
    }

    /// Has level `depth` compute `bound` at a stage, and gives the column that then holds it.
    pub(super) fn compute(&mut self, depth: usize, stage: Stage, bound: Bound) -> Bound {
        // The expression of an `unnest` is its list, which may be a column of the input.
        let is_shared = stage != Stage::Unnest && !bound.expr.is_volatile();
        let column = match self.levels[depth].places.get(&bound.expr).filter(|_| is_shared) {
            Some(&at) => self.levels[depth].computed[at].column.clone(),
            None => {
                let column = self.fresh_column(&bound.label);
                let level = &mut self.levels[depth];
                level.places.extend(is_shared.then(|| (bound.expr.clone(), level.computed.len())));
                level.places.insert(column.clone().into(), level.computed.len());
                level.computed.push(Computed { stage, expr: bound.expr, column: column.clone() });
                column
            }
        };
        self.seen_from_here(depth, Bound::new(column.into(), bound.data_type, bound.label))
    }

    /// What a dotted path starts with, and how many of its parts name that.
    pub(super) fn resolve(&mut self, path: &[String]) -> Result<(Bound, usize)> {
        let (first, here) = (path[0].to_lowercase(), self.levels.len() - 1);
        if let Some((_, variable)) = self.variables.iter().rev().find(|(name, _)| *name == first) {
            return Ok((variable.clone(), 1));
        }
        let alias = self.levels[here].aliases.get(&first);
        // `t.x` is a column of an outer table if the inner column `t` has no fields.
        let has_table =
            |level: &Level| matches!(level.scope.find(path), Ok(Some((_, 2..))) | Err(_));
        let nearest = self.levels.iter().rposition(has_table).filter(|_| path.len() > 1);
        let is_plain = |level: &Level| matches!(level.scope.find(path), Ok(Some((entry, 1))) if !entry.data_type.is_nested());
        for (depth, level) in self.levels.iter().enumerate().rev() {
            if nearest.is_some_and(|nearest| nearest < depth) && is_plain(level) {
                continue;
            }
            let found = match level.scope.find(path) {
                Err(_) if alias.is_some() && level.keys.is_some() => break,
                found => found?,
            };
            let Some((entry, parts)) = found else { continue };
            let is_gone = level.keys.as_ref().is_some_and(|keys| !keys.contains(&entry.column));
            if depth == here && parts == 1 && is_gone && alias.is_some() {
                break;
            }
            let bound = entry.bound();
            return Ok((self.seen_from_here(depth, bound), parts));
        }
        match alias {
            Some(alias) if alias.expr.is_volatile() => plan_err!(
                "{first} would be drawn again where it is read; select it in a subquery first"
            ),
            Some(alias) => Ok((Bound { name: Some(path[0].clone()), ..alias.clone() }, 1)),
            None => self.unknown(path),
        }
    }

    /// A column of level `depth`, as the innermost level reads it.
    fn seen_from_here(&mut self, depth: usize, bound: Bound) -> Bound {
        let Expr::Column(column) = &bound.expr else { return bound };
        if depth + 1 == self.levels.len() {
            return bound;
        }
        let field = Arc::new(Field::new(&column.name, bound.data_type.clone(), true));
        let expr = Expr::OuterReferenceColumn(field, column.clone());
        self.captured.push((depth, expr.clone()));
        Bound { expr, ..bound }
    }

    /// The outer references since `captured` had this length.
    pub(super) fn captured_since(&self, start: usize) -> Vec<(usize, Expr)> {
        let mut seen = HashSet::new();
        self.captured.iter().skip(start).filter(|&read| seen.insert(read)).cloned().collect()
    }

    fn unknown<T>(&self, path: &[String]) -> Result<T> {
        const SHOWN: usize = 8;
        let (name, wanted) = (path.join("."), path[path.len() - 1].to_lowercase());
        let entries = self.levels.iter().rev().flat_map(|level| level.scope.entries());
        let mut entries: Vec<_> = entries.filter(|entry| entry.reach != Reach::Synonym).collect();
        entries.sort_by_cached_key(|entry| strsim::osa_distance(&entry.name, &wanted));
        let nearest: Vec<_> = entries.iter().take(SHOWN).map(|entry| entry.label()).collect();
        match nearest[..] {
            [] => plan_err!("there is no column {name}"),
            _ => plan_err!("there is no column {name}; the nearest are {}", nearest.join(", ")),
        }
    }
}

/// Refuses the first of these clauses that the query has.
pub(super) fn refuse<const N: usize>(clauses: [(bool, &str); N]) -> Result<()> {
    clauses
        .iter()
        .find(|(is_there, _)| *is_there)
        .map_or(Ok(()), |(_, name)| not_impl_err!("{name}"))
}

/// Refuses a piece of SQL by quoting its start.
pub(super) fn unsupported<T>(syntax: &impl Display) -> Result<T> {
    const SHOWN: usize = 80;
    let text = syntax.to_string();
    match text.trim().char_indices().nth(SHOWN) {
        Some((end, _)) => not_impl_err!("{}…", &text.trim()[..end]),
        None => not_impl_err!("{}", text.trim()),
    }
}
