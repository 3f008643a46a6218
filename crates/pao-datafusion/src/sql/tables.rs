//! One item of `FROM`: a table, a CTE, a subquery, a table function or `UNNEST`, perhaps sampled.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{NullHandling, Result, TableReference, plan_err};
use datafusion::functions::expr_fn::random;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::planner::ContextProvider;
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, cast, lit};
use datafusion::sql::planner::object_name_to_table_reference;
use datafusion::sql::sqlparser::ast::{
    self, FunctionArg, FunctionArgExpr, ObjectName, TableAlias, TableFactor, TableSampleKind,
    TableSampleModifier,
};

use super::binder::{Binder, refuse, unsupported};
use super::queries::{is_constant, renamed};
use super::rows::{Rows, Source, extend, project};
use super::scope::{Entry, Reach, Scope, folded, is_same};
use super::tokens::{Sample, Size};
use super::{select, types};
use crate::built_in;

/// A CTE is planned anew wherever it is read, so a chain of them can grow exponentially.
const MAX_COPIES: usize = 10_000;

impl Binder<'_> {
    pub(super) fn table(&mut self, factor: TableFactor) -> Result<Source> {
        let (source, sample) = match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                sample,
                with_hints,
                version: None,
                with_ordinality: false,
                partitions,
                json_path: None,
                index_hints,
            } => {
                refuse([
                    (!with_hints.is_empty() || !index_hints.is_empty(), "a hint on a table"),
                    (!partitions.is_empty(), "PARTITION after a table"),
                    (args.as_ref().is_some_and(|args| args.settings.is_some()), "SETTINGS"),
                ])?;
                let source = match args {
                    Some(args) => self.table_function(&name, args.args, alias)?,
                    None => self.named_table(name, alias)?,
                };
                (source, sample)
            }
            TableFactor::Function { lateral: _, name, args, with_ordinality: false, alias } => {
                (self.table_function(&name, args, alias)?, None)
            }
            TableFactor::Derived { lateral: _, subquery, alias, sample } => {
                let rows = self.query(*subquery)?;
                (self.as_table(rows, None, alias)?, sample)
            }
            TableFactor::NestedJoin { table_with_joins, alias } => {
                let source = self.joins(*table_with_joins)?;
                if alias.is_none() {
                    return Ok(source);
                }
                let rows = self.select_from(source, "SELECT *")?;
                (self.as_table(rows, None, alias)?, None)
            }
            TableFactor::UNNEST { .. } => {
                let source = self.unnest_beside(Source::one_row()?, factor, NullHandling::Drop)?;
                (source, None)
            }
            other => return unsupported(&other),
        };
        let sample = sample.map(|sample| self.sample_of(&sample)).transpose()?;
        self.sampled(source, sample)
    }

    /// `source, UNNEST(…)`.
    pub(super) fn unnest_beside(
        &mut self,
        mut source: Source,
        factor: TableFactor,
        nulls: NullHandling,
    ) -> Result<Source> {
        let TableFactor::UNNEST {
            alias,
            array_exprs,
            with_offset: false,
            with_offset_alias: None,
            with_ordinality,
        } = factor
        else {
            return unsupported(&factor);
        };
        let lists = array_exprs.into_iter().map(|list| self.on_rows(&mut source, list, "UNNEST"));
        let mut lists = lists.collect::<Result<Vec<_>>>()?;
        let mut names = vec!["unnest".to_owned(); lists.len()];
        if with_ordinality {
            let lengths: Vec<_> =
                (1..=lists.len()).map(|n| format!("array_length(${n})")).collect();
            let numbers =
                format!("generate_series(1, CAST(greatest({}) AS BIGINT))", lengths.join(", "));
            lists.push(self.expand(&numbers, lists.clone())?);
            names.push("ordinality".into());
        }
        let table = alias.as_ref().map(|alias| folded(&alias.name));
        if let Some(alias) = &alias {
            names = renamed(Rows { plan: source.plan.clone(), names }, alias)?.names;
        }
        let (mut scope, mut unnested) = (Scope::default(), Vec::new());
        for (list, name) in lists.into_iter().zip(names) {
            let Some(data_type) = types::item(&list.data_type).cloned() else {
                return plan_err!(
                    "UNNEST takes a list, and {} is {}",
                    list.label,
                    types::name(&list.data_type)
                );
            };
            let column = self.fresh_column(&format!("unnest({})", list.label));
            unnested.push((list.expr, column.clone()));
            scope.extend([Entry {
                table: table.clone(),
                name,
                column,
                data_type,
                reach: Reach::Any,
            }]);
        }
        scope.add_synonyms(table);
        source.scope.extend(scope.entries().iter().cloned());
        Ok(Source { plan: select::unnest(source.plan, unnested, nulls)?, scope: source.scope })
    }

    /// A sample is a filter on a random number, or the first rows in a random order.
    pub(super) fn sampled(&mut self, source: Source, sample: Option<Sample>) -> Result<Source> {
        let Some(Sample { size, seed }) = sample else { return Ok(source) };
        let columns = source.plan.schema().columns().into_iter().map(Expr::Column).collect();
        let mut rows = LogicalPlanBuilder::from(source.plan);
        let draw = match seed {
            None => random(),
            Some(seed) => {
                let number = self.fresh_column("row_number()");
                rows = rows.window([row_number().alias(&number.name)])?;
                built_in::seeded_random(lit(seed), cast(number.into(), DataType::Int64))
            }
        };
        let rows = match size {
            Size::Percent(percent) => rows.filter(draw.lt(lit(percent / 100.0)))?,
            Size::Rows(count) => {
                let key = self.fresh_column("random()");
                let drawn = extend(rows.build()?, vec![draw.alias(&key.name)])?;
                let order = [Expr::Column(key).sort(true, false)];
                LogicalPlanBuilder::from(drawn).sort(order)?.limit(0, Some(count))?
            }
        };
        Ok(Source { plan: project(rows.build()?, columns)?, scope: source.scope })
    }

    fn sample_of(&self, clause: &TableSampleKind) -> Result<Sample> {
        let (TableSampleKind::BeforeTableAlias(clause) | TableSampleKind::AfterTableAlias(clause)) =
            clause;
        let number =
            clause.quantity.as_ref().and_then(|q| q.value.to_string().parse::<usize>().ok());
        let number = number.filter(|_| clause.modifier == TableSampleModifier::TableSample);
        number
            .and_then(|at| self.samples.of_tables.get(at).copied())
            .map_or_else(|| unsupported(clause), Ok)
    }

    fn named_table(&mut self, name: ObjectName, alias: Option<TableAlias>) -> Result<Source> {
        let name = object_name_to_table_reference(name, true)?;
        let is_named = |known: &str| name.schema().is_none() && is_same(known, name.table());
        let rows = match self.ctes.iter().rev().find(|cte| is_named(&cte.name)) {
            Some(cte) => {
                self.selects += cte.selects;
                self.copies += cte.selects;
                if self.copies > MAX_COPIES {
                    return plan_err!("written out, the CTEs have over {MAX_COPIES} SELECTs");
                }
                self.captured.extend(cte.captured.iter().cloned());
                cte.rows.clone()
            }
            None => {
                let table = self.catalog.get_table_source(name.clone())?;
                Rows::of(LogicalPlanBuilder::scan(name.clone(), table, None)?.build()?)
            }
        };
        self.as_table(rows, Some(name.table()), alias)
    }

    fn table_function(
        &mut self,
        name: &ObjectName,
        args: Vec<FunctionArg>,
        alias: Option<TableAlias>,
    ) -> Result<Source> {
        let name = object_name_to_table_reference(name.clone(), true)?.to_string();
        let mut values = Vec::new();
        for arg in args {
            let FunctionArg::Unnamed(FunctionArgExpr::Expr(value)) = arg else {
                return unsupported(&format!("{arg} in {name}"));
            };
            values.push(self.on_rows(&mut Source::one_row()?, value, &name)?);
        }
        let is_series = name == "range" || name == "generate_series";
        let rows = if values.iter().all(|value| is_constant(&value.expr)) {
            let values = values.into_iter().map(|value| value.expr).collect();
            let table = self.catalog.get_table_function_source(&name, values)?;
            Rows::of(
                LogicalPlanBuilder::scan(TableReference::bare(format!("{name}()")), table, None)?
                    .build()?,
            )
        } else if is_series {
            let list = vec![(self.call_by_name(&name, values)?.expr, self.fresh_column(&name))];
            let plan = select::unnest(Source::one_row()?.plan, list, NullHandling::Drop)?;
            Rows { plan, names: vec!["value".into()] }
        } else {
            return plan_err!("{name} takes constants");
        };
        let alias = alias.unwrap_or_else(|| TableAlias {
            explicit: false,
            name: ast::Ident::with_quote('"', &name),
            columns: Vec::new(),
            at: None,
        });
        let synonyms =
            [folded(&alias.name), name].into_iter().collect::<std::collections::BTreeSet<_>>();
        let is_renamed = !alias.columns.is_empty();
        let mut source = self.as_table(rows, None, Some(alias))?;
        if is_series && !is_renamed {
            source.scope.add_synonyms(synonyms);
        }
        Ok(source)
    }

    /// Rows under their alias, or else the name that their plan has already.
    fn as_table(
        &mut self,
        rows: Rows,
        own: Option<&str>,
        alias: Option<TableAlias>,
    ) -> Result<Source> {
        let (rows, name) = match &alias {
            Some(alias) => (renamed(rows, alias)?, Some(folded(&alias.name))),
            None => (rows, own.map(str::to_owned)),
        };
        // The outer references of a CTE must not find the tables between it and where it is read.
        let may_capture = self.ctes.iter().any(|cte| !cte.captured.is_empty());
        let rows = match &name {
            Some(name) if may_capture => rows.aliased(&self.names.name(&format!("{name}'")))?,
            Some(_) if alias.is_none() => rows,
            Some(name) => rows.aliased(name)?,
            None => rows.aliased(&self.names.name("(subquery)"))?,
        };
        Ok(rows.into_source(name.as_deref()))
    }
}
