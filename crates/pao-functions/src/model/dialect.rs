//! Writes requests, leaving out what a model has turned out not to take.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde_json::{Value as Json, json};

use super::config::Model;
use super::faults::Feature;
use super::media::File;

/// What is to be said to the model.
pub(super) struct Message<'a> {
    /// Empty if there are none.
    pub(super) instructions: &'a str,
    pub(super) data: &'a str,
    pub(super) files: &'a [File],
    pub(super) schema: Option<&'a Json>,
    pub(super) max_tokens: u32,
}

#[derive(Debug, Default)]
pub(super) struct Dialect {
    /// For each [`Feature`].
    refuses: [AtomicBool; 5],
    /// Whether it takes `max_completion_tokens` without obeying it.
    ignores_limit: AtomicBool,
}

impl Dialect {
    /// The instructions and the data go in messages of their own, if the model allows.
    pub(super) fn request(&self, model: &Model, message: &Message<'_>) -> Json {
        let &Message { instructions, data, files, schema, max_tokens } = message;
        let mut messages = Vec::new();
        let mut text = data.to_owned();
        match instructions {
            "" => {}
            _ if self.takes(Feature::SystemMessage) => {
                messages.push(json!({"role": "system", "content": instructions}));
            }
            _ => text = format!("{instructions}\n\n{data}"),
        }
        let content: Json = match files {
            [] => text.into(),
            _ => files
                .iter()
                .map(File::part)
                .chain([json!({"type": "text", "text": text})])
                .collect(),
        };
        messages.push(json!({"role": "user", "content": content}));

        let mut request = serde_json::Map::new();
        request.insert("model".into(), model.name.as_str().into());
        request.insert("messages".into(), messages.into());
        request.insert(self.limit().name().into(), max_tokens.into());
        let format = schema.map(|schema| {
            let schema = json!({"name": "answer", "strict": true, "schema": schema});
            json!({"type": "json_schema", "json_schema": schema})
        });
        for (feature, value) in [(Feature::Temperature, Some(0.into())), (Feature::Schema, format)]
        {
            if let Some(value) = value.filter(|_| self.takes(feature)) {
                request.insert(feature.name().into(), value);
            }
        }
        for (name, value) in &model.fields {
            match value {
                Json::Null => request.shift_remove(name),
                value => request.insert(name.clone(), value.clone()),
            };
        }
        request.into()
    }

    /// Leaves the feature out of all later requests, if that can be done.
    pub(super) fn do_without(&self, model: &Model, feature: Feature) -> bool {
        if feature != Feature::SystemMessage && model.fields.contains_key(feature.name()) {
            return false;
        }
        self.refuses[feature as usize].store(true, Relaxed);
        match feature {
            // No request goes without a limit.
            Feature::MaxCompletionTokens | Feature::MaxTokens => self.takes(self.limit()),
            _ => true,
        }
    }

    /// Sends the limit under its older name from now on.
    pub(super) fn limit_is_ignored(&self) {
        self.ignores_limit.store(true, Relaxed);
    }

    fn limit(&self) -> Feature {
        let prefers_old = self.ignores_limit.load(Relaxed) && self.takes(Feature::MaxTokens);
        if prefers_old || !self.takes(Feature::MaxCompletionTokens) {
            Feature::MaxTokens
        } else {
            Feature::MaxCompletionTokens
        }
    }

    fn takes(&self, feature: Feature) -> bool {
        !self.refuses[feature as usize].load(Relaxed)
    }
}
