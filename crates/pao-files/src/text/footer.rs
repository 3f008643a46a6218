//! Finds the footnotes under a table.

use super::layout::Layout;
use super::records::{Record, Records};
use crate::values::Cell;

/// The most rows that are taken for a footer without being told.
const FOOTER_ROWS: usize = 30;

/// The rows above that a footer is compared with.
const SAMPLE_ROWS: usize = 200;

/// How notes begin, in lower case.
const LABELS: &[&str] = &["source:", "sources:", "note:", "notes:", "quelle:", "fuente:", "©"];

/// The number of rows at the end of `records` that are notes, and not rows of the table.
pub(super) fn find(records: &Records<'_>, layout: &Layout) -> usize {
    if layout.named < layout.margin + 2 {
        return 0;
    }
    let rows = &records.rows;
    let first = |row: &Record| records.field(row, layout.margin).trim();
    let is_labelled = |row: &Record| {
        let start = first(row).chars().take(10).collect::<String>().to_lowercase();
        LABELS.iter().any(|label| start.starts_with(label))
    };
    let is_alone = |row: &Record| records.fields(row).filter(|f| !f.trim().is_empty()).count() == 1;
    // The commas of a sentence split it into fields, but seldom into as many as a row has.
    let is_misfit = |row: &Record| {
        !layout.dialect.is_sheet
            && !(layout.named..=layout.names.len()).contains(&(row.width as usize))
    };
    let is_typed = |row: &Record| Cell::Untyped(first(row)).readings().is_typed();
    let may_be_note = |row: &&Record| {
        !Cell::Untyped(first(row)).marks_missing()
            && !is_typed(row)
            && (is_alone(row) || is_misfit(row) || is_labelled(row))
    };
    let body = rows.len() - rows.iter().rev().take(FOOTER_ROWS).take_while(may_be_note).count();
    let above = &rows[body.saturating_sub(SAMPLE_ROWS)..body];
    let filled = || above.iter().filter(|row| !Cell::Untyped(first(row)).marks_missing());
    let is_under_values = filled().next().is_some() && filled().all(is_typed);
    let words = |row: &Record| first(row).split_whitespace().count();
    let most_words = above.iter().map(words).max().unwrap_or(0);
    let follows_gap =
        |at: usize| rows[at].line > at.checked_sub(1).map_or(0, |at| rows[at].last_line) + 1;
    let is_note = |at: usize| {
        let (row, text) = (&rows[at], first(&rows[at]));
        // Some programs leave a blank line after every row.
        let is_apart = follows_gap(at) && !(at > 1 && follows_gap(at - 1) && follows_gap(at - 2));
        let has_sign = text.starts_with(['*', '#', '†', '‡', '¹', '²', '(', '[']);
        let is_sentence =
            is_misfit(row) && records.fields(row).filter(|f| f.contains(' ')).count() > 1;
        let is_prose = has_sign
            || words(row) > 2
            || (is_sentence && is_apart)
            || text.contains(": ")
            || text.ends_with(':');
        let is_word = is_alone(row) && !text.contains(|c: char| c.is_ascii_digit());
        // A sentence among names or codes stands out, but not a long text among texts.
        let stands_out = (1..=3).contains(&most_words)
            && words(row) + usize::from(has_sign) > 2 * most_words + 1;
        (is_labelled(row) && (is_alone(row) || is_misfit(row)))
            || (is_prose && (is_apart || is_under_values))
            || (is_word && is_under_values && (is_apart || is_misfit(row)))
            || (is_alone(row) && stands_out)
    };
    (body..rows.len()).find(|at| is_note(*at)).map_or(0, |at| rows.len() - at)
}
