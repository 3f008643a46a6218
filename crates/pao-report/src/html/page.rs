//! The page as a whole, and the facts of each block.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::block::{Block, name};
use super::{diagram, rounds, tree};
use crate::guarantee::guarantee;
use crate::layout::printable;
use crate::numbers::{amount, at_least, at_most, grouped};

/// An HTML page, with no scripts and no outside requests, that shows why plans are safe.
#[derive(Debug, Clone, Copy)]
pub struct Page<'a> {
    title: &'a str,
    sql: Option<&'a str>,
    notes: &'a [String],
    blocks: &'a [Block],
}

/// The work that a page may spend on past ratios, and again on plan diagrams, in steps of the
/// optimizer's search. That is about a second; a clock would make equal runs write unequal pages.
const EFFORT: u64 = 1_000_000_000;

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

impl<'a> Page<'a> {
    /// A page about these blocks. The title is the query's file name, say.
    pub fn new(title: &'a str, blocks: &'a [Block]) -> Self {
        Self { title, sql: None, notes: &[], blocks }
    }

    /// Shows the text of an SQL query.
    #[must_use]
    pub fn with_sql(self, sql: &'a str) -> Self {
        Self { sql: Some(sql), ..self }
    }

    /// Says what was left alone, and why.
    #[must_use]
    pub fn with_notes(self, notes: &'a [String]) -> Self {
        Self { notes, ..self }
    }

    /// The whole document. Equal runs give equal pages.
    pub fn html(&self) -> String {
        let count = self.blocks.len();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    link rel="icon" href="data:,";
                    title { "Plan for " (printable(self.title)) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    (diagram::patterns())
                    main {
                        h1 { "Plan for " (name(self.title)) }
                        (self.preamble())
                        @for (index, block) in self.blocks.iter().enumerate() {
                            section id={ "block-" (index + 1) } {
                                @if count > 1 { h2.block { "Block " (index + 1) " of " (count) } }
                                (block.html(EFFORT / count as u64))
                            }
                        }
                    }
                    footer { "Written by pao-cli " (env!("CARGO_PKG_VERSION")) }
                }
            }
        };
        page.into_string() + "\n"
    }

    fn preamble(&self) -> Markup {
        html! {
            @if let Some(sql) = self.sql { pre { (sql.trim()) } }
            @if self.blocks.is_empty() {
                p.verdict.open { "Not certified: no part of this query was optimized." }
            }
            @if self.blocks.len() > 1 {
                p { "Each block is optimized on its own, and has its own guarantee." }
                ul {
                    @for (number, block) in (1..).zip(self.blocks) {
                        li {
                            a href={ "#block-" (number) } { "Block " (number) }
                            @if block.certificate.certified { ", certified:" }
                            @else { ", not certified:" }
                            @for (i, table) in block.optimizer.query().tables().iter().enumerate() {
                                @if i > 0 { "," }
                                " " (name(table.name()))
                            }
                        }
                    }
                }
            }
            @if !self.notes.is_empty() {
                h2 { "Notes" }
                ul { @for note in self.notes { li { (name(note)) } } }
            }
        }
    }
}

impl Block {
    fn html(&self, effort: u64) -> Markup {
        let result = &self.certificate;
        let guarantee = guarantee(result);
        let (verdict, conditions) = guarantee.split_once('\n').unwrap_or((&guarantee, ""));
        let price = |cost: Option<f64>| amount(cost.unwrap_or(f64::INFINITY));
        let facts = [
            ("Plan cost", format!("~{}", price(result.cost))),
            ("Sampling cost", price(result.sampling_cost)),
            ("Samples", grouped(result.samples)),
            ("Rounds", grouped(result.rounds)),
            ("Optimizer calls", grouped(result.optimizer_calls)),
            ("Method, seed", format!("{}, {}", result.method, result.seed)),
        ];
        html! {
            div.verdict.open[!result.certified] {
                p { strong { (verdict) } }
                @for condition in conditions.lines() { p { (condition) } }
            }
            dl { @for (term, value) in facts { div { dt { (term) } dd { (value) } } } }
            h2 { "The plan" }
            (tree::tree(&result.plan))
            @if !result.unknowns.is_empty() {
                (self.intervals())
                (diagram::section(self, effort))
                (rounds::section(self, effort))
            }
        }
    }

    fn intervals(&self) -> Markup {
        let result = &self.certificate;
        let next = result.next_samples.as_ref().filter(|next| !next.is_empty());
        html! {
            h2 { "The unknown selectivities" }
            p {
                "Together these intervals form " em { "the box" }
                ". A proven ratio holds everywhere in it."
            }
            div.scroll tabindex="0" { table {
                tr {
                    th { "Predicate" } th { "Interval" } th { "Estimate" }
                    th { "Samples" } th { "Matches" }
                    @if next.is_some() { th { "Take next" } }
                }
                @for unknown in &result.unknowns {
                    tr {
                        td.name { (name(&unknown.name)) }
                        td { (at_least(unknown.lower)) " to " (at_most(unknown.upper)) }
                        td { "~" (amount(unknown.estimate)) }
                        td { (grouped(unknown.samples)) }
                        td { (grouped(unknown.matches)) }
                        @if let Some(next) = next {
                            @let samples = next.get(&unknown.name).and_then(|n| n.as_u64());
                            td { (grouped(samples.unwrap_or(0))) }
                        }
                    }
                }
            } }
        }
    }
}

#[cfg(test)]
mod tests {
    use pao_core::Settings;
    use pao_cost::Model;
    use pao_optimizer::{JoinOptimizer, PlanSpace};
    use pao_sim::Shape;

    use super::*;
    use crate::certificate::Certificate;
    use crate::html::history;

    fn with_block(test: impl Fn(Block)) {
        let file = pao_sim::generate(Shape::Chain, 6, 4, 1).unwrap();
        let (settings, cost_model) = (Settings::default(), Model::CoutIntermediate);
        let optimizer = JoinOptimizer::new(file.query().clone(), cost_model, PlanSpace::Bushy);
        let (mut optimizer, mut sampler) = (optimizer.unwrap(), file.simulator(0));
        let outcome =
            pao_core::optimize(&mut optimizer, file.unknowns(), settings.clone(), &mut sampler);
        let outcome = outcome.unwrap();
        let certificate = Certificate::new(&optimizer, &outcome, &settings, cost_model, 0);
        test(Block::new(certificate, optimizer, outcome));
    }

    #[test]
    fn blocks_are_linked_and_notes_and_sql_stay_text() {
        with_block(|block| {
            let notes = ["<i>left alone".to_owned()];
            let blocks = [block.clone(), block];
            let page = Page::new("q", &blocks).with_sql("a <b").with_notes(&notes);
            let html = page.html();
            for part in ["href=\"#block-2\"", "id=\"block-2\"", "&lt;i&gt;left alone", "a &lt;b"] {
                assert!(html.contains(part), "{part}");
            }
            assert!(Page { blocks: &[], ..page }.html().contains("Not certified"));
        });
    }

    #[test]
    fn too_little_effort_leaves_ratios_out_and_changes_none() {
        with_block(|block| {
            let ratios = |effort| history::shown(&block, effort).into_iter().map(|s| s.ratio);
            assert!(ratios(EFFORT).all(|ratio| ratio.is_some()));
            assert!(ratios(20_000).any(|ratio| ratio.is_none()));
            assert!(ratios(20_000).flatten().count() > ratios(0).flatten().count());
            assert!(ratios(20_000).zip(ratios(EFFORT)).all(|(few, all)| few.or(all) == all));
        });
    }
}
