//! From the rows of a probe to terms.

use std::collections::BTreeMap;

use pao_planner::{Lineage, Site, Term};

use super::engine::{Body, Callable, Computation, Server, own_call};
use super::evaluate::Expression;
use super::payloads::Head;
use super::probe::Probe;
use super::sites::{Callee, Draft, Types};
use super::tree::{Formula, Node, NodeId, Test};
use super::wire;
use crate::syntax::Edit;

type Result<T> = std::result::Result<T, pao_planner::Error>;

/// A probe whose sites and formulas the engine knows.
pub(super) struct Recorder<'a> {
    probe: &'a Probe,
    pub(super) sites: BTreeMap<usize, Site>,
    /// The engine's number for the first of the tree's formulas.
    first_formula: usize,
    /// For each of the tree's boolean columns, its place in a head.
    truths: BTreeMap<usize, usize>,
}

/// One row, while its terms are made.
struct Row<'a, 'b> {
    recorder: &'a Recorder<'a>,
    server: &'a mut Server<'b>,
    lineage: &'a mut Lineage,
    head: &'a Head,
    number: u64,
}

/// Each of a probe's formulas, as the server evaluates it.
pub(super) fn expressions(probe: &Probe, types: &Types) -> Vec<Expression> {
    let tree = &probe.tree;
    let expression = |(number, formula): (usize, &Formula)| {
        let binds = |node: &Node| matches!(node, Node::Bind { formula, .. } if *formula == number);
        let payload = wire::json(&formula.texts);
        let values = match tree.nodes.iter().any(binds) {
            true => vec![wire::digest(&payload), wire::has_nulls(&formula.texts), payload],
            false => formula.texts.clone(),
        };
        let operands =
            tree.slots[formula.slot].operands.iter().map(|&column| &types.columns[column]);
        let answers = formula.inputs.iter().map(|(_, site)| &types.answers[site]);
        Expression::new(&values, operands.chain(answers).cloned().collect(), &probe.withs)
    };
    tree.formulas.iter().enumerate().map(expression).collect()
}

impl<'a> Recorder<'a> {
    pub(super) fn new(server: &mut Server, draft: &Draft, probe: &'a Probe, types: &Types) -> Self {
        let tree = &probe.tree;
        let operand_types =
            |slot: usize| tree.slots[slot].operands.iter().map(|&c| types.columns[c].clone());
        let mut sites = BTreeMap::new();
        for &site in tree.calls.keys() {
            let own = &draft.sites[site];
            let (identity, body) = match &own.callee {
                Callee::Client(function, identity) => {
                    (identity.clone(), Body::Client(function.clone(), function.stated_price()))
                }
                Callee::Server { price, .. } => {
                    let holes = own.variables.iter().enumerate();
                    let holes: Vec<_> = holes
                        .map(|(n, span)| Edit { span: span.clone(), text: format!("pao_{n}") })
                        .collect();
                    let call = draft.source().edited(own.call.span.clone(), &holes);
                    let slot = tree.slots.iter().position(|slot| slot.site == Some(site));
                    let parameters: Vec<_> = slot.into_iter().flat_map(operand_types).collect();
                    let identity = format!("{call}{parameters:?}");
                    (identity, Body::Server(Expression::new(&[call], parameters, &[]), *price))
                }
            };
            let known = server.functions.iter().find(|known| known.identity == identity);
            let added = match known.map(|known| known.function) {
                Some(function) => server.lineage().add_site(function),
                None => {
                    let (function, added) = server.lineage().add_function();
                    let is_boolean = types.answers[&site].name == "boolean";
                    server.functions.push(Callable { identity, function, is_boolean, body });
                    added
                }
            };
            sites.insert(site, added);
        }
        server
            .looked_up
            .extend(probe.value_sites.iter().map(|site| (sites[site], Default::default())));

        let first_formula = server.formulas.len();
        for (formula, expression) in tree.formulas.iter().zip(expressions(probe, types)) {
            server.formulas.push(Computation {
                expression,
                operands: tree.slots[formula.slot].operands.len(),
            });
        }
        for node in &tree.nodes {
            if let Node::Bind { site, formula } = node {
                server.bindings.insert(sites[site], first_formula + formula);
            }
        }
        let truths = tree.truths().enumerate().map(|(place, column)| (column, place)).collect();
        Self { probe, sites, first_formula, truths }
    }

    /// For each row, whether it passes, and a term that is known once its values are. The first
    /// has this number in the probe.
    pub(super) fn record(
        &self,
        server: &mut Server,
        heads: &[Head],
        first: u64,
    ) -> Result<Vec<[Term; 2]>> {
        let shared = server.lineage.clone();
        let lineage = &mut *shared.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let record = |(head, number)| {
            let mut row =
                Row { recorder: self, server: &mut *server, lineage: &mut *lineage, head, number };
            let passes = self.probe.filter.map_or(Ok(Term::TRUE), |filter| row.is(filter, true))?;
            let values =
                self.probe.values.iter().map(|site| row.value(self.probe.tree.calls[site]));
            let values = values.collect::<Result<Vec<_>>>()?;
            Ok([passes, if values.is_empty() { Term::TRUE } else { lineage.list(&values)? }])
        };
        heads.iter().zip(first..).map(record).collect()
    }
}

impl Row<'_, '_> {
    /// Whether a condition has this value, which NULL has not.
    fn is(&mut self, node: NodeId, value: bool) -> Result<Term> {
        match &self.recorder.probe.tree.nodes[node] {
            Node::Column(column, _) => {
                Ok(Term::from(self.head.truths[self.recorder.truths[column]] == Some(value)))
            }
            Node::Not(operand) => self.is(*operand, !value),
            node @ (Node::And(parts) | Node::Or(parts)) => {
                let parts =
                    parts.iter().map(|&part| self.is(part, value)).collect::<Result<Vec<_>>>()?;
                let needs_all = matches!(node, Node::And(_)) == value;
                if needs_all { self.lineage.and(&parts) } else { self.lineage.or(&parts) }
            }
            _ => self.value(node).map(if value { Term::is_true } else { Term::is_false }),
        }
    }

    /// The term of a call or a formula.
    fn value(&mut self, node: NodeId) -> Result<Term> {
        let (recorder, tree) = (self.recorder, &self.recorder.probe.tree);
        match tree.nodes[node] {
            Node::Guarded(ref tests, node) => {
                let mut term = self.value(node)?;
                for &Test { node, value, holds } in tests.iter().rev() {
                    let guard = self.is(node, value)?;
                    term = self.lineage.choose(
                        if holds { guard } else { guard.is_not_true() },
                        term,
                        Term::NULL,
                    )?;
                }
                Ok(term)
            }
            Node::Call { site, slot } => {
                let (site, head, mut call) =
                    (recorder.sites[&site], &self.head.slots[slot], Term::NULL);
                if head.is_needed {
                    call = self.lineage.call(site, &[], head.identity.as_bytes())?;
                    self.server.payloads.note(own_call(self.lineage, call)?, self.number, slot);
                }
                // A row that does not get this far has NULL for its arguments, like one that does.
                if let Some(calls) = self.server.looked_up.get_mut(&site)
                    && (head.is_needed || !calls.contains_key(&head.digest))
                {
                    calls.insert(head.digest.clone(), call);
                }
                Ok(call)
            }
            Node::Bind { formula, .. } | Node::Compute(formula) => {
                let own = &tree.formulas[formula];
                let head = &self.head.slots[own.slot];
                if !head.is_needed {
                    return Ok(Term::NULL);
                }
                let inputs = own
                    .inputs
                    .iter()
                    .map(|&(input, _)| self.value(input))
                    .collect::<Result<Vec<_>>>()?;
                let bytes = head.identity.as_bytes();
                let term = match tree.nodes[node] {
                    Node::Bind { site, .. } => {
                        self.lineage.nested_call(recorder.sites[&site], &inputs, bytes)?
                    }
                    _ => self.lineage.computed(
                        (recorder.first_formula + formula) as u32,
                        &inputs,
                        bytes,
                    )?,
                };
                self.server.payloads.note(term, self.number, own.slot);
                Ok(term)
            }
            _ => self.is(node, true),
        }
    }
}
