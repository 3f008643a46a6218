//! How a run closes: the summary of what it spent and, if it was cut short, how to go on.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow};
use pao_functions::{Cause, Error, Function, Spending};

use super::advice::{remedy, with_advice};
use super::registry::Functions;
use crate::error::ErrorKind;
use crate::sql::progress::spent;
use pao_report::numbers::{at_most, counted, grouped};
use pao_report::printable;

/// More functions than this get no lines of their own, as when questions come from a column.
const MOST_LINES: usize = 20;

impl Functions {
    /// Runs all work that may call a function, until it ends or is stopped. However that is, the
    /// calls under way are stored and the programs ended.
    pub(crate) async fn supervise<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let result = tokio::select! {
            result = work => result,
            () = self.control.stopped() => Err(Error::Stopped.into()),
        };
        let stop_reason = self.session.stop_reason().cloned();
        self.session.close().await?;
        result.map_err(|error| explain(self, error, stop_reason))
    }

    /// What was spent, unless that is no news.
    pub(crate) fn spent(&self, has_result: bool) -> Option<String> {
        let is_news = has_result || self.session.spending() != Spending::default();
        (self.any() && is_news).then(|| summary(self))
    }

    /// A warning that lists the calls which gave NULL.
    pub(crate) fn failures(&self) -> Option<String> {
        Some(failures(self).trim_end().to_owned()).filter(|text| !text.is_empty())
    }
}

fn summary(functions: &Functions) -> String {
    let used: Vec<_> = functions.all().filter(|f| f.spending() != Spending::default()).collect();
    let is_priced = |function: &Function| function.token_prices().is_some();
    let any_priced = used.iter().any(is_priced);

    let mut text = format!("Spent: {}.", spent(&functions.session.spending(), any_priced));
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

/// Gives a function's error its kind and advice, and leaves any other as it is.
fn explain(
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
        ErrorKind::Cap.because(anyhow!(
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
        Error::Stopped => ErrorKind::Interrupted.because(anyhow!("interrupted.{kept}")),
        Error::Start { .. } => ErrorKind::BadInput.because(cause),
        Error::DamagedStore { .. } | Error::NewerStore { .. } => {
            ErrorKind::BadInput.because(with_advice(cause))
        }
        Error::Store { .. } => with_advice(cause),
        _ => {
            let raised = raised(&cause);
            let message = format!("{:#}{kept}", with_advice(cause));
            crate::error::Error::new(ErrorKind::Failed, message).caused_by(raised).into()
        }
    }
}

/// The error of a closure, if that is the cause.
fn raised(error: &Error) -> Option<Cause> {
    match error {
        Error::KeepsFailing { source, .. } | Error::TooManyFailures { source, .. } => {
            raised(source)
        }
        Error::Raised { cause, .. } => Some(cause.clone()),
        _ => None,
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
        let remedy = if functions.has_closures() {
            "a version and a cache keep"
        } else {
            "--cache PATH keeps"
        };
        text += &format!("\nDid not keep {answers}; {remedy} them for a rerun.");
    }
    text
}
