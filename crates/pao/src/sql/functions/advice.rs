//! The flags that may help with an error, which the library does not know.

use anyhow::anyhow;
use pao_functions::{Error, Remedy};

pub(super) fn with_advice(error: Error) -> anyhow::Error {
    let lines = advice(&error);
    if lines.is_empty() {
        return error.into();
    }
    anyhow!("{:#}\n{}", anyhow::Error::from(error), lines.join(" "))
}

fn advice(error: &Error) -> Vec<&'static str> {
    let way_on = match error {
        Error::TooManyFailures { .. } => Some("To let more rows be NULL, raise --max-errors."),
        _ if !error.ends_run() => Some("With --on-error null, such a row gets NULL instead."),
        _ => None,
    };
    remedy(error).into_iter().chain(way_on).collect()
}

/// What would mend the cause.
pub(super) fn remedy(error: &Error) -> Option<&'static str> {
    Some(match (error, error.remedy()) {
        (Error::KeepsFailing { source, .. } | Error::TooManyFailures { source, .. }, _) => {
            return remedy(source);
        }
        (Error::Unclear { .. }, _) | (Error::Rejected { .. }, None) => {
            "Reword the question, change the values, or leave that row out."
        }
        (Error::Rejected { .. }, Some(Remedy::Outage)) => "A rerun asks about it again.",
        (Error::Store { .. } | Error::DamagedStore { .. } | Error::NewerStore { .. }, _) => {
            "Name another file with --cache, or do without one with --no-cache."
        }
        (Error::Unpriced { .. }, _) => "Give them with --llm-price NAME=INPUT,OUTPUT.",
        (_, remedy) => match remedy? {
            Remedy::Key => {
                "The key is read from OPENAI_API_KEY. For Azure, add --llm-key-header api-key."
            }
            Remedy::Address => {
                "Check that the service runs, that --llm-url is its base URL, ending in /v1, and \
                 that it has the model that --llm-model or model => names."
            }
            Remedy::Account => {
                "No run gets further until the account behind OPENAI_API_KEY has credit, and may \
                 use this model."
            }
            Remedy::Later => {
                "Run the command again when the service allows. --llm-rpm and --llm-tpm keep a \
                 run within its limits for a minute."
            }
            Remedy::Outage => {
                "Run the command again later, or raise --llm-retries. If only this row fails, \
                 --on-error null passes over it."
            }
            Remedy::Patience => "If it is only slow, raise --call-timeout.",
            Remedy::MoreTokens => "Raise --llm-max-tokens; a model that reasons needs thousands.",
            Remedy::FewerTokens => "Lower --llm-max-tokens.",
            Remedy::Field => "Correct or remove the --llm-field that the service names.",
            Remedy::Media => "Name a model that takes such files, with --llm-model or model =>.",
            Remedy::Shorten => {
                "Shorten the values, as with left(text, 2000), or give the model a longer context."
            }
            _ => return None,
        },
    })
}
