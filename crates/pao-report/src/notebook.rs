//! Pieces of HTML for a notebook. They take its fonts and colours, and so suit light and dark themes.

use maud::{Markup, html};

use crate::layout::printable;

/// A longer value is cut short.
const MOST_CHARS: usize = 200;

/// A value this short, such as a date, stays on one line.
const UNBROKEN_BYTES: usize = 26;

/// The heading of a column of [`rows`].
#[derive(Debug, Clone)]
pub struct Column {
    name: String,
    kind: String,
    is_numeric: bool,
}

impl Column {
    /// A column with the name of its type. Numbers are aligned right.
    pub fn new(name: impl Into<String>, kind: impl Into<String>, is_numeric: bool) -> Self {
        Self { name: name.into(), kind: kind.into(), is_numeric }
    }

    fn style(&self) -> &'static str {
        if self.is_numeric { "text-align:right" } else { "text-align:left" }
    }
}

/// A table of rows, in which `None` is NULL, with a line below it.
pub fn rows(columns: &[Column], rows: &[Vec<Option<String>>], caption: &str) -> String {
    let page = html! {
        div style="overflow-x:auto" { table {
            thead { tr { @for column in columns {
                th style=(column.style()) {
                    (cell(&column.name)) br;
                    small style="font-weight:normal;opacity:.7" { (cell(&column.kind)) }
                }
            } } }
            tbody { @for row in rows { tr { @for (column, value) in columns.iter().zip(row) {
                td style=(column.style()) {
                    @if let Some(value) = value { (cell(value)) }
                    @else { i style="opacity:.7" { "NULL" } }
                }
            } } } }
        } }
        p style="opacity:.8" { (printable(caption)) }
    };
    fragment(&page)
}

/// A verdict, over tables that are laid out as text.
pub fn plan(is_certified: bool, verdict: &str, details: &str, is_open: bool) -> String {
    let colour = if is_certified { "#2e9e5b" } else { "#d9822b" };
    let page = html! {
        div style={ "border-left:4px solid " (colour) ";padding:.1em .8em;margin:.5em 0" } {
            @for line in verdict.lines() { div style="white-space:pre-wrap" { (printable(line)) } }
            @if !details.trim().is_empty() {
                details open[is_open] {
                    summary style="cursor:pointer;display:list-item" { "The plan" }
                    pre style="font-family:monospace;line-height:1.2;overflow-x:auto;white-space:pre" {
                        @for line in details.trim_end().lines() { (printable(line)) "\n" }
                    }
                }
            }
        }
    };
    fragment(&page)
}

/// Notebooks would otherwise typeset what stands between two dollar signs.
fn fragment(content: &Markup) -> String {
    html! { div.tex2jax_ignore.mathjax_ignore { (content) } }.into_string()
}

fn cell(text: &str) -> Markup {
    let end = text.char_indices().nth(MOST_CHARS).map(|(at, _)| at);
    let style = (text.len() <= UNBROKEN_BYTES).then_some("white-space:nowrap");
    html! { bdi style=[style] { (printable(&text[..end.unwrap_or(text.len())])) @if end.is_some() { "…" } } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_values_and_plans_stay_text() {
        let text = "<script>\u{202e}";
        let table = rows(&[Column::new(text, text, false)], &[vec![Some(text.into())]], text);
        for (html, mentions) in [(table, 4), (plan(true, text, text, true), 2)] {
            assert_eq!(html.matches("&lt;script&gt;\\u{202e}").count(), mentions, "{html}");
        }
    }
}
