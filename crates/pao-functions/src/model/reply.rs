//! Reads an HTTP response from a chat service, leniently, since "compatible" services differ.

use std::time::{Duration, SystemTime};

use reqwest::StatusCode;
use reqwest::header::HeaderMap;
use serde_json::Value as Json;

use super::faults::{self, Complaint, Kind};
use crate::error::{Cause, Remedy};

/// A reply of the model, whatever it says.
#[derive(Debug)]
pub(super) struct Completion {
    pub(super) content: String,
    pub(super) refusal: Option<String>,
    /// In lower case, and empty if there is none.
    pub(super) finish_reason: String,
    pub(super) usage: Option<Usage>,
    pub(super) has_reasoned: bool,
    pub(super) is_ollama: bool,
}

/// Tokens, as the service counts them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Usage {
    pub(super) input: u32,
    /// All that is billed as output, reasoning included.
    pub(super) output: u32,
    /// The part of that to which the service applies the limit.
    pub(super) limited: u32,
}

/// A request that brought no completion.
#[derive(Debug)]
pub(super) struct Failure {
    pub(super) kind: Kind,
    pub(super) remedy: Option<Remedy>,
    /// The service's own words are in here, and may echo the key.
    pub(super) problem: String,
    pub(super) retry_after: Option<Duration>,
    /// The model may have run, though its reply was lost.
    pub(super) may_be_billed: bool,
    pub(super) source: Option<Cause>,
}

impl Completion {
    pub(super) fn is_cut_short(&self) -> bool {
        faults::OUT_OF_TOKENS.contains(&self.finish_reason.as_str())
    }

    pub(super) fn is_filtered(&self) -> bool {
        faults::FILTERED.iter().any(|start| self.finish_reason.starts_with(start))
    }
}

impl Failure {
    pub(super) fn new(
        kind: Kind,
        remedy: Option<Remedy>,
        problem: String,
        may_be_billed: bool,
    ) -> Self {
        Self { kind, remedy, problem, retry_after: None, may_be_billed, source: None }
    }
}

pub(super) fn read(
    status: StatusCode,
    headers: &HeaderMap,
    body: &[u8],
    request: &Json,
) -> Result<Completion, Failure> {
    let json: Json = serde_json::from_slice(body).unwrap_or_default();
    // Gemini wraps its errors in a list.
    let json = json.get(0).unwrap_or(&json);
    let choice = &json["choices"][0];
    let error = [&json["error"], &choice["error"]].into_iter().find(|error| !error.is_null());
    if status.is_success()
        && error.is_none()
        && (choice["message"].is_object() || choice["finish_reason"].is_string())
    {
        let completion = completion(json, choice);
        if !faults::BROKEN_OFF.contains(&completion.finish_reason.as_str()) {
            return Ok(completion);
        }
        let problem = format!("the reply was broken off ({})", completion.finish_reason);
        return Err(Failure::new(Kind::Passing, Some(Remedy::Outage), problem, true));
    }
    let error = error.unwrap_or(json);
    let message = message(error, body);
    let label = [&error["code"], &error["type"]].into_iter().find_map(Json::as_str);
    let problem = format!(
        "HTTP {status}{}{}: {}",
        if status.is_success() { " without choices" } else { "" },
        label.map(|label| format!(" ({label})")).unwrap_or_default(),
        if message.trim().is_empty() { "no message" } else { &message }
    );
    let should_retry = header(headers, "x-should-retry").and_then(|word| word.parse().ok());
    let complaint = Complaint::new(true_status(status, error), error, &message, should_retry);
    let (kind, remedy) = complaint.judge(request);
    let may_be_billed = status.is_success() || remedy == Some(Remedy::MoreTokens);
    let retry_after = retry_after(headers, SystemTime::now()).or_else(|| retry_delay(error));
    Err(Failure { retry_after, ..Failure::new(kind, remedy, problem, may_be_billed) })
}

fn completion(json: &Json, choice: &Json) -> Completion {
    let message = &choice["message"];
    let content: String = match &message["content"] {
        Json::Array(parts) => parts.iter().filter_map(|part| part["text"].as_str()).collect(),
        content => content.as_str().unwrap_or_default().into(),
    };
    let text = |name: &str| message[name].as_str().filter(|text| !text.is_empty());
    let usage = usage(&json["usage"]);
    Completion {
        has_reasoned: text("reasoning_content").or(text("reasoning")).is_some()
            || content.trim_start().starts_with("<think>")
            || json["usage"]["completion_tokens_details"]["reasoning_tokens"].as_u64() > Some(0)
            || usage.is_some_and(|usage| usage.output > usage.limited),
        content,
        refusal: text("refusal").map(Into::into),
        finish_reason: choice["finish_reason"].as_str().unwrap_or_default().to_lowercase(),
        usage,
        is_ollama: json["system_fingerprint"] == "fp_ollama",
    }
}

fn usage(usage: &Json) -> Option<Usage> {
    let tokens = |name: &str| Some(usage[name].as_f64()? as u32);
    // Servers that do not count send zeros.
    let input = tokens("prompt_tokens").filter(|&tokens| tokens > 0)?;
    // xAI and Gemini count reasoning in the total alone.
    let rest = tokens("total_tokens").and_then(|total| total.checked_sub(input));
    let limited = tokens("completion_tokens");
    Some(Usage { input, output: limited.max(rest)?, limited: limited.unwrap_or(0) })
}

fn message(error: &Json, body: &[u8]) -> String {
    let Some(message) = error.as_str().or(error["message"].as_str()) else {
        return String::from_utf8_lossy(body).into();
    };
    // OpenRouter says only that its provider failed, and adds the provider's own words.
    match &error["metadata"]["raw"] {
        Json::Null => message.into(),
        Json::String(raw) => format!("{message}: {raw}"),
        raw => format!("{message}: {raw}"),
    }
}

/// A gateway that has already sent 200 puts the true status in the body.
fn true_status(status: StatusCode, error: &Json) -> u16 {
    match error["code"].as_u64().or_else(|| error["code"].as_str()?.parse().ok()) {
        _ if !status.is_success() => status.as_u16(),
        Some(code @ 400..600) => code as u16,
        _ if error["type"] == "invalid_request_error" => 400,
        _ if error["code"] == "invalid_request_error" => 400,
        _ => 500,
    }
}

/// Google's `RetryInfo`.
fn retry_delay(error: &Json) -> Option<Duration> {
    let delay = error["details"].as_array()?.iter().find_map(|d| d["retryDelay"].as_str())?;
    Duration::try_from_secs_f64(delay.strip_suffix('s')?.parse().ok()?).ok()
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
