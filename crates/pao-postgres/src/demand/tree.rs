//! How the conditions and values of a row depend on answers.
//!
//! The server computes all that needs no answer, as the [columns](Tree::columns) of a probe. `AND`,
//! `OR` and `NOT` are pao's. Any other expression over answers is a [`Formula`], which the server
//! evaluates once they are in. So no rule of SQL's types or operators is repeated here.

use std::collections::{BTreeMap, BTreeSet};

use sqlparser::keywords::Keyword::{AND, CASE, ELSE, END, FILTER, NOT, THEN, WHEN};

use super::sites::{Callee, Draft, with_clauses};
use crate::catalog::Catalog;
use crate::error::{Stop, leave};
use crate::syntax::{Call, Edit, Span};

pub(super) type NodeId = usize;

#[derive(Debug)]
pub(super) enum Node {
    /// A boolean column, and its text without its guards.
    Column(usize, String),
    Not(NodeId),
    And(Vec<NodeId>),
    Or(Vec<NodeId>),
    /// The call of a site, whose arguments are the operands of a slot.
    Call {
        site: usize,
        slot: usize,
    },
    /// The call of a site, whose arguments a formula gives.
    Bind {
        site: usize,
        formula: usize,
    },
    Compute(usize),
    /// NULL, unless each of these tests holds.
    Guarded(Vec<Test>, NodeId),
}

/// Whether a node is true or false, or whether it is not.
#[derive(Debug, Clone, Copy)]
pub(super) struct Test {
    pub(super) node: NodeId,
    pub(super) value: bool,
    pub(super) holds: bool,
}

/// Values of a row that go into a call or a formula.
#[derive(Debug)]
pub(super) struct Slot {
    pub(super) operands: Vec<usize>,
    /// The column that says whether the row gets that far.
    pub(super) reached: Option<usize>,
    pub(super) site: Option<usize>,
}

/// Expressions over `pao_0`, `pao_1` and so on: first a slot's operands, and then answers.
#[derive(Debug)]
pub(super) struct Formula {
    pub(super) texts: Vec<String>,
    pub(super) slot: usize,
    /// Each with its site.
    pub(super) inputs: Vec<(NodeId, usize)>,
}

#[derive(Debug, Default)]
pub(super) struct Tree {
    pub(super) columns: Vec<String>,
    pub(super) nodes: Vec<Node>,
    pub(super) slots: Vec<Slot>,
    pub(super) formulas: Vec<Formula>,
    /// The node of each site.
    pub(super) calls: BTreeMap<usize, NodeId>,
}

/// What must hold before an expression is evaluated.
#[derive(Debug, Clone, Default)]
pub(super) struct Guards {
    /// Conditions of the probe.
    known: Vec<String>,
    tests: Vec<Test>,
}

/// A condition that is pieces of the query between pieces of text.
type Pieces = Vec<(&'static str, Span, &'static str)>;

pub(super) struct Builder<'a> {
    pub(super) draft: &'a Draft<'a>,
    pub(super) catalog: &'a Catalog,
    /// Whether each condition guards the later ones that may raise an error.
    pub(super) is_cautious: bool,
    pub(super) tree: Tree,
}

impl Builder<'_> {
    /// The node of conjuncts that may be decided in any order.
    pub(super) fn filter(&mut self, conjuncts: &[Span]) -> Result<NodeId, Stop> {
        self.connect(true, conjuncts, &Guards::default(), false)
    }

    /// Adds the outermost calls in a value to `found`, guarded as the server would evaluate them.
    pub(super) fn value(
        &mut self,
        span: Span,
        guards: &Guards,
        found: &mut Vec<usize>,
    ) -> Result<(), Stop> {
        let (draft, source) = (self.draft, self.draft.source());
        let mut span = source.bare(span);
        span.start += usize::from(source.is_word(span.start, &["distinct", "where"]));
        if !draft.is_open(span.clone()) {
            return Ok(());
        }
        if let Some((keyword, parts)) = source.connective(span.clone()) {
            let test = |part: Span| (vec![("", part, "")], keyword != AND, false);
            return self.in_turn(parts, test, guards, found);
        }
        let (mut at, calls) = (span.start, source.calls(span.clone()));
        while at < span.end {
            let call = calls.iter().find(|call| call.span.start == at);
            at = match (draft.site_at(at), call) {
                (Some(site), _) => {
                    found.extend(self.call(site, guards)?.map(|_| site));
                    draft.sites[site].call.span.end
                }
                (_, Some(call)) if self.catalog.knows(call) || call.name == "coalesce" => {
                    self.function(call, guards, found)?
                }
                _ if source.is(at, CASE) => self.case(at..span.end, guards, found)?,
                _ if source.opens(at) => {
                    for part in source.list(source.inside(at)) {
                        self.value(part, guards, found)?;
                    }
                    source.inside(at).end + 1
                }
                _ => at + 1,
            };
        }
        Ok(())
    }

    fn condition(&mut self, span: Span, guards: &Guards, is_ordered: bool) -> Result<NodeId, Stop> {
        let (draft, span) = (self.draft, self.draft.source().bare(span));
        let site = draft.site_at(span.start).filter(|&site| draft.sites[site].call.span == span);
        if let Some(site) = site
            && let Some(node) = self.call(site, guards)?
        {
            return Ok(node);
        }
        match draft.source().connective(span.clone()).filter(|_| draft.is_open(span.clone())) {
            Some((NOT, parts)) => {
                let operand = self.condition(parts[0].clone(), guards, is_ordered)?;
                Ok(self.add(Node::Not(operand)))
            }
            Some((keyword, parts)) => self.connect(keyword == AND, &parts, guards, is_ordered),
            None => self.leaf(vec![("", span, "")], guards),
        }
    }

    fn connect(
        &mut self,
        is_and: bool,
        parts: &[Span],
        guards: &Guards,
        is_ordered: bool,
    ) -> Result<NodeId, Stop> {
        let (mut free, mut ordered, mut nodes) = (guards.clone(), guards.clone(), Vec::new());
        for part in parts {
            let waits =
                is_ordered || self.is_cautious && self.draft.source().may_fail(part.clone());
            let node =
                self.condition(part.clone(), if waits { &ordered } else { &free }, is_ordered)?;
            let test = Test { node, value: !is_and, holds: false };
            ordered.add(&self.tree, test);
            if matches!(self.tree.nodes[node], Node::Column(..)) {
                free.add(&self.tree, test);
            }
            nodes.push(node);
        }
        Ok(self.add(if is_and { Node::And(nodes) } else { Node::Or(nodes) }))
    }

    /// Values of which each is evaluated only if a test holds for all before it.
    fn in_turn(
        &mut self,
        parts: Vec<Span>,
        test: impl Fn(Span) -> (Pieces, bool, bool),
        guards: &Guards,
        found: &mut Vec<usize>,
    ) -> Result<(), Stop> {
        let (mut guards, end) = (guards.clone(), parts.last().map_or(0, |part| part.end));
        for part in parts {
            self.value(part.clone(), &guards, found)?;
            if !self.draft.is_open(part.end..end) {
                break;
            }
            let (pieces, value, holds) = test(part);
            let node = self.guard(pieces, &guards)?;
            guards.add(&self.tree, Test { node, value, holds });
        }
        Ok(())
    }

    /// Returns the end of the call and of its clauses.
    fn function(
        &mut self,
        call: &Call,
        guards: &Guards,
        found: &mut Vec<usize>,
    ) -> Result<usize, Stop> {
        let source = self.draft.source();
        let (end, is_window) = with_clauses(source, call);
        let arguments = call.arguments.iter().map(|span| source.argument(span.clone()).0);
        if call.name == "coalesce" {
            let test = |part: Span| (vec![("(", part, ") IS NULL")], true, true);
            return self.in_turn(arguments.collect(), test, guards, found).map(|()| end);
        }
        // An aggregate sees all of its rows, whatever stands around it.
        let sees_all = is_window || self.catalog.is_aggregate(call);
        let mut guards = if sees_all { Guards::default() } else { guards.clone() };
        self.value(call.span.end..end, &guards, found)?;
        if source.is(call.span.end, FILTER) && self.draft.is_open(call.span.clone()) {
            let filter = source.inside(call.span.end + 1);
            let node = self.condition(filter.start + 1..filter.end, &guards, true)?;
            guards.add(&self.tree, Test { node, value: true, holds: true });
        }
        for argument in arguments {
            self.value(argument, &guards, found)?;
        }
        Ok(end)
    }

    /// Returns the position after the `END` of the `CASE` at the start of `span`.
    fn case(&mut self, span: Span, guards: &Guards, found: &mut Vec<usize>) -> Result<usize, Stop> {
        let source = self.draft.source();
        let end =
            source.outside_cases(span.clone()).find(|&at| source.is(at, END)).unwrap_or(span.end);
        let words = source.outside_cases(span.start + 1..end);
        let words: Vec<_> =
            words.filter(|&at| source.is_any(at, &[WHEN, THEN, ELSE])).chain([end]).collect();
        let subject = span.start + 1..words[0];
        let (mut rest, mut chosen) = (guards.clone(), guards.clone());
        self.value(subject.clone(), guards, found)?;
        for pair in words.windows(2).take_while(|pair| self.draft.is_open(pair[0]..end)) {
            let part = pair[0] + 1..pair[1];
            self.value(
                part.clone(),
                if source.is(pair[0], THEN) { &chosen } else { &rest },
                found,
            )?;
            if source.is(pair[0], WHEN) && self.draft.is_open(pair[1]..end) {
                let pieces = match subject.is_empty() {
                    true => vec![("", part, "")],
                    false => vec![("(", subject.clone(), ") = "), ("(", part, ")")],
                };
                let node = self.guard(pieces, &rest)?;
                chosen = rest.clone();
                chosen.add(&self.tree, Test { node, value: true, holds: true });
                rest.add(&self.tree, Test { node, value: true, holds: false });
            }
        }
        Ok(end + 1)
    }

    fn guard(&mut self, pieces: Pieces, guards: &Guards) -> Result<NodeId, Stop> {
        match &pieces[..] {
            [("", span, "")] => self.condition(span.clone(), guards, true),
            _ => self.leaf(pieces, guards),
        }
    }

    fn leaf(&mut self, pieces: Pieces, guards: &Guards) -> Result<NodeId, Stop> {
        if !pieces.iter().any(|(_, span, _)| self.must_wait(span.clone(), guards)) {
            let text = |(before, span, after)| format!("{before}{}{after}", self.draft.text(span));
            let text: String = pieces.into_iter().map(text).collect();
            let text = format!("CAST({text} AS boolean)");
            let column = self.column(text.clone(), guards);
            return Ok(self.add(Node::Column(column, text)));
        }
        let formula = self.formula(vec![pieces], guards)?;
        Ok(self.guarded(Node::Compute(formula), guards))
    }

    /// The node of a site, unless that has its answers.
    fn call(&mut self, site: usize, guards: &Guards) -> Result<Option<NodeId>, Stop> {
        let (draft, own) = (self.draft, &self.draft.sites[site]);
        if draft.is_answered[site] || self.tree.calls.contains_key(&site) {
            return Ok(self.tree.calls.get(&site).copied());
        }
        let node = if !own.variables.iter().any(|span| self.must_wait(span.clone(), guards)) {
            let operands = own.variables.iter().map(|span| draft.text(span.clone())).collect();
            Node::Call { site, slot: self.slot(operands, Some(site), guards) }
        } else if let Callee::Client(..) = own.callee {
            let arguments = own.variables.iter().map(|span| vec![("", span.clone(), "")]).collect();
            Node::Bind { site, formula: self.formula(arguments, guards)? }
        } else {
            return leave(format!("the arguments of {} must wait for another call", own.call.name));
        };
        let node = self.guarded(node, guards);
        self.tree.calls.insert(site, node);
        Ok(Some(node))
    }

    /// Whether the probe cannot compute an expression.
    fn must_wait(&self, span: Span, guards: &Guards) -> bool {
        self.draft.is_open(span.clone())
            || !guards.tests.is_empty() && self.draft.source().may_fail(span)
    }

    fn formula(&mut self, expressions: Vec<Pieces>, guards: &Guards) -> Result<usize, Stop> {
        let (draft, source) = (self.draft, self.draft.source());
        let (mut sites, mut operands) = (Vec::new(), Vec::new());
        for (_, span, _) in expressions.iter().flatten() {
            self.value(span.clone(), guards, &mut sites)?;
            operands.extend(self.operands(span.clone())?);
        }
        let answers = sites.iter().map(|&site| draft.sites[site].call.span.clone());
        let holes = operands.iter().cloned().chain(answers).enumerate();
        let holes = holes.map(|(n, span)| Edit { span, text: format!("pao_{n}") });
        // Of two edits of one span the first is made.
        let edits: Vec<_> = holes.chain(draft.edits.iter().cloned()).collect();
        let text =
            |(before, span, after)| format!("{before}{}{after}", source.edited(span, &edits));
        let texts =
            expressions.into_iter().map(|pieces| pieces.into_iter().map(text).collect()).collect();
        let slot =
            self.slot(operands.into_iter().map(|span| draft.text(span)).collect(), None, guards);
        let inputs = sites.into_iter().map(|site| (self.tree.calls[&site], site)).collect();
        self.tree.formulas.push(Formula { texts, slot, inputs });
        Ok(self.tree.formulas.len() - 1)
    }

    /// What an expression takes from its row, outside its open sites.
    fn operands(&self, span: Span) -> Result<Vec<Span>, Stop> {
        let (draft, source) = (self.draft, self.draft.source());
        let (calls, mut at, mut found) = (source.calls(span.clone()), span.start, Vec::new());
        while at < span.end {
            let call = calls.iter().find(|call| call.span.start == at);
            let clauses =
                call.map(|call| (with_clauses(source, call), self.catalog.is_aggregate(call)));
            let is_set = source.is_word(at.wrapping_sub(1), &["in", "any", "all", "some"]);
            let (end, is_operand) = match (draft.site_at(at), clauses) {
                (Some(site), _) => (draft.sites[site].call.span.end, draft.is_answered[site]),
                (_, Some(((end, is_window), is_aggregate))) if is_window || is_aggregate => {
                    (end, true)
                }
                _ if source.is_word(at, &["exists", "array"]) && source.opens_query(at + 1) => {
                    (source.inside(at + 1).end + 1, true)
                }
                _ if source.opens_query(at) => (source.inside(at).end + 1, !is_set),
                _ => source.column_at(at).map_or((at + 1, false), |column| (column.end, true)),
            };
            if is_operand && draft.is_open(at..end) {
                return leave(format!(
                    "a call depends on {}, which has calls of its own",
                    source.label(at..end)
                ));
            }
            found.extend(is_operand.then_some(at..end));
            at = end;
        }
        Ok(found)
    }

    fn slot(&mut self, operands: Vec<String>, site: Option<usize>, guards: &Guards) -> usize {
        let operands = operands.into_iter().map(|text| self.column(text, guards)).collect();
        let reached = (!guards.known.is_empty()).then(|| self.column("true".into(), guards));
        self.tree.slots.push(Slot { operands, reached, site });
        self.tree.slots.len() - 1
    }

    fn column(&mut self, text: String, guards: &Guards) -> usize {
        let guarded = |text, guard| format!("CASE WHEN {guard} THEN {text} END");
        let text = guards.known.iter().rev().fold(text, guarded);
        let columns = &mut self.tree.columns;
        columns.iter().position(|column| *column == text).unwrap_or_else(|| {
            columns.push(text);
            columns.len() - 1
        })
    }

    fn guarded(&mut self, node: Node, guards: &Guards) -> NodeId {
        let node = self.add(node);
        if guards.tests.is_empty() {
            node
        } else {
            self.add(Node::Guarded(guards.tests.clone(), node))
        }
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.tree.nodes.push(node);
        self.tree.nodes.len() - 1
    }
}

impl Tree {
    /// The columns that are conditions, in order and each once.
    pub(super) fn truths(&self) -> impl Iterator<Item = usize> + use<> {
        let column =
            |node: &Node| if let Node::Column(column, _) = node { Some(*column) } else { None };
        self.nodes.iter().filter_map(column).collect::<BTreeSet<_>>().into_iter()
    }
}

impl Guards {
    fn add(&mut self, tree: &Tree, test: Test) {
        let Node::Column(_, text) = &tree.nodes[test.node] else { return self.tests.push(test) };
        let not = if test.holds { "" } else { "NOT " };
        self.known.push(format!("{text} IS {not}{}", test.value));
    }
}
