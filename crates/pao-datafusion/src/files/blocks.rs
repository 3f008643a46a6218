//! Reads a whole text once, on several threads, and cuts it into blocks of whole rows.
//!
//! A thread cannot know whether its block starts inside quotes, so it assumes that it does not. When
//! the block before turns out to end inside quotes, that work is thrown away and done again from the
//! start of the broken row.

use std::ops::Range;
use std::thread;

use super::evidence::Evidence;
use super::source::Source;
use super::{Diagnostic, Setting};

const BLOCK_BYTES: u64 = 1 << 20;

/// The blocks that a thread takes on between two looks at the results.
const BLOCKS_A_TURN: usize = 16;

const MAX_ROW_BYTES: u64 = 64 << 20;

/// Whole rows of a file.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) bytes: Range<u64>,
    pub(super) rows: usize,
}

/// What a block holds. Its lines count from its own start.
#[derive(Debug, Default)]
pub(super) struct Survey {
    pub(super) rows: usize,
    pub(super) lines: u64,
    /// Less than the block's length if its last row goes on.
    pub(super) bytes: usize,
    pub(super) columns: Vec<(String, Evidence)>,
    /// About its last row, which matters only at the end of the file.
    pub(super) closing_note: Option<Diagnostic>,
}

/// Surveys the text from `start` on, which is a byte and the lines before it. `merge` is given
/// each survey in order, with the lines before it.
pub(super) fn survey(
    source: &Source,
    start: (u64, u64),
    threads: usize,
    inspect: impl Fn(&str) -> Result<Survey, Diagnostic> + Sync,
    mut merge: impl FnMut(Survey, u64) -> Result<(), Diagnostic>,
) -> Result<Vec<Block>, Diagnostic> {
    let inspect = |bytes: &Range<u64>| inspect(&text(source, bytes.clone())?);
    let (mut done, mut lines) = start;
    let (mut cut, mut blocks) = (done, Vec::new());
    while cut < source.text().end {
        let mut turn = Vec::new();
        while cut < source.text().end && turn.len() < threads * BLOCKS_A_TURN {
            let end = end_of_block(source, cut)?;
            turn.push(std::mem::replace(&mut cut, end)..end);
        }
        for (bytes, guess) in turn.iter().zip(in_parallel(&turn, threads, inspect)) {
            let survey = if bytes.start == done { guess } else { inspect(&(done..bytes.end)) };
            let survey = survey.map_err(|error| error.after_lines(lines))?;
            let end = done + survey.bytes as u64;
            blocks.push(Block { bytes: done..end, rows: survey.rows });
            let before = lines;
            (done, lines) = (end, lines + survey.lines);
            merge(survey, before)?;
            if done < bytes.end
                && (bytes.end == source.text().end || bytes.end - done > MAX_ROW_BYTES)
            {
                return Err(Diagnostic::new("a quote in this row is never closed").at(lines + 1));
            }
        }
    }
    blocks.retain(|block| block.rows > 0);
    Ok(blocks)
}

/// The first block of the text.
pub(super) fn head(source: &Source) -> Result<String, Diagnostic> {
    let start = source.text().start;
    text(source, start..end_of_block(source, start)?)
}

/// The error for bytes that are not UTF-8 is settled by [`Setting::Encoding`].
pub(super) fn text(source: &Source, bytes: Range<u64>) -> Result<String, Diagnostic> {
    String::from_utf8(source.read(bytes)?).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = line_ends(valid).count() as u64 + 1;
        Diagnostic::new("the text is not valid UTF-8").at(line).settled_by(Setting::Encoding)
    })
}

/// The bytes in the first `lines` lines of `text`.
pub(super) fn skip_lines(text: &str, lines: u64) -> usize {
    let Some(last) = lines.checked_sub(1) else { return 0 };
    line_ends(text.as_bytes()).nth(last as usize).unwrap_or(text.len())
}

/// The position after each line end, be it LF, CR or both.
pub(super) fn line_ends(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    ends.filter(|&at| !bytes[at..].starts_with(b"\r\n")).map(|at| at + 1)
}

/// The end of the line that a full block from `start` on would stop in.
fn end_of_block(source: &Source, start: u64) -> Result<u64, Diagnostic> {
    let (from, end) = (start + BLOCK_BYTES, source.text().end);
    let mut reach = 1 << 10;
    if from >= end {
        return Ok(end);
    }
    loop {
        let window = source.read(from..end.min(from + reach))?;
        // A CR that ends the window may be half of a line end.
        if let Some(length) = line_ends(&window).next().filter(|&length| length < window.len()) {
            return Ok(from + length as u64);
        } else if from + reach >= end {
            return Ok(end);
        } else if reach >= MAX_ROW_BYTES {
            return Err(Diagnostic::new(format!(
                "a line is longer than {} MiB",
                MAX_ROW_BYTES >> 20
            )));
        }
        reach *= 4;
    }
}

fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    if items.len() == 1 {
        return vec![work(&items[0])];
    }
    let work = &work;
    thread::scope(|scope| {
        let spawn = |share| scope.spawn(move || <[T]>::iter(share).map(work).collect::<Vec<_>>());
        let workers: Vec<_> = items.chunks(items.len().div_ceil(threads)).map(spawn).collect();
        let results = workers.into_iter().map(|worker| worker.join());
        results
            .flat_map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
