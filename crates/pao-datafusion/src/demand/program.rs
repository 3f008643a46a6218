//! Compiling open expressions to the steps that give each row its terms.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema, DFSchemaRef, Result};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::utils::split_binary;
use datafusion::logical_expr::{BinaryExpr, Case, Expr, ExprSchemable, Operator};
use pao_planner::{Lineage, Term};
use rustc_hash::FxHashMap;

use super::logic::{coalesce, is_logical, strict_operands};
use super::open::{Open, has_free_variable, is_open, is_source};
use super::recent::{Arguments, Combinations};
use super::rows::label;
use super::steps::{Id, Physical, Step};
use super::thresholds;
use crate::answers::{Answers, Codec, Inputs, Operation, Packing, Signature};
use crate::calls::{Callee, callee, is_deferred};
use crate::engine::Engine;

type Made = Result<Term, pao_planner::Error>;

/// A threshold keeps its terms for up to this many lists.
const KEPT_LISTS: usize = 1 << 16;

pub(super) struct Program {
    engine: Arc<Engine>,
    answers: Answers,
    schema: DFSchemaRef,
    steps: Vec<Step>,
    /// The step of each expression: its value, or whether it is true or false.
    known: HashMap<(Expr, Option<bool>), Id>,
}

impl Program {
    pub(super) fn new(engine: &Arc<Engine>, answers: &Answers, schema: &DFSchemaRef) -> Self {
        let (engine, answers, schema) = (Arc::clone(engine), answers.clone(), Arc::clone(schema));
        Self { engine, answers, schema, steps: Vec::new(), known: HashMap::new() }
    }

    /// The terms of each step.
    pub(super) fn run(&mut self, batch: &RecordBatch) -> Result<Vec<Vec<Term>>> {
        let (mut lineage, mut terms) = (self.answers.lineage(), Vec::new());
        for step in &mut self.steps {
            terms.push(step.run(&self.answers, &mut lineage, batch, &terms)?);
        }
        Ok(terms)
    }

    pub(super) fn push(&mut self, step: Step) -> Id {
        self.steps.push(step);
        self.steps.len() - 1
    }

    pub(super) fn combine(
        &mut self,
        ids: impl Into<Vec<Id>>,
        make: impl FnMut(&mut Lineage, &[Term]) -> Made + Send + 'static,
    ) -> Id {
        self.push(Step::Combined(ids.into(), Box::new(make), Combinations::new()))
    }

    /// Whether a row with these conditions is there.
    pub(super) fn presence(&mut self, conditions: &[Expr]) -> Result<Id> {
        let is_ranked = |expr: &&Expr| matches!(Open::of(expr), Some((Open::Ranked, _)));
        let has_ranked = conditions.iter().any(|expr| is_ranked(&expr));
        let waits = |expr: &&Expr| {
            is_ranked(expr) || has_ranked && thresholds::bounds_a_rank(expr, &self.schema)
        };
        let (waiting, others): (Vec<_>, Vec<_>) = conditions.iter().partition(waits);
        let mut ids = self.all(others)?;
        if has_ranked {
            // Rows past a bound on their rank need no condition of their own.
            let (ranked, bounds) = waiting.into_iter().partition(is_ranked);
            let [ranked, bounds] = [ranked, bounds].map(|part| self.all(part));
            let [ranked, bounds] = [ranked?, bounds?].map(|ids| self.combine(ids, Lineage::and));
            ids.push(self.combine([bounds, ranked], |all, t| all.choose(t[0], t[1], Term::FALSE)));
        }
        Ok(if let [only] = ids[..] { only } else { self.combine(ids, Lineage::and) })
    }

    /// Holds if `guard` does, and is known only once `values` are too where it holds.
    pub(super) fn needed(&mut self, guard: Id, values: &[Id]) -> Id {
        if values.is_empty() {
            return guard;
        }
        self.combine([&[guard], values].concat(), |lineage, terms| match terms[0] {
            Term::FALSE => Ok(Term::FALSE),
            guard => {
                let values = lineage.list(&terms[1..])?;
                lineage.choose(guard, values, Term::FALSE)
            }
        })
    }

    /// A term that is known once `presence` is, and with it `values` if the row is there.
    pub(super) fn root(&mut self, presence: Id, values: &[Id]) -> Id {
        let [value] = *values else { return self.needed(presence, values) };
        self.combine([presence, value], |lineage, terms| match *terms {
            [presence, Term::FALSE] => Ok(presence),
            _ => lineage.choose(terms[0], terms[1], Term::FALSE),
        })
    }

    /// Whether a condition is true, or with `wanted` false, whether it is false.
    pub(super) fn is(&mut self, expr: &Expr, wanted: bool) -> Result<Id> {
        self.memoized(expr, Some(wanted), |this| match expr {
            _ if !is_open(expr) => this.tested(expr, wanted),
            Expr::BinaryExpr(BinaryExpr { op, .. }) if op.is_logic_operator() => {
                let parts = split_binary(expr, *op).into_iter().map(|part| this.is(part, wanted));
                let parts = parts.collect::<Result<Vec<_>>>()?;
                let needs_all = (*op == Operator::And) == wanted;
                Ok(this.combine(parts, if needs_all { Lineage::and } else { Lineage::or }))
            }
            Expr::Not(inner) => this.is(inner, !wanted),
            Expr::IsTrue(inner) => this.two_valued(inner, true, wanted),
            Expr::IsFalse(inner) => this.two_valued(inner, false, wanted),
            Expr::IsNotTrue(inner) => this.two_valued(inner, true, !wanted),
            Expr::IsNotFalse(inner) => this.two_valued(inner, false, !wanted),
            Expr::Case(case) => {
                this.case(case, Term::FALSE, |this, branch| this.is(branch, wanted))
            }
            _ => match thresholds::search(expr, &this.schema)? {
                Some(search) => this.is(&search, wanted),
                None => this.tested(expr, wanted),
            },
        })
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Result<Id> {
        self.memoized(expr, None, |this| match expr {
            _ if !is_open(expr) => {
                let codec = Codec::new(&expr.get_type(&this.schema)?)?;
                Ok(this.push(Step::Sure(this.physical(expr)?, codec)))
            }
            Expr::ScalarFunction(call) if is_deferred(expr) => this.value(&call.args[0]),
            Expr::ScalarFunction(call) if let Some(callee) = callee(expr) => {
                this.call(expr, call, callee)
            }
            Expr::ScalarFunction(call) if call.name() == "coalesce" => {
                this.value(&coalesce(&call.args))
            }
            _ if let Some((marker, args)) = Open::of(expr) => this.marker(expr, marker, args),
            Expr::Case(case) => this.case(case, Term::NULL, Self::value),
            _ if is_logical(expr) => {
                let sides = [this.is(expr, true)?, this.is(expr, false)?];
                Ok(this.combine(sides, |lineage, sides| {
                    let otherwise = lineage.choose(sides[1], Term::FALSE, Term::NULL)?;
                    lineage.choose(sides[0], Term::TRUE, otherwise)
                }))
            }
            _ => match thresholds::search(expr, &this.schema)? {
                Some(search) => this.value(&search),
                None => this.computed(expr),
            },
        })
    }

    fn memoized(
        &mut self,
        expr: &Expr,
        wanted: Option<bool>,
        compile: impl FnOnce(&mut Self) -> Result<Id>,
    ) -> Result<Id> {
        let key = (expr.clone(), wanted);
        if let Some(&id) = self.known.get(&key) {
            return Ok(id);
        }
        compile(self).inspect(|&id| _ = self.known.insert(key, id))
    }

    fn all(&mut self, conditions: Vec<&Expr>) -> Result<Vec<Id>> {
        conditions.into_iter().map(|condition| self.is(condition, true)).collect()
    }

    fn tested(&mut self, expr: &Expr, wanted: bool) -> Result<Id> {
        let value = self.value(expr)?;
        Ok(self.combine([value], move |_, t| {
            Ok(if wanted { t[0].is_true() } else { t[0].is_false() })
        }))
    }

    /// Whether it `holds` that a condition is `wanted`.
    fn two_valued(&mut self, expr: &Expr, wanted: bool, holds: bool) -> Result<Id> {
        let test = self.is(expr, wanted)?;
        Ok(if holds { test } else { self.combine([test], |_, t| Ok(t[0].is_not_true())) })
    }

    fn case(
        &mut self,
        case: &Case,
        missing: Term,
        mut branch: impl FnMut(&mut Self, &Expr) -> Result<Id>,
    ) -> Result<Id> {
        let mut ids = Vec::new();
        for (when, then) in &case.when_then_expr {
            let guard =
                case.expr.iter().fold(*when.clone(), |when, operand| (**operand).clone().eq(when));
            ids.extend([self.is(&guard, true)?, branch(self, then)?]);
        }
        ids.extend(case.else_expr.as_deref().map(|last| branch(self, last)).transpose()?);
        Ok(self.combine(ids, move |lineage, terms| {
            let (branches, last) = terms.as_chunks();
            let last = last.first().copied().unwrap_or(missing);
            branches
                .iter()
                .try_rfold(last, |rest, &[guard, then]| lineage.choose(guard, then, rest))
        }))
    }

    fn call(&mut self, expr: &Expr, call: &ScalarFunction, callee: &Arc<Callee>) -> Result<Id> {
        let varying = call.args.iter().zip(&callee.constants).filter(|(_, c)| c.is_none());
        let varying: Vec<_> = varying.map(|(argument, _)| argument).collect();
        let (open, known): (Vec<_>, Vec<_>) = varying.iter().copied().partition(|arg| is_open(arg));
        // Inner calls come first, as they do when the query is read.
        let ids = open.iter().map(|argument| self.value(argument)).collect::<Result<Vec<_>>>()?;
        let arguments =
            call.args.iter().map(|argument| self.field(argument)).collect::<Result<_>>()?;
        let signature =
            Signature { callee: Arc::clone(callee), arguments, answer: self.field(expr)? };
        let (site, called) = self.answers.site(signature, Some(&call.args), || label(expr))?;
        let arguments =
            known.iter().map(|argument| self.physical(argument)).collect::<Result<_>>()?;
        if open.is_empty() {
            let recent = Arguments::new(self.engine.batch_bytes() / 2);
            return Ok(self.push(Step::Call { site, called, arguments, recent }));
        }
        let is_open = varying.iter().map(|argument| is_open(argument)).collect();
        self.answers.nest(site, is_open, self.inputs(&open, &known)?);
        let packing = self.inputs(&[], &known)?.known;
        Ok(self.push(Step::Waiting { target: Ok(site), open: ids, known: arguments, packing }))
    }

    fn marker(&mut self, expr: &Expr, marker: Open, args: &[Expr]) -> Result<Id> {
        let stored =
            args.iter().map(|argument| self.physical(argument)).collect::<Result<Vec<_>>>()?;
        let ids: Vec<_> =
            stored.into_iter().map(|column| self.push(Step::Stored(column))).collect();
        let codec = Codec::new(&expr.get_type(&self.schema)?)?;
        let operation = match marker {
            Open::Term | Open::Ranked => return Ok(ids[0]),
            Open::Count => self.answers.operation(Operation::Count(codec)),
            Open::Rank => self.answers.operation(Operation::Rank(codec)),
            Open::Queried(operation) => operation,
            _ => 0,
        };
        // Making one reads the whole list, and a join may repeat a list on as many rows.
        let mut thresholds = FxHashMap::default();
        Ok(self.combine(ids, move |lineage, terms| {
            let (list, position) =
                (terms[0], terms.get(1).map_or(0, |position| position.to_bits()));
            match marker {
                _ if list == Term::NULL => Ok(Term::NULL),
                _ if let Some(&known) = thresholds.get(&list) => Ok(known),
                Open::AtLeast(count) => lineage.at_least(list, count).inspect(|&term| {
                    if thresholds.len() == KEPT_LISTS {
                        thresholds.clear();
                    }
                    thresholds.insert(list, term);
                }),
                Open::FewerBefore(count) => lineage.fewer_before(list, position, count),
                Open::Picked(count) => lineage.is_picked(list, position, count),
                Open::Queried(_) => lineage.computed(operation, &[list], &position.to_le_bytes()),
                Open::Rank => {
                    let known = lineage.known_before(list, position)?;
                    let bytes = [list.to_bits(), position].map(u32::to_le_bytes);
                    lineage.computed(operation, &[known], bytes.as_flattened())
                }
                _ => lineage.computed(operation, &[list], &[]),
            }
        }))
    }

    /// An expression that needs all of its open parts, such as `score(x) > limit`.
    fn computed(&mut self, whole: &Expr) -> Result<Id> {
        let (mut open, mut known) = (Vec::new(), Vec::new());
        let take_apart = |expr: Expr| {
            let (parts, prefix) = match &expr {
                Expr::Literal(..) => return Ok(Transformed::no(expr)),
                _ if has_free_variable(&expr)? => return Ok(Transformed::no(expr)),
                _ if !is_open(&expr) => (&mut known, "known"),
                Expr::Case(_) => (&mut open, "open"),
                Expr::ScalarFunction(call) if call.name() == "coalesce" => (&mut open, "open"),
                _ if thresholds::search(&expr, &self.schema)?.is_some() => (&mut open, "open"),
                _ if is_source(&expr) || is_logical(&expr) => (&mut open, "open"),
                _ => return Ok(Transformed::no(expr)),
            };
            let position = parts.iter().position(|part| *part == expr).unwrap_or(parts.len());
            parts.extend((position == parts.len()).then_some(expr));
            let column = Expr::Column(Column::new_unqualified(format!("{prefix}{position}")));
            Ok(Transformed::new(column, true, TreeNodeRecursion::Jump))
        };
        let template = whole.clone().transform_down(take_apart)?.data;
        let mut fields = Vec::new();
        for (parts, prefix) in [(&open, "open"), (&known, "known")] {
            for (position, part) in parts.iter().enumerate() {
                let field = self.field(part)?.as_ref().clone().with_nullable(true);
                fields.push(field.with_name(format!("{prefix}{position}")));
            }
        }
        let schema = DFSchema::from_unqualified_fields(fields.into(), HashMap::new())?;
        let [open, known] = [&open, &known].map(|parts| parts.iter().collect::<Vec<_>>());
        let operation = self.answers.operation(Operation::Expression {
            inputs: self.inputs(&open, &known)?,
            expr: self.engine.expr(&template, &schema)?,
            schema: Arc::clone(schema.inner()),
            codec: Codec::new(&whole.get_type(&self.schema)?)?,
        });
        let step = Step::Waiting {
            target: Err(operation),
            open: open.iter().map(|part| self.value(part)).collect::<Result<_>>()?,
            packing: self.inputs(&[], &known)?.known,
            known: known.iter().map(|part| self.physical(part)).collect::<Result<_>>()?,
        };
        let mut id = self.push(step);
        for operand in strict_operands(whole) {
            let is_needed = self.is(&operand.clone().is_not_null(), true)?;
            id = self.combine([is_needed, id], |all, t| all.choose(t[0], t[1], Term::NULL));
        }
        Ok(id)
    }

    fn inputs(&self, open: &[&Expr], known: &[&Expr]) -> Result<Inputs> {
        let packing = |exprs: &[&Expr]| {
            let kinds = exprs.iter().map(|expr| expr.get_type(&self.schema));
            Packing::new(&kinds.collect::<Result<Vec<DataType>>>()?)
        };
        Ok(Inputs { open: packing(open)?.0, known: packing(known)? })
    }

    fn field(&self, expr: &Expr) -> Result<FieldRef> {
        Ok(expr.to_field(&self.schema)?.1)
    }

    pub(super) fn physical(&self, expr: &Expr) -> Result<Physical> {
        self.engine.expr(expr, &self.schema)
    }
}
