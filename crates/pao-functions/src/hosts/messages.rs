//! What a session and a host say to each other. No request can name a command, a URL or a file.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::spending::Cost;
use crate::store::{Answer, Fingerprint, Key};
use crate::types::Type;

/// The first message on a line.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    Describe,
    /// Starts the program of this name, until the line is dropped.
    Start(String),
    /// Posts a chat request.
    Chat(Json),
    /// Asks Ollama about a model.
    Show(Json),
    /// Visits the answers of a function, which are of this type.
    Shelf(Subject, String, Visit),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) jobs: Option<usize>,
    pub(crate) max_calls: Option<u64>,
    pub(crate) max_spend: Option<f64>,
    /// By name: the type, the fingerprint, and whether its answers are stored.
    pub(crate) programs: BTreeMap<String, (String, Fingerprint, bool)>,
    pub(crate) model: Option<Served>,
}

/// A host's model, without its key or the query of its URL.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Served {
    pub(crate) shown_url: String,
    pub(crate) endpoint: Fingerprint,
    pub(crate) name: String,
    pub(crate) fields: BTreeMap<String, Json>,
    pub(crate) max_tokens: Option<u32>,
    pub(crate) retries: u32,
    pub(crate) requests_per_minute: Option<NonZeroU64>,
    pub(crate) tokens_per_minute: Option<NonZeroU64>,
    pub(crate) prices: BTreeMap<String, (f64, f64)>,
    pub(crate) is_stored: bool,
}

/// A function, as far as the session knows it. A host adds its own command or URL.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Subject {
    Program(String),
    /// The model's name, the instructions and the extra fields.
    Task(Vec<String>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Visit {
    LookUp(Vec<Key>),
    Put(Vec<Kept>),
    Discard,
}

/// An answer, with its value as JSON text.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Kept(Key, String, Cost);

impl Description {
    pub(crate) fn stores(&self, subject: &Subject) -> bool {
        match subject {
            Subject::Program(name) => self.programs.get(name).is_some_and(|program| program.2),
            Subject::Task(_) => self.model.as_ref().is_some_and(|model| model.is_stored),
        }
    }
}

impl Kept {
    pub(crate) fn of(answer: &Answer) -> Option<Self> {
        Some(Self(answer.key, serde_json::to_string(&answer.value).ok()?, answer.cost))
    }

    pub(crate) fn answer(&self, returns: Type) -> Option<Answer> {
        Some(Answer { key: self.0, value: returns.read(self.1.as_bytes())?, cost: self.2 })
    }
}
