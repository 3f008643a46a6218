//! The plan and guarantee of each block of a query, and what was left alone.

use std::path::Path;

use anyhow::Result;
use pao_core::{Outcome, Settings, StopReason};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Plan};
use serde_json::{Value, json};

use super::bill::Bill;
use crate::args::Format;
use crate::certificate::{Asked, Certificate, VERSION};
use crate::exit::Exit;
use crate::report::{Block, Page, ReportFile};
use crate::tuning::Tuning;
use crate::{input, output, render};

/// What an engine made of a query.
pub(super) struct Plans {
    blocks: Vec<Certificate>,
    /// What each certificate was made from.
    runs: Vec<(JoinOptimizer, Outcome<Plan>)>,
    notes: Vec<String>,
    /// Whether a block that has a choice of plans was not optimized.
    is_partial: bool,
    /// What is proven of the calls. It takes the place of the blocks' guarantees.
    bill: Option<Bill>,
    /// Further results, each with its JSON field, its value and its text.
    extras: Vec<(&'static str, Value, String)>,
}

pub(super) fn cost_model(tuning: &Tuning) -> Model {
    tuning.cost_model.unwrap_or(Model::Hash)
}

impl Plans {
    pub(super) fn new<'a>(
        blocks: impl IntoIterator<Item = (&'a JoinOptimizer, &'a Outcome<Plan>)>,
        notes: &[String],
        settings: &Settings,
        tuning: &Tuning,
    ) -> Self {
        let asked =
            Asked { settings, cost_model: cost_model(tuning), seed: tuning.seed, simulated: false };
        let runs: Vec<_> = blocks
            .into_iter()
            .map(|(optimizer, outcome)| (optimizer.clone(), outcome.clone()))
            .collect();
        let blocks =
            runs.iter().map(|(optimizer, outcome)| Certificate::new(optimizer, outcome, &asked));
        Self {
            blocks: blocks.collect(),
            runs,
            notes: notes.to_vec(),
            is_partial: false,
            bill: None,
            extras: Vec::new(),
        }
    }

    /// Marks the query as not certified, whatever its blocks are. A note says why.
    pub(super) fn partial(self, is_partial: bool) -> Self {
        Self { is_partial, ..self }
    }

    pub(super) fn with_bill(self, bill: Option<Bill>) -> Self {
        Self { bill, ..self }
    }

    pub(super) fn with_notes(mut self, notes: &[String]) -> Self {
        self.notes.extend_from_slice(notes);
        self
    }

    /// Adds a field to the JSON, and a paragraph to the text.
    pub(super) fn with(mut self, field: &'static str, value: Value, text: String) -> Self {
        self.extras.push((field, value, text));
        self
    }

    /// The result of `optimize`, and its exit code.
    pub(super) fn print(&self, format: Format) -> Result<Exit> {
        match format {
            Format::Json => output::print(&format!("{:#}\n", self.json()?))?,
            Format::Dot => {
                output::print(&self.blocks.iter().map(render::dot).collect::<String>())?;
                self.show_notes();
            }
            _ => output::print(&self.text())?,
        }
        if format != Format::Text && !self.is_certified() {
            self.show_guarantees();
        }
        Ok(self.exit())
    }

    /// Writes the page that `--report` asked for, if it did.
    pub(super) fn report(&self, file: Option<&ReportFile>, query: &Path, sql: &str) -> Result<()> {
        let Some(file) = file else { return Ok(()) };
        let blocks = self.blocks.iter().zip(&self.runs);
        let blocks: Vec<_> = blocks
            .map(|(certificate, (optimizer, outcome))| Block { certificate, optimizer, outcome })
            .collect();
        file.write(&Page {
            title: &input::name(query),
            sql: Some(sql),
            notes: &self
                .bill
                .iter()
                .map(Bill::verdict)
                .chain(self.notes.clone())
                .collect::<Vec<_>>(),
            blocks: &blocks,
        })
    }

    pub(super) fn exit(&self) -> Exit {
        if self.is_certified() { Exit::Done } else { Exit::NotCertified }
    }

    pub(super) fn show_calls(&self) {
        self.bill.iter().for_each(|bill| output::note(&bill.table()));
    }

    /// On standard error, where the rows are the result.
    pub(super) fn show_guarantees(&self) {
        if let Some(bill) = &self.bill {
            return output::note(&bill.verdict());
        }
        for (position, block) in self.blocks.iter().enumerate() {
            output::note(&(self.heading(position) + &render::guarantee(block)));
        }
    }

    pub(super) fn show_notes(&self) {
        self.notes.iter().for_each(|note| output::note(&format!("note: {note}")));
    }

    fn is_certified(&self) -> bool {
        let by_blocks = || !self.is_partial && self.blocks.iter().all(|block| block.certified);
        self.bill.as_ref().map_or_else(by_blocks, |bill| bill.certified)
    }

    fn heading(&self, position: usize) -> String {
        match self.blocks.len() {
            1 => String::new(),
            count => format!("Block {} of {count}\n", position + 1),
        }
    }

    pub(super) fn text(&self) -> String {
        let blocks = self.blocks.iter().enumerate();
        let text = if self.bill.is_some() { render::plan_and_samples } else { render::text };
        let mut parts: Vec<_> = blocks.map(|(n, block)| self.heading(n) + &text(block)).collect();
        if let Some(bill) = &self.bill {
            parts.extend([bill.table(), format!("{}\n", bill.verdict())]);
            parts.retain(|part| !part.is_empty());
        } else if self.blocks.len() > 1 {
            parts.push("Each guarantee holds for its own block.\n".into());
        } else if self.blocks.is_empty() {
            parts.push(
                if self.notes.is_empty() {
                    "The query has no joins or costly filters to order.\n"
                } else {
                    "No part of the query is certified.\n"
                }
                .into(),
            );
        }
        if !self.notes.is_empty() {
            parts.push(
                self.notes
                    .iter()
                    .map(|note| format!("Note: {}\n", render::printable(note)))
                    .collect(),
            );
        }
        parts.extend(self.extras.iter().map(|(.., text)| format!("{}\n", text.trim_end())));
        parts.join("\n")
    }

    /// A query of one block also has that block's fields, as the result for a query file does.
    fn json(&self) -> Result<Value> {
        let mut object = match &self.blocks[..] {
            [only] if !self.is_partial => serde_json::to_value(only)?,
            _ => json!({"version": VERSION, "certified": self.is_certified()}),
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
            object["bill"] = serde_json::to_value(bill)?;
        }
        object["blocks"] = serde_json::to_value(&self.blocks)?;
        object["notes"] = json!(self.notes);
        for (field, value, _) in &self.extras {
            object[*field] = value.clone();
        }
        Ok(object)
    }
}
