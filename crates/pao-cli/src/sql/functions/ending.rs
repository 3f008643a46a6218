//! How a run closes: the summary of what it spent and, if it was cut short, how to go on.

use std::collections::BTreeSet;

use anyhow::anyhow;
use pao_functions::{Error, Function, Spending};

use super::advice::{remedy, with_advice};
use super::registry::Functions;
use crate::exit::Exit;
use crate::render::numbers::{amount, at_most, counted, grouped};
use crate::render::printable;

/// More functions than this get no lines of their own, as when questions come from a column.
const MOST_LINES: usize = 20;

pub(super) fn summary(functions: &Functions) -> String {
    let used: Vec<_> = functions.all().filter(|f| f.spending() != Spending::default()).collect();
    let is_priced = |function: &Function| function.token_prices().is_some();
    let any_priced = used.iter().any(is_priced);

    let mut text = failures(functions);
    text += &format!("Spent: {}.", spent(&functions.session.spending(), any_priced));
    if any_priced && used.iter().any(|f| !is_priced(f) && f.spending().input_tokens() > 0) {
        text += " The cost leaves out the models that have no --llm-price.";
    }
    if (2..=MOST_LINES).contains(&used.len()) {
        for function in used {
            let spent = spent(&function.spending(), is_priced(&function));
            text += &format!("\n  {}: {spent}", function.label());
        }
    }
    text
}

/// The lines that list the calls which gave NULL.
fn failures(functions: &Functions) -> String {
    let failures = functions.session.failures();
    if failures.is_empty() || !functions.nulls_failures {
        return String::new();
    }
    let count = functions.session.spending().failures();
    let mut text =
        format!("warning: {} failed, and will be made again by a rerun", counted(count, "call"));
    text += "; under --on-error null their rows get NULL:\n";
    for failure in &failures {
        text += &format!("  {}\n", printable(&failure.to_string()));
    }
    if count > failures.len() as u64 {
        text += &format!("  and {} more\n", grouped(count - failures.len() as u64));
    }
    let remedies: BTreeSet<&str> = failures.iter().filter_map(remedy).collect();
    remedies.into_iter().fold(text, |text, remedy| format!("{text}{remedy}\n"))
}

/// "120 calls (2 repeated), 6,120 tokens, cost 0.0153; 40 answers from the store"
pub(super) fn spent(spending: &Spending, priced: bool) -> String {
    let mut text = counted(spending.calls(), "call");
    if spending.retries() > 0 {
        text += &format!(" ({} repeated)", grouped(spending.retries()));
    }
    let tokens = spending.input_tokens() + spending.output_tokens();
    if tokens > 0 {
        let about = if spending.is_estimated() { "~" } else { "" };
        text += &format!(", {about}{}", counted(tokens, "token"));
        if priced {
            text += &format!(", cost {about}{}", amount(spending.money()));
        }
    }
    if spending.failures() > 0 {
        text += &format!("; {} failed", grouped(spending.failures()));
    }
    if spending.from_store() > 0 {
        text += &format!("; {} from the store", counted(spending.from_store(), "answer"));
    }
    text
}

/// Gives a function's error its exit code and advice, and leaves any other as it is.
pub(super) fn explain(
    functions: &Functions,
    error: anyhow::Error,
    stop_reason: Option<Error>,
) -> anyhow::Error {
    let Some(cause) = stop_reason.or_else(|| error.downcast_ref().cloned()) else { return error };
    let kept = kept(functions);
    let capped = |flag: &str, cap: String, detail: &str| {
        let way_on = if !functions.all().all(|function| function.is_stored()) {
            format!("To go on, run the command again with a higher {flag}.")
        } else if functions.session.spending().answers() == 0 {
            format!("No new answer came within the cap, so a rerun needs a higher {flag}.")
        } else {
            format!(
                "To go on, run the command again: the cap counts only new calls. Raise {flag} to \
                 get further at once."
            )
        };
        Exit::NotCertified.because(anyhow!(
            "stopped at the cap {flag} {cap}{detail}, so there is no result.{kept}\n{way_on}"
        ))
    };
    match cause {
        Error::CallCap(calls) => capped("--max-calls", calls.to_string(), ""),
        Error::SpendCap(money) => {
            let most = at_most(functions.session.refused_spend().unwrap_or(money));
            let detail = format!(", which one more call could have passed (it may cost {most})");
            capped("--max-spend", money.to_string(), &detail)
        }
        Error::Stopped => Exit::Interrupted.because(anyhow!("interrupted.{kept}")),
        Error::Start { .. } => Exit::BadInput.because(cause),
        Error::DamagedStore { .. } | Error::NewerStore { .. } => {
            Exit::BadInput.because(with_advice(cause))
        }
        Error::Store { .. } => with_advice(cause),
        _ => anyhow!("{:#}{kept}", with_advice(cause)),
    }
}

/// What has become of this run's answers, as lines to append.
fn kept(functions: &Functions) -> String {
    let (mut stored, mut lost) = (0, 0);
    for function in functions.all() {
        *(if function.is_stored() { &mut stored } else { &mut lost }) +=
            function.spending().answers();
    }
    let mut text = String::new();
    if let Some(store) = functions.store.as_ref().filter(|_| stored > 0) {
        let (answers, path) = (counted(stored, "new answer"), store.path().display());
        text += &format!("\nKept {answers} in {path}; a rerun repeats none of these calls.");
    }
    if lost > 0 {
        let answers = counted(lost, "answer");
        text += &format!("\nDid not keep {answers}; --cache PATH keeps them for a rerun.");
    }
    text
}
