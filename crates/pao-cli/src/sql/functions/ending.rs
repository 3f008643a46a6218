//! How a run closes: the summary of what it spent and, if it was cut short, how to go on.

use anyhow::anyhow;
use pao_functions::{Error, Function, Spending};

use super::{AI_FILTER, Functions};
use crate::exit::Exit;
use crate::render::numbers::{amount, counted, grouped};

/// More functions than this get no lines of their own, as when questions come from a column.
const MOST_LINES: usize = 20;

pub(super) fn summary(functions: &Functions) -> String {
    let programs = functions.programs.iter().map(|f| (f.name().to_owned(), f.spending()));
    let questions = functions.questions().into_iter();
    let questions = questions.map(|f| (format!("{AI_FILTER}({:?}, …)", f.name()), f.spending()));
    let used: Vec<_> = programs.chain(questions).filter(|f| f.1 != Spending::default()).collect();

    let priced = functions.prices.is_some();
    let mut text = format!("Spent: {}.", spent(&functions.session.spending(), priced));
    if (2..=MOST_LINES).contains(&used.len()) {
        for (name, spending) in used {
            text += &format!("\n  {name}: {}", spent(&spending, priced));
        }
    }
    text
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
        Exit::NotCertified.because(anyhow!(
            "stopped at the cap {flag} {cap}{detail}, so there is no result.{kept}\n\
             To go on, run the command again{}.",
            if is_all_stored(functions) {
                format!(": the cap counts only new calls. Raise {flag} to get further at once")
            } else {
                format!(" with a higher {flag}")
            }
        ))
    };
    match cause {
        Error::CallCap(calls) => capped("--max-calls", calls.to_string(), ""),
        Error::SpendCap(money) => {
            capped("--max-spend", money.to_string(), ", which one more call could have passed")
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

/// Adds the flags that may help, which the library does not know.
pub(super) fn with_advice(error: Error) -> anyhow::Error {
    let first = match &error {
        Error::KeepsFailing { source, .. } => source,
        error => error,
    };
    let advice = match first {
        Error::Hung { .. } => "If it is only slow, raise --call-timeout.",
        Error::TokenLimit { .. } => "A model that reasons needs a higher --llm-max-tokens.",
        Error::Unclear { .. } | Error::Rejected { .. } => {
            "Reword the question, shorten the values, or leave that row out."
        }
        Error::Service { problem, .. } if problem.starts_with("HTTP 401") => {
            "The key is read from OPENAI_API_KEY."
        }
        Error::Service { problem, .. } if problem.starts_with("HTTP 404") => {
            "Check --llm-model, and that --llm-url is the base URL, ending in /v1."
        }
        Error::Service { problem, .. } if problem.starts_with("timed out") => {
            "If it is only slow, raise --call-timeout."
        }
        Error::Store { .. } | Error::DamagedStore { .. } | Error::NewerStore { .. } => {
            "Name another file with --cache, or do without one with --no-cache."
        }
        _ => return error.into(),
    };
    anyhow!("{:#}\n{advice}", anyhow::Error::from(error))
}

/// What has become of this run's answers, as lines to append.
fn kept(functions: &Functions) -> String {
    let (mut stored, mut lost) = (0, 0);
    for function in all(functions) {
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

fn is_all_stored(functions: &Functions) -> bool {
    all(functions).all(|function| function.is_stored())
}

fn all(functions: &Functions) -> impl Iterator<Item = Function> {
    functions.programs.iter().cloned().chain(functions.questions())
}
