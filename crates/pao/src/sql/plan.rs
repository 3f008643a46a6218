//! The plan and guarantee of each block of a query, its calls, and what was left alone.

use anyhow::Result;
use pao_core::{Outcome, StopReason};
use pao_cost::Model;
use pao_optimizer::JoinOptimizer;
use pao_report::{Block, Certificate, Page, printable};
use serde_json::{Value, json};

use super::bill::Bill;
use super::functions::Forecast;
use super::summary::Summary;
use crate::tuning::Tuning;

/// What pao made of a query, and what it has proven.
#[derive(Debug, Clone)]
pub struct Plan {
    sql: String,
    alpha: f64,
    blocks: Vec<Block>,
    notes: Vec<String>,
    /// Whether a block that has a choice of plans was not optimized.
    is_partial: bool,
    /// What is proven of the calls. It takes the place of the blocks' guarantees.
    bill: Option<Bill>,
    /// Further results, each with its JSON field, its value and its text.
    extras: Vec<(&'static str, Value, String)>,
    statement: Option<String>,
    /// A table for each block of joins that ran.
    steps: Vec<String>,
    warnings: Vec<String>,
    /// `None` if the query has not run.
    proof: Option<Proof>,
}

/// What a run has proven of its calls.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Proof {
    pub(super) ratio: Option<f64>,
    /// The calls of a server's own functions that pao asked for.
    pub(super) server_calls: u64,
    pub(super) has_uncounted_calls: bool,
}

impl Plan {
    /// Whether the calls are proven to be within α of the best order or, if there are none, each
    /// block's plan within α of its optimum.
    pub fn certified(&self) -> bool {
        let by_blocks = || !self.is_partial && self.certificates().all(|block| block.certified);
        self.bill.as_ref().map_or_else(by_blocks, |bill| bill.certified)
    }

    /// What was proven, or why nothing was. It is empty if there was nothing to choose.
    pub fn verdict(&self) -> String {
        let of_block = |(n, block)| self.heading(n) + &pao_report::guarantee(block);
        let of_blocks = || self.certificates().enumerate().map(of_block).collect::<Vec<_>>();
        self.bill.as_ref().map_or_else(|| of_blocks().join("\n"), Bill::verdict)
    }

    /// Sentences on what was left alone, and why.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Sentences on what went otherwise than planned.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Tables of the joins and calls: of a run, actual beside expected, or else as planned.
    pub fn tables(&self) -> String {
        let planned = self.certificates().map(pao_report::plan_and_samples);
        let joins = if self.has_run() { self.steps.clone() } else { planned.collect() };
        let tables = joins.into_iter().chain(self.bill.iter().map(Bill::table));
        tables.filter(|table| !table.is_empty()).collect::<Vec<_>>().join("\n")
    }

    /// On a server, a statement that anyone can run and that follows the plan.
    pub fn statement(&self) -> Option<&str> {
        self.statement.as_deref()
    }

    /// What `pao-cli optimize` prints.
    pub fn text(&self) -> String {
        let text =
            if self.bill.is_some() { pao_report::plan_and_samples } else { pao_report::text };
        let blocks = self.certificates().enumerate();
        let mut parts: Vec<_> = blocks.map(|(n, block)| self.heading(n) + &text(block)).collect();
        if let Some(bill) = &self.bill {
            parts.extend([bill.table(), format!("{}\n", bill.verdict())]);
            parts.retain(|part| !part.is_empty());
        } else if self.blocks.len() > 1 {
            parts.push("Each guarantee holds for its own block.\n".into());
        } else if self.blocks.is_empty() && self.notes.is_empty() {
            parts.push("The query has no joins or costly filters to order.\n".into());
        } else if self.blocks.is_empty() {
            parts.push("No part of the query is certified.\n".into());
        }
        if !self.notes.is_empty() {
            parts.push(
                self.notes.iter().map(|note| format!("Note: {}\n", printable(note))).collect(),
            );
        }
        parts.extend(self.extras.iter().map(|(.., text)| format!("{}\n", text.trim_end())));
        parts.join("\n")
    }

    /// What `--format json` prints. A query of one block also has that block's fields, as the result
    /// for a query file does.
    pub fn json(&self) -> Value {
        let mut object = match &self.blocks[..] {
            [only] if !self.is_partial => json!(only.certificate()),
            _ => json!({"version": Certificate::VERSION, "certified": self.certified()}),
        };
        if let Some(bill) = &self.bill {
            object["certified"] = bill.certified.into();
            object["proven_ratio"] = bill.proven_ratio.into();
            object["stop_reason"] =
                json!(if bill.certified { StopReason::Certified } else { StopReason::NotWorthIt });
            match object.as_object_mut() {
                Some(fields) if bill.certified => _ = fields.shift_remove("next_samples"),
                Some(fields) => _ = fields.entry("next_samples").or_insert(json!({})),
                None => {}
            }
            object["bill"] = json!(bill);
        }
        object["blocks"] = json!(self.certificates().collect::<Vec<_>>());
        object["notes"] = json!(self.notes);
        for (field, value, _) in &self.extras {
            object[*field] = value.clone();
        }
        object
    }

    /// A graph for each block, for Graphviz.
    pub fn dot(&self) -> String {
        self.certificates().map(pao_report::dot).collect()
    }

    /// A page that shows why each plan is safe.
    pub fn html(&self, title: &str) -> String {
        let notes = self.notes.iter().chain(&self.warnings).cloned();
        let notes: Vec<_> = self.bill.iter().map(Bill::verdict).chain(notes).collect();
        Page::new(title, &self.blocks).with_sql(&self.sql).with_notes(&notes).html()
    }

    /// A piece of HTML for a notebook. That of a run is folded.
    pub fn fragment(&self) -> String {
        let notes = self.notes.iter().map(|note| format!("Note: {note}"));
        let extras = self.extras.iter().map(|(.., text)| text.trim_end().to_owned());
        let lines = [self.verdict()].into_iter().chain(notes).chain(extras);
        let lines = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
        let lines = if lines.is_empty() && !self.has_run() { self.text() } else { lines };
        match lines.is_empty() {
            true => lines,
            false => pao_report::notebook::plan(
                self.certified(),
                &lines,
                &self.tables(),
                !self.has_run(),
            ),
        }
    }

    pub(super) fn new<'a>(
        sql: &str,
        blocks: impl IntoIterator<Item = (&'a JoinOptimizer, &'a Outcome<pao_optimizer::Plan>)>,
        notes: &[String],
        tuning: &Tuning,
    ) -> Self {
        let Tuning { settings, seed, .. } = tuning;
        let block = |(optimizer, outcome): (&JoinOptimizer, &Outcome<_>)| {
            let proven = Certificate::new(optimizer, outcome, settings, cost_model(tuning), *seed);
            Block::new(proven, optimizer.clone(), outcome.clone())
        };
        Self {
            sql: sql.to_owned(),
            alpha: settings.alpha().get(),
            blocks: blocks.into_iter().map(block).collect(),
            notes: notes.to_vec(),
            is_partial: false,
            bill: None,
            extras: Vec::new(),
            statement: None,
            steps: Vec::new(),
            warnings: Vec::new(),
            proof: None,
        }
    }

    /// Marks the query as not certified, whatever its blocks are. A note says why.
    pub(super) fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    pub(super) fn with_bill(self, bill: Option<Bill>) -> Self {
        Self { bill, ..self }
    }

    pub(super) fn with_statement(self, statement: String) -> Self {
        Self { statement: Some(statement), ..self }
    }

    /// Adds a field to the JSON, and a paragraph to the text.
    pub(super) fn with(mut self, field: &'static str, value: Value, text: String) -> Self {
        self.extras.push((field, value, text));
        self
    }

    pub(super) fn with_forecast(self, forecast: Option<Forecast>) -> Result<Self> {
        let Some(forecast) = forecast else { return Ok(self) };
        Ok(self.with("forecast", serde_json::to_value(&forecast)?, forecast.to_string()))
    }

    pub(super) fn after_run(self, steps: Vec<String>, warnings: Vec<String>, proof: Proof) -> Self {
        Self { steps, warnings, proof: Some(proof), ..self }
    }

    pub(super) fn summary(&self, calls: u64, failed_calls: u64) -> Summary {
        let proof = self.proof.unwrap_or_default();
        Summary::new(calls + proof.server_calls, failed_calls)
            .proven(proof.ratio, self.alpha)
            .uncounted(proof.has_uncounted_calls)
    }

    fn has_run(&self) -> bool {
        self.proof.is_some()
    }

    fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.blocks.iter().map(Block::certificate)
    }

    fn heading(&self, position: usize) -> String {
        match self.blocks.len() {
            1 => String::new(),
            count => format!("Block {} of {count}\n", position + 1),
        }
    }
}

pub(super) fn cost_model(tuning: &Tuning) -> Model {
    tuning.cost_model.unwrap_or(Model::Hash)
}
