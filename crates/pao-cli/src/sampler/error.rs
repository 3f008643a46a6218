//! Why a sampler has no answer.

use std::time::Duration;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SamplerError {
    #[error("the sampler ended without answering ({0})")]
    Ended(String),
    #[error(
        "the sampler gave no answer in {0:.0?}. It must flush its output after each line; if it \
         is merely slow, raise --sampler-timeout"
    )]
    Silent(Duration),
    #[error("the sampler answered {answer:?}, but {problem}")]
    Nonsense { answer: String, problem: String },
    #[error("interrupted")]
    Interrupted,
}
