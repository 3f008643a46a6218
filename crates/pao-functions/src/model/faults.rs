//! Whether a service's complaint concerns a row, a moment or the whole run.
//!
//! The status alone does not tell: an empty account is a 400 at Anthropic, a 402 at OpenRouter and
//! a 429 at OpenAI, and each of those statuses means something else too.

use serde_json::Value as Json;

use crate::error::Remedy;

/// Reasons for a reply's end: it reached a limit on tokens.
pub(super) const OUT_OF_TOKENS: [&str; 3] = ["length", "max_tokens", "model_length"];
/// The starts of others: a filter stopped it, which concerns the row.
pub(super) const FILTERED: [&str; 5] =
    ["content_filter", "refusal", "safety", "prohibited_content", "recitation"];
/// The rest: the service broke it off (OpenRouter, vLLM, DeepSeek), which concerns the moment.
pub(super) const BROKEN_OFF: [&str; 3] = ["error", "abort", "insufficient_system_resource"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// This request will never do, though others may.
    Row,
    /// Worth a retry.
    Passing,
    /// Worth a retry, with fewer requests at once.
    Busy,
    /// Worth a retry without this.
    Unsupported(Feature),
    /// The host that sent it is gone, which says nothing of the service.
    Lost,
    /// No request will do.
    Run,
}

/// A part of a request that it can do without.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Feature {
    MaxCompletionTokens,
    MaxTokens,
    Temperature,
    Schema,
    SystemMessage,
}

impl Feature {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::MaxCompletionTokens => "max_completion_tokens",
            Self::MaxTokens => "max_tokens",
            Self::Temperature => "temperature",
            Self::Schema => "response_format",
            Self::SystemMessage => "system",
        }
    }

    pub(super) fn is_in(self, request: &Json) -> bool {
        match self {
            Self::SystemMessage => request["messages"][0]["role"] == "system",
            _ => request.get(self.name()).is_some(),
        }
    }
}

/// It applies to these statuses, if one of its signs is in the error's codes or message. An empty
/// list asks for nothing.
struct Rule(&'static [u16], &'static [&'static str], Kind, Option<Remedy>);

const BAD_REQUEST: &[u16] = &[400, 422];
/// llama.cpp and other local servers answer 500 to some requests that they do not take.
const REFUSED: &[u16] = &[400, 404, 422, 500, 501];

/// The first rule that applies decides. The last ones go by the status alone.
#[rustfmt::skip]
const RULES: &[Rule] = {
    use Feature::*;
    use Kind::*;
    use Remedy::*;
    &[
        // Moderation comes first, since its message may quote the row.
        Rule(&[400, 403, 422, 451, 500], &[
            "content_filter", "responsibleaipolicyviolation", // Azure
            "content_policy_violation", "invalid_prompt", // OpenAI
            "flagged_input", "flagged", "moderation", // OpenRouter
        ], Row, None),
        Rule(&[], &[
            "context_length_exceeded", "string_above_max_length", // OpenAI, Azure
            "request too large", // OpenAI's 429 for more tokens than a whole minute allows
            "prompt is too long", "request_too_large", // Anthropic
            "exceeds the maximum number of tokens", // Gemini
            "maximum context length", "maximum model length", // vLLM, OpenRouter
            "exceed_context_size_error", "exceeds the available context", // llama.cpp
            "exceeds the context length", // Ollama
        ], Row, Some(Shorten)),
        Rule(BAD_REQUEST, &[
            "context limit", "context window", "context length", "too long",
        ], Row, Some(Shorten)),
        Rule(&[413], &[], Row, Some(Shorten)),
        Rule(&[400], &["could not finish the message"], Row, Some(MoreTokens)), // OpenAI
        Rule(REFUSED, &[
            "invalid_image", "image_parse_error", // OpenAI
            "failed to load image", "failed to process inputs", // llama.cpp, Ollama
            "json_validate_failed", // Groq
        ], Row, None),

        Rule(&[], &[
            "insufficient_quota", "billing_hard_limit", // OpenAI
            "credit balance is too low", "api usage limits", "has been disabled", // Anthropic
            "failed_precondition", // Gemini: the region, or no billing
        ], Run, Some(Account)),
        Rule(&[429], &["perday"], Run, Some(Later)), // Gemini, whatever wait it names
        Rule(&[], &[
            "invalid_api_key", "incorrect api key", // OpenAI, xAI
            "api_key_invalid", "api key not valid", "valid api key", "api key expired", // Gemini
        ], Run, Some(Key)),
        Rule(REFUSED, &[
            "only supported by certain models", // OpenAI
            "support image input", "support input audio", // OpenRouter
            "not a multimodal model", // vLLM
            "image input is not supported", "audio input is not supported", // llama.cpp
            "required for image input", "does not support multimodal", // Ollama
            "unknown variant `image_url`", // DeepSeek
        ], Run, Some(Media)),
        Rule(&[400, 422, 500], &[
            "model_not_found", "not a chat model", "invalid model", // OpenAI
            "unknown_model", "operationnotsupported", // Azure
            "unexpected model name", // Gemini
            "not a valid model", // OpenRouter
            "model not found", "model not exist", // xAI, DeepSeek
            "does not support chat", "requires more system memory", // Ollama
        ], Run, Some(Address)),
        Rule(BAD_REQUEST, &[
            "max_tokens is too large", // OpenAI, under either name
            "maximum allowed number of output tokens", // Anthropic
            "valid range of max_tokens", // DeepSeek
        ], Run, Some(FewerTokens)),
        Rule(BAD_REQUEST, &[
            "does not support thinking", "invalid reasoning value", // Ollama, of reasoning_effort
        ], Run, Some(Field)),

        Rule(REFUSED, &[
            "response_format", "response format", "schema", "structured output", "json mode",
            "grammar",
        ], Unsupported(Schema), None),
        Rule(BAD_REQUEST, &["max_completion_tokens"], Unsupported(MaxCompletionTokens), None),
        Rule(BAD_REQUEST, &["max_tokens"], Unsupported(MaxTokens), None),
        Rule(BAD_REQUEST, &["temperature"], Unsupported(Temperature), None),
        Rule(REFUSED, &[
            "does not support 'system'", // OpenAI
            "developer instruction is not enabled", // Gemini
            "system role not supported", "roles must alternate", // vLLM's and llama.cpp's templates
        ], Unsupported(SystemMessage), None),

        Rule(&[401], &[], Run, Some(Key)),
        Rule(&[402, 403], &[], Run, Some(Account)),
        Rule(&[429], &[], Busy, Some(Later)),
        Rule(&[503, 529], &[], Busy, Some(Later)),
        Rule(&[501], &[], Run, Some(Address)),
    ]
};

/// An error, as a service has sent it.
pub(super) struct Complaint<'a> {
    status: u16,
    /// Its codes and its message, in lower case.
    words: String,
    message: &'a str,
    /// The field of the request that it blames.
    param: Option<&'a str>,
    should_retry: Option<bool>,
}

impl<'a> Complaint<'a> {
    pub(super) fn new(
        status: u16,
        error: &'a Json,
        message: &'a str,
        should_retry: Option<bool>,
    ) -> Self {
        let fields = ["code", "type", "status", "param", "details", "innererror", "metadata"];
        let codes = fields.iter().filter_map(|&name| error.get(name)).map(Json::to_string);
        let words = codes.chain([message.into()]).collect::<Vec<_>>().join(" ").to_lowercase();
        Self { status, words, message, param: error["param"].as_str(), should_retry }
    }

    /// What it means for the `request` that it answers.
    pub(super) fn judge(&self, request: &Json) -> (Kind, Option<Remedy>) {
        let (kind, remedy) = match RULES.iter().find(|rule| self.meets(rule, request)) {
            Some(&Rule(_, [_, ..], kind, remedy)) => return (kind, remedy),
            Some(&Rule(_, [], kind, remedy)) => (kind, remedy),
            None => match self.status {
                400 | 422 if self.blames_a_field(request) => (Kind::Run, Some(Remedy::Field)),
                400 | 422 => (Kind::Row, None),
                408 | 409 | 500.. => (Kind::Passing, Some(Remedy::Outage)),
                _ => (Kind::Run, Some(Remedy::Address)),
            },
        };
        match (self.should_retry, kind) {
            (Some(true), Kind::Row | Kind::Run) => (Kind::Passing, remedy),
            (Some(false), Kind::Passing | Kind::Busy) => (Kind::Run, remedy),
            _ => (kind, remedy),
        }
    }

    fn meets(&self, Rule(statuses, signs, kind, _): &Rule, request: &Json) -> bool {
        (statuses.is_empty() || statuses.contains(&self.status))
            && (signs.is_empty() || signs.iter().any(|sign| self.words.contains(sign)))
            && !matches!(kind, Kind::Unsupported(feature) if !feature.is_in(request))
    }

    /// Whether it names a field that the user has added, which is the same for every row.
    fn blames_a_field(&self, request: &Json) -> bool {
        let words = || self.message.split(|c: char| !c.is_alphanumeric() && c != '_');
        let names = request.as_object().into_iter().flat_map(|fields| fields.keys());
        names.filter(|name| !["model", "messages"].contains(&name.as_str())).any(|name| {
            self.param.is_some_and(|param| param.split('.').next() == Some(name))
                || words().any(|word| word == name)
        })
    }
}
