//! Reads a whole text once, on several threads, and cuts it into blocks of whole rows.
//!
//! A thread cannot know whether its stretch starts inside quotes, so it assumes that it does not.
//! When the stretch before turns out to end inside quotes, that work is thrown away and done again
//! from the start of the broken row.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, Setting};
use crate::parallel;
use crate::source::Source;

/// What a thread surveys at a time.
const STRETCH_BYTES: u64 = 1 << 20;

/// The last stretch has at least this many bytes, so that it holds all of any footer.
const LAST_BYTES: u64 = 1 << 18;

/// The stretches for each thread between two looks at the results.
const STRETCHES_A_TURN: usize = 32;

pub(crate) const MAX_ROW_BYTES: u64 = 64 << 20;

/// Whole rows of a file, which become one batch.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) bytes: Range<u64>,
    pub(crate) rows: usize,
}

/// What a stretch holds. Its lines and bytes count from its own start.
#[derive(Debug)]
pub(crate) struct Survey<T> {
    pub(crate) blocks: Vec<Block>,
    pub(crate) lines: u64,
    /// Less than the length of the stretch if its last row goes on.
    pub(crate) bytes: usize,
    pub(crate) findings: T,
}

/// Surveys the text from `start` on, which is a byte and the lines before it. `inspect` is told
/// whether its stretch is the last. `merge` is given the findings in order, with the lines before.
pub(crate) fn survey<T: Send>(
    source: &Source,
    start: (u64, u64),
    threads: usize,
    inspect: impl Fn(&str, bool) -> Result<Survey<T>, Diagnostic> + Sync,
    mut merge: impl FnMut(T, u64) -> Result<(), Diagnostic>,
) -> Result<Vec<Block>, Diagnostic> {
    let is_last = |bytes: &Range<u64>| bytes.end == source.len();
    let inspect = |bytes: &Range<u64>| inspect(&text(source, bytes.clone())?, is_last(bytes));
    let (mut done, mut lines) = start;
    let (mut cut, mut blocks) = (done, Vec::new());
    while cut < source.len() {
        let mut turn = Vec::new();
        while cut < source.len() && turn.len() < threads * STRETCHES_A_TURN {
            let end = end_of_stretch(source, cut)?;
            turn.push(std::mem::replace(&mut cut, end)..end);
        }
        for (bytes, guess) in turn.iter().zip(parallel::map(&turn, threads, inspect)) {
            let survey = if bytes.start == done { guess } else { inspect(&(done..bytes.end)) };
            let survey = survey.map_err(|error| error.after_lines(lines))?;
            blocks.extend(survey.blocks.into_iter().map(|Block { bytes, rows }| Block {
                bytes: done + bytes.start..done + bytes.end,
                rows,
            }));
            merge(survey.findings, lines)?;
            (done, lines) = (done + survey.bytes as u64, lines + survey.lines);
            if done < bytes.end && (is_last(bytes) || bytes.end - done > MAX_ROW_BYTES) {
                let error = Diagnostic::new("a quote in this row is never closed").at(lines + 1);
                return Err(error.settled_by(Setting::Quotes));
            }
        }
    }
    Ok(blocks)
}

/// Cuts some rows, given by their `bytes`, into blocks of one size, so that none is a small rest.
pub(crate) fn cut<R>(rows: &[R], columns: usize, bytes: impl Fn(&R) -> Range<u64>) -> Vec<Block> {
    // Short rows of a wide table take little text and much memory.
    let most = ((1 << 22) / columns.max(1)).clamp(1, 8192);
    let size = rows.len().div_ceil(rows.len().div_ceil(most).max(1)).max(1);
    let block = |rows: &[R]| Block {
        bytes: bytes(&rows[0]).start..bytes(&rows[rows.len() - 1]).end,
        rows: rows.len(),
    };
    rows.chunks(size).map(block).collect()
}

/// The first stretch of the text.
pub(crate) fn head(source: &Source) -> Result<String, Diagnostic> {
    text(source, 0..end_of_stretch(source, 0)?)
}

/// The error for bytes that are not UTF-8 is settled by [`Setting::Encoding`].
pub(crate) fn text(source: &Source, bytes: Range<u64>) -> Result<String, Diagnostic> {
    String::from_utf8(source.read(bytes)?).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = line_ends(valid).count() as u64 + 1;
        Diagnostic::new("the text is not valid UTF-8").at(line).settled_by(Setting::Encoding)
    })
}

/// The bytes in the first `lines` lines of `text`.
pub(crate) fn skip_lines(text: &str, lines: u64) -> usize {
    let Some(last) = lines.checked_sub(1) else { return 0 };
    line_ends(text.as_bytes()).nth(last as usize).unwrap_or(text.len())
}

/// The position after each line end, be it LF, CR or both.
pub(crate) fn line_ends(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    ends.filter(|&at| !bytes[at..].starts_with(b"\r\n")).map(|at| at + 1)
}

/// The end of the line that a full stretch from `start` on would stop in.
fn end_of_stretch(source: &Source, start: u64) -> Result<u64, Diagnostic> {
    let (from, end) = (start + STRETCH_BYTES, source.len());
    let mut reach = 1 << 10;
    if from + LAST_BYTES >= end {
        return Ok(end);
    }
    loop {
        let window = source.read(from..end.min(from + reach))?;
        // A CR that ends the window may be half of a line end.
        if let Some(length) = line_ends(&window).next().filter(|&length| length < window.len()) {
            let cut = from + length as u64;
            return Ok(if cut + LAST_BYTES < end { cut } else { end });
        } else if from + reach >= end {
            return Ok(end);
        } else if reach >= MAX_ROW_BYTES {
            return Err(Diagnostic::new(format!(
                "a row is longer than {} MiB",
                MAX_ROW_BYTES >> 20
            )));
        }
        reach *= 4;
    }
}
