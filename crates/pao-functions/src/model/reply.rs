//! Reads an HTTP response from a chat service, leniently, since "compatible" services differ.

use std::time::{Duration, SystemTime};

use reqwest::StatusCode;
use reqwest::header::HeaderMap;
use serde_json::Value as Json;

use crate::Cause;

/// A reply of the model, whatever it says.
#[derive(Debug)]
pub(super) struct Completion {
    pub(super) content: String,
    pub(super) refusal: Option<String>,
    pub(super) finish_reason: Option<String>,
    /// Input and output tokens. The latter already include the reasoning.
    pub(super) usage: Option<(u32, u32)>,
}

/// A request that brought no completion.
#[derive(Debug)]
pub(super) struct Failure {
    pub(super) kind: Kind,
    /// The service's own words are in here, and may echo the key.
    pub(super) problem: String,
    pub(super) retry_after: Option<Duration>,
    /// The model may have run, though its reply was lost.
    pub(super) may_be_billed: bool,
    pub(super) source: Option<Cause>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Worth a retry.
    Passing,
    /// Worth a retry, with fewer requests at once.
    Busy,
    /// The service does not take this optional parameter.
    Unsupported(Parameter),
    /// This request will never do, though others may.
    Rejected,
    /// No request will do.
    Final,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Parameter {
    MaxCompletionTokens,
    Temperature,
}

impl Parameter {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::MaxCompletionTokens => "max_completion_tokens",
            Self::Temperature => "temperature",
        }
    }
}

impl Failure {
    pub(super) fn new(kind: Kind, problem: String, may_be_billed: bool) -> Self {
        Self { kind, problem, retry_after: None, may_be_billed, source: None }
    }
}

pub(super) fn read(
    status: StatusCode,
    headers: &HeaderMap,
    body: &[u8],
) -> Result<Completion, Failure> {
    let json: Json = serde_json::from_slice(body).unwrap_or_default();
    let choice = &json["choices"][0];
    if status.is_success() && choice["message"].is_object() && json["error"].is_null() {
        return Ok(completion(choice, &json["usage"]));
    }
    let json = json.get(0).unwrap_or(&json);
    let error = json.get("error").filter(|error| !error.is_null()).unwrap_or(json);
    let message = match error.as_str().or(error["message"].as_str()) {
        Some(message) => message.into(),
        None => String::from_utf8_lossy(body),
    };
    let label = [&error["code"], &error["type"]].into_iter().find_map(Json::as_str);
    let problem = format!(
        "HTTP {status}{}{}: {}",
        if status.is_success() { " without choices" } else { "" },
        label.map(|label| format!(" ({label})")).unwrap_or_default(),
        if message.trim().is_empty() { "no message" } else { &message }
    );
    let kind = classify(status, header(headers, "x-should-retry"), error, &message);
    let failure = Failure::new(kind, problem, status.is_success());
    Err(Failure { retry_after: retry_after(headers, SystemTime::now()), ..failure })
}

fn completion(choice: &Json, usage: &Json) -> Completion {
    let message = &choice["message"];
    let content = match &message["content"] {
        Json::Array(parts) => parts.iter().filter_map(|part| part["text"].as_str()).collect(),
        content => content.as_str().unwrap_or_default().into(),
    };
    let tokens = |name: &str| u32::try_from(usage[name].as_u64()?).ok();
    // Servers that do not count send zeros.
    let input = tokens("prompt_tokens").filter(|&tokens| tokens > 0);
    Completion {
        content,
        refusal: message["refusal"].as_str().filter(|text| !text.is_empty()).map(Into::into),
        finish_reason: choice["finish_reason"].as_str().map(Into::into),
        usage: input.zip(tokens("completion_tokens")),
    }
}

fn classify(status: StatusCode, should_retry: Option<&str>, error: &Json, message: &str) -> Kind {
    let is = |label: &str| error["type"] == label || error["code"] == label;
    if is("insufficient_quota") {
        return Kind::Final;
    }
    // A gateway that has already sent 200 puts the true status in the body.
    let code = error["code"].as_u64().or_else(|| error["code"].as_str()?.parse().ok());
    let status = match code {
        _ if !status.is_success() => status.as_u16().into(),
        Some(code @ 400..600) => code,
        _ if is("invalid_request_error") => 400,
        _ => 500,
    };
    let kind = match status {
        429 | 503 => Kind::Busy,
        408 | 409 | 500.. => Kind::Passing,
        _ if is("model_not_found") || is("invalid_api_key") => Kind::Final,
        400 | 413 | 422 => unsupported(error, message).map_or(Kind::Rejected, Kind::Unsupported),
        _ => Kind::Final,
    };
    match (should_retry, kind) {
        (Some("true"), Kind::Rejected | Kind::Final) => Kind::Passing,
        (Some("false"), Kind::Passing | Kind::Busy) => Kind::Final,
        _ => kind,
    }
}

fn unsupported(error: &Json, message: &str) -> Option<Parameter> {
    let message = message.to_lowercase();
    let signs = ["support", "unknown", "unrecognized", "unexpected", "extra", "not allowed"];
    [Parameter::MaxCompletionTokens, Parameter::Temperature]
        .into_iter()
        .find(|parameter| error["param"] == parameter.name() || message.contains(parameter.name()))
        .filter(|_| signs.iter().any(|sign| message.contains(sign)))
}

fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let number = |name, unit: f64| {
        Duration::try_from_secs_f64(header(headers, name)?.parse::<f64>().ok()? * unit).ok()
    };
    let date = |name| httpdate::parse_http_date(header(headers, name)?).ok();
    number("retry-after-ms", 1e-3).or_else(|| number("retry-after", 1.0)).or_else(|| {
        // The service's own clock, where it shows it, is the one that its date refers to.
        Some(date("retry-after")?.duration_since(date("date").unwrap_or(now)).unwrap_or_default())
    })
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_are_read_in_every_form() {
        let now = httpdate::parse_http_date("Wed, 21 Oct 2026 07:28:00 GMT").unwrap();
        let later = "Wed, 21 Oct 2026 07:28:30 GMT";
        let wait = |pairs: &[(&'static str, &str)]| {
            let headers = pairs.iter().map(|(k, v)| (k.parse().unwrap(), v.parse().unwrap()));
            retry_after(&headers.collect(), now).map(|wait| wait.as_millis())
        };
        assert_eq!(wait(&[("retry-after", "2")]), Some(2000));
        assert_eq!(wait(&[("retry-after", "0.25")]), Some(250));
        assert_eq!(wait(&[("retry-after", "2"), ("retry-after-ms", "125")]), Some(125));
        assert_eq!(wait(&[("retry-after", "2"), ("retry-after-ms", "soon")]), Some(2000));
        assert_eq!(wait(&[("retry-after", later)]), Some(30_000));
        let skewed = [("retry-after", later), ("date", "Wed, 21 Oct 2026 07:28:20 GMT")];
        assert_eq!(wait(&skewed), Some(10_000));
        assert_eq!(wait(&[("retry-after", "Wed, 21 Oct 2026 07:00:00 GMT")]), Some(0));
        for nonsense in ["-1", "NaN", "inf", "1e400", ""] {
            assert_eq!(wait(&[("retry-after", nonsense)]), None, "{nonsense}");
        }
    }
}
