//! The stand-in for a model that all systems call: it knows the truth, and counts.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::data::Data;
use crate::sql::stand_in::{Reply, StandIn};

/// As in the model that SWAN-AISQL embeds with by default.
const DIMENSIONS: usize = 384;

pub(super) struct Service {
    server: StandIn,
    calls: Arc<AtomicUsize>,
}

impl Service {
    pub(super) fn start(data: &Arc<Data>, latency: u64) -> Self {
        let (data, calls) = (Arc::clone(data), Arc::new(AtomicUsize::new(0)));
        let counter = Arc::clone(&calls);
        let server = StandIn::start(move |request| {
            if request.head.starts_with("POST /v1/embeddings ") {
                return embeddings(&request.body["input"]);
            }
            counter.fetch_add(1, SeqCst);
            chat(&data, &request.body).after(latency)
        });
        Self { server, calls }
    }

    /// Its base, which ends in `/v1`.
    pub(super) fn url(&self) -> String {
        self.server.url()
    }

    /// The requests so far, apart from those for embeddings.
    pub(super) fn calls(&self) -> usize {
        self.calls.load(SeqCst)
    }
}

fn chat(data: &Data, request: &Value) -> Reply {
    let Some(answer) = data.answer_prompt(&request["messages"].to_string()) else {
        return Reply::error(400, "the prompt must hold one known question and one known text");
    };
    match request.pointer("/response_format/json_schema/schema") {
        Some(schema) => Reply::saying(&instance(schema, answer).to_string()),
        None => Reply::answer(answer),
    }
}

/// The answer in the form that a JSON Schema asks for.
fn instance(schema: &Value, answer: bool) -> Value {
    match schema["properties"].as_object() {
        Some(fields) => {
            fields.iter().map(|(name, field)| (name.as_str(), instance(field, answer))).collect()
        }
        None if schema["type"] == "boolean" => answer.into(),
        None => if answer { "yes" } else { "no" }.into(),
    }
}

/// Unit vectors that tell texts apart, and say nothing of their answers.
fn embeddings(input: &Value) -> Reply {
    let texts = input.as_array().map_or(std::slice::from_ref(input), Vec::as_slice);
    let embed = |(index, text): (usize, &Value)| {
        let mut hasher = DefaultHasher::new();
        text.as_str().hash(&mut hasher);
        let mut rng = ChaCha8Rng::seed_from_u64(hasher.finish());
        let size = (DIMENSIONS as f32).sqrt().recip();
        let vector = (0..DIMENSIONS).map(|_| if rng.random() { size } else { -size });
        json!({"index": index, "embedding": vector.collect::<Vec<_>>()})
    };
    Reply::http(200, json!({"data": texts.iter().enumerate().map(embed).collect::<Vec<_>>()}))
}
