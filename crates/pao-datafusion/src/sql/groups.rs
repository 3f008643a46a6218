//! `GROUP BY`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema, Result, plan_err};
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::expr::{Exists, InSubquery, SetComparison};
use datafusion::logical_expr::{Aggregate, Expr, GroupingSet, LogicalPlan, lit};
use datafusion::sql::sqlparser::ast::{self, GroupByExpr, GroupByWithModifier, Value};

use super::binder::{Binder, Level, Stage, unsupported};
use super::bound::Bound;
use super::rows::extend;

const MAX_SETS: usize = 4096;

#[derive(Default)]
pub(super) struct Keys {
    /// Each key once.
    all: Vec<Bound>,
    /// The grouping sets, as places in `all`. Without `GROUP BY` there is none.
    sets: Vec<Vec<usize>>,
}

impl Keys {
    pub(super) fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    pub(super) fn columns(&self) -> HashSet<Column> {
        self.all.iter().flat_map(|key| key.expr.column_refs()).cloned().collect()
    }

    fn add(&mut self, key: Bound) -> usize {
        self.all.iter().position(|known| known.expr == key.expr).unwrap_or_else(|| {
            self.all.push(key);
            self.all.len() - 1
        })
    }
}

impl Binder<'_> {
    pub(super) fn keys(&mut self, group_by: GroupByExpr, selected: &[Bound]) -> Result<Keys> {
        let mut keys = Keys::default();
        let items = match group_by {
            GroupByExpr::All(modifiers) if modifiers.is_empty() => {
                let level = self.level();
                let is_plain =
                    |c: &&Bound| c.expr.column_refs().iter().all(|c| level.stage_of(c).is_none());
                let plain =
                    selected.iter().filter(is_plain).filter(|c| c.expr.as_literal().is_none());
                keys.sets = vec![plain.map(|column| keys.add(column.clone())).collect()];
                return Ok(keys);
            }
            GroupByExpr::Expressions(items, modifiers) if modifiers.len() < 2 => {
                let singly = |items: Vec<_>| items.into_iter().map(|item| vec![item]).collect();
                match modifiers.first() {
                    None if items.is_empty() => return Ok(keys),
                    None => items,
                    Some(GroupByWithModifier::Rollup) => vec![ast::Expr::Rollup(singly(items))],
                    Some(GroupByWithModifier::Cube) => vec![ast::Expr::Cube(singly(items))],
                    Some(GroupByWithModifier::GroupingSets(sets)) if items.is_empty() => {
                        vec![sets.clone()]
                    }
                    Some(other) => return unsupported(other),
                }
            }
            other => return unsupported(&other),
        };
        let mut sets = vec![Vec::new()];
        for item in items {
            let choices = self.sets(item, selected, &mut keys)?;
            if sets.len() * choices.len() > MAX_SETS {
                return plan_err!("GROUP BY has over {MAX_SETS} grouping sets");
            }
            sets = sets
                .iter()
                .flat_map(|set| choices.iter().map(|c| [&set[..], c].concat()))
                .collect();
        }
        for set in &mut sets {
            set.sort_unstable();
            set.dedup();
        }
        Ok(Keys { sets, ..keys })
    }

    /// The grouping sets that one item of `GROUP BY` stands for.
    fn sets(
        &mut self,
        item: ast::Expr,
        selected: &[Bound],
        keys: &mut Keys,
    ) -> Result<Vec<Vec<usize>>> {
        let mut bound = |lists: Vec<Vec<ast::Expr>>| -> Result<Vec<Vec<usize>>> {
            let mut place = |key| Ok(keys.add(self.key(key, selected)?));
            lists.into_iter().map(|list| list.into_iter().map(&mut place).collect()).collect()
        };
        match item {
            ast::Expr::GroupingSets(sets) => bound(sets),
            ast::Expr::Rollup(parts) => {
                let parts = bound(parts)?;
                Ok((0..=parts.len()).rev().map(|length| parts[..length].concat()).collect())
            }
            ast::Expr::Cube(parts) if parts.len() > MAX_SETS.ilog2() as usize => {
                plan_err!("GROUP BY has over {MAX_SETS} grouping sets")
            }
            ast::Expr::Cube(parts) => {
                Ok(bound(parts)?.iter().fold(vec![Vec::new()], |sets, part| {
                    sets.into_iter().flat_map(|set| [[&set[..], part].concat(), set]).collect()
                }))
            }
            ast::Expr::Tuple(list) => bound(vec![list]),
            key => bound(vec![vec![key]]),
        }
    }

    fn key(&mut self, key: ast::Expr, selected: &[Bound]) -> Result<Bound> {
        let level = self.level();
        let key = match (position(&key, selected.len(), "GROUP BY")?, &key) {
            (Some(at), _) => selected[at].clone(),
            (_, ast::Expr::Identifier(name))
                if let Some(alias) = level.aliases.get(&name.value.to_lowercase())
                    && !matches!(level.scope.place(None, &name.value), Ok(Some(_))) =>
            {
                alias.clone()
            }
            _ => self.expr(key)?,
        };
        self.level().refuse_from(Stage::Aggregate, &key.expr, "GROUP BY").map(|()| key)
    }

    /// Groups `input`, and makes `readers` and the later stages of `level` read the groups.
    pub(super) fn group(
        &mut self,
        input: LogicalPlan,
        keys: Keys,
        level: &mut Level,
        readers: Vec<&mut Expr>,
    ) -> Result<LogicalPlan> {
        let (mut columns, mut named) = (HashMap::new(), Vec::new());
        for Bound { expr, label, .. } in &keys.all {
            let column = expr
                .try_as_col()
                .cloned()
                .unwrap_or_else(|| self.fresh_column(&format!("({label})")));
            named.push(if expr.try_as_col().is_some() {
                expr.clone()
            } else {
                expr.clone().alias(&column.name)
            });
            columns.insert(expr.clone(), column);
        }
        let schema = Arc::clone(input.schema());
        let groups = Groups { columns, input: &schema };
        let mut calls = Vec::new();
        for computed in &mut level.computed {
            match &mut computed.expr {
                Expr::AggregateFunction(call) if call.func.name() == "grouping" => {
                    call.params.args.iter_mut().try_for_each(|key| groups.read(key))?;
                }
                _ if computed.stage == Stage::Aggregate => {}
                later => groups.read(later)?,
            }
            if computed.stage == Stage::Aggregate {
                calls.push(computed.expr.clone().alias(&computed.column.name));
            }
        }
        readers.into_iter().try_for_each(|reader| groups.read(reader))?;
        if calls.is_empty() && (named.is_empty() || keys.sets.len() > 1) {
            calls.push(count(lit(1_i64)).alias(self.fresh_column("count(*)").name));
        }
        let asks_grouping = calls.iter().any(|call| call.to_string().starts_with("grouping("));
        let (input, keys) = if named.is_empty() && keys.sets.len() > 1 {
            return unsupported(&"several grouping sets that are all empty");
        } else if keys.sets.len() > 1 || asks_grouping {
            let key = |&at: &usize| Expr::Column(groups.columns[&keys.all[at].expr].clone());
            let mut sets: Vec<Vec<_>> =
                keys.sets.iter().map(|set| set.iter().map(key).collect()).collect();
            named.retain(|key| key.try_as_col().is_none());
            let keys = match sets.len() {
                0 | 1 => sets.pop().unwrap_or_default(),
                _ => vec![Expr::GroupingSet(GroupingSet::GroupingSets(sets))],
            };
            (extend(input, named)?, keys)
        } else {
            (input, named)
        };
        Aggregate::try_new(Arc::new(input), keys, calls).map(LogicalPlan::Aggregate)
    }
}

/// The place in a select list of this length that a key stands for, if it is a number.
pub(super) fn position(key: &ast::Expr, length: usize, clause: &str) -> Result<Option<usize>> {
    let ast::Expr::Value(ast::ValueWithSpan { value: Value::Number(number, _), .. }) = key else {
        return Ok(None);
    };
    match number.parse::<usize>() {
        Ok(number) if (1..=length).contains(&number) => Ok(Some(number - 1)),
        _ => plan_err!("{clause} {number} names no column: they are 1 to {length}"),
    }
}

struct Groups<'s> {
    /// The column of each key.
    columns: HashMap<Expr, Column>,
    input: &'s DFSchema,
}

impl Groups<'_> {
    /// Rewrites an expression on the input as one on the groups.
    fn read(&self, expr: &mut Expr) -> Result<()> {
        let rewritten = std::mem::take(expr).transform_down(|expr| {
            if let Some(column) = self.columns.get(&expr).filter(|_| expr.as_literal().is_none()) {
                return Ok(Transformed::new(column.clone().into(), true, TreeNodeRecursion::Jump));
            }
            match &expr {
                Expr::Column(column) => self.check(column)?,
                Expr::ScalarSubquery(subquery)
                | Expr::Exists(Exists { subquery, .. })
                | Expr::InSubquery(InSubquery { subquery, .. })
                | Expr::SetComparison(SetComparison { subquery, .. }) => {
                    for reference in &subquery.outer_ref_columns {
                        if let Expr::OuterReferenceColumn(_, column) = reference {
                            self.check(column)?;
                        }
                    }
                }
                _ => {}
            }
            Ok(Transformed::no(expr))
        });
        rewritten.map(|rewritten| *expr = rewritten.data)
    }

    fn check(&self, column: &Column) -> Result<()> {
        if self.input.has_column(column) && !self.columns.contains_key(&column.clone().into()) {
            return plan_err!(
                "{column} must be in GROUP BY, or inside an aggregate such as any_value"
            );
        }
        Ok(())
    }
}
