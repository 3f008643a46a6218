//! Reads a model's text as the answer to a task, where it is a clear one.
//!
//! The text may follow the schema, or be plain: many services ignore a schema without a word.

use std::collections::BTreeMap;

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::prose::{clauses, explanation, is_markup, words};
use super::task::Shape;
use crate::value::Value;

/// What a model may put before its answer, as a JSON key or followed by a colon.
const HEADINGS: [&str; 6] = ["answer", "label", "score", "category", "rating", "classification"];

/// `cut_short` says that the text ended at the token limit.
pub(super) fn read(shape: &Shape, text: &str, cut_short: bool) -> Option<Value> {
    let text = without_reasoning(text)?.trim();
    let (bare, is_whole) = unwrapped(text);
    let may_go_on = cut_short && !is_whole;
    match shape {
        Shape::Filter(_) => yes_or_no(&bare, may_go_on).map(Value::Boolean),
        Shape::Classify { labels, .. } => {
            label(labels, &bare, may_go_on).map(|label| Value::Text(label.as_str().into()))
        }
        Shape::Score { low, high, .. } => {
            let score = number(&bare, *high, may_go_on)?;
            (*low..=*high).contains(&score).then_some(Value::Double(score))
        }
        Shape::Extract(names) => fields(names, text).map(|fields| Value::Fields(fields.into())),
        Shape::Complete => (!text.is_empty() && !cut_short).then(|| Value::Text(text.into())),
    }
}

/// Some local servers leave a model's reasoning in front of its answer. `None` if it never ends.
pub(super) fn without_reasoning(text: &str) -> Option<&str> {
    match text.trim_start().strip_prefix("<think>") {
        Some(thinking) => Some(thinking.split_once("</think>")?.1),
        None => Some(text),
    }
}

/// The one value in a fence or in JSON, or else the text. Also whether JSON shows it to be whole.
fn unwrapped(text: &str) -> (String, bool) {
    let fenced = text.strip_prefix("```").and_then(|rest| rest.strip_suffix("```"));
    let text = fenced.map_or(text, |code| code.split_once('\n').map_or(code, |(_, body)| body));
    let json: Json = serde_json::from_str(text).unwrap_or_default();
    let value = match &json {
        Json::Object(fields) if fields.len() == 1 => fields.values().next(),
        Json::Object(fields) => HEADINGS.iter().find_map(|&heading| fields.get(heading)),
        Json::Array(values) if values.len() == 1 => values.first(),
        Json::String(_) => Some(&json),
        _ => None,
    };
    match value {
        Some(Json::String(text)) => (text.clone(), true),
        Some(value) => (value.to_string(), true),
        None => (text.into(), false),
    }
}

/// In lower case, from where the answer itself starts.
fn opening(text: &str) -> String {
    let text = text.to_lowercase();
    let text = text.trim_start_matches(is_markup);
    let after = |heading: &&str| {
        let rest = text.strip_prefix("the ").unwrap_or(text).strip_prefix(heading)?;
        let rest = rest.trim_start_matches(is_markup);
        rest.strip_prefix(':').or_else(|| rest.strip_prefix("is:")).or(rest.strip_prefix("is "))
    };
    HEADINGS.iter().find_map(after).unwrap_or(text).trim_start_matches(is_markup).into()
}

fn yes_or_no(text: &str, cut_short: bool) -> Option<bool> {
    let text = opening(text);
    let (truth, rest) = [("yes", true), ("no", false), ("true", true), ("false", false)]
        .into_iter()
        .find_map(|(word, truth)| Some((truth, text.strip_prefix(word)?)))?;
    // Within a clause "no" is an ordinary word, as in "there is no doubt".
    let turns = |clause: Vec<&str>| match truth {
        true => clause.ends_with(&["no"]) || clause == ["false"],
        false => clause.contains(&"yes") || clause == ["true"],
    };
    (!clauses(&explanation(rest, cut_short)?).any(turns)).then_some(truth)
}

fn label<'a>(labels: &'a [String], text: &str, cut_short: bool) -> Option<&'a String> {
    if let Some(exact) = labels.iter().find(|label| *label == text && !cut_short) {
        return Some(exact);
    }
    let text = opening(text);
    let lowered: Vec<String> = labels.iter().map(|label| label.trim().to_lowercase()).collect();
    // Of "good" and "good, not great", the longer is meant where both fit.
    let fitting = lowered.iter().enumerate().filter(|(_, label)| text.starts_with(*label));
    let (index, chosen) = fitting.max_by_key(|(_, label)| label.len())?;
    let rest = &text[chosen.len()..];
    let explanation = explanation(rest, cut_short)?;
    let said = words(&explanation);
    let is_rival = |(other, label): (usize, &String)| {
        let rival = words(label);
        let is_named = !rival.is_empty() && said.windows(rival.len()).any(|part| part == rival);
        // "A" is a word too, so it counts only as a clause of its own.
        let is_named = is_named && (label != "a" || clauses(&explanation).any(|c| c == rival));
        other != index && (label == chosen || is_named || (cut_short && label.starts_with(&text)))
    };
    let goes_on = rest.chars().nth(1).is_some_and(|c| c.is_ascii_digit());
    (!goes_on && !lowered.iter().enumerate().any(is_rival)).then_some(&labels[index])
}

fn number(text: &str, high: f64, cut_short: bool) -> Option<f64> {
    let text = opening(text).replace('−', "-");
    let (score, rest) = leading_number(&text)?;
    let scale = ["/", "out of"].iter().find_map(|word| rest.trim_start().strip_prefix(word));
    let rest = match scale {
        Some(scale) => leading_number(scale.trim_start()).filter(|(top, _)| *top == high)?.1,
        None => rest,
    };
    // Another number may be a second opinion, or the rest of this one, as in "0,5" and "3 - 4".
    let has_another = explanation(rest, cut_short)?.contains(|c: char| c.is_ascii_digit());
    let may_go_on = cut_short && rest == ".";
    (!has_another && !may_go_on).then_some(score)
}

fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !"+-.e".contains(c)).unwrap_or(text.len());
    let digits = text[..end].trim_end_matches(|c: char| !c.is_ascii_digit());
    Some((digits.parse().ok()?, &text[digits.len()..]))
}

/// From the one JSON object in the text. A value that is no string is kept as it was written.
fn fields(names: &[String], text: &str) -> Option<Vec<Option<String>>> {
    let object = text.get(text.find('{')?..=text.rfind('}')?)?;
    let object: BTreeMap<String, &RawValue> = serde_json::from_str(object).ok()?;
    let fold = |name: &str| name.to_lowercase().replace([' ', '-'], "_");
    let find = |name: &String| {
        let alike = |(key, _): &(&String, _)| !names.contains(key) && fold(key) == fold(name);
        object.get(name).or_else(|| Some(object.iter().find(alike)?.1))
    };
    let values: Vec<_> = names.iter().map(find).collect();
    if !object.is_empty() && values.iter().all(Option::is_none) {
        return None;
    }
    let text = |raw: &&RawValue| match serde_json::from_str::<Option<String>>(raw.get()) {
        Ok(text) => text.filter(|text| !text.trim().is_empty()),
        Err(_) => Some(raw.get().to_owned()),
    };
    Some(values.into_iter().map(|value| value.and_then(text)).collect())
}

#[cfg(test)]
#[rustfmt::skip]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_reads(shape: &Shape, expected: Option<Value>, texts: &[&str]) {
        for text in texts {
            assert_eq!(read(shape, text, false), expected, "{text}");
        }
    }

    #[test]
    fn a_clear_yes_or_no_is_read() {
        let yes = [
            "yes", " Yes.\n", "YES!", "**Yes**", "\"yes\"", "Yes, it is angry.", "true",
            "Yes - the customer is angry.", "Yes. The customer cannot log in.", "Yes—very.",
            "Yes: there is no doubt.", "Yes (angry)", "Answer: yes", "The answer is **yes**.",
            "Yes. She is unable to pay, but stays polite, and might cancel.",
            "Yes. He asks \"Why? No!\" twice.", "Yes, the customer does not know the password.",
            r#"{"answer": "yes"}"#, r#"{"result": true}"#, "```json\n{\"answer\": \"Yes\"}\n```",
        ];
        assert_reads(&Shape::Filter(None), Some(Value::Boolean(true)), &yes);
        let no = [
            "no", "No.", "`no`", "No\r\n\r\nIt is calm.", "<think>yes?</think>\n\nNo",
            "No; it is praise.", "No, it cannot be called angry.",
            r#"{"why": "calm", "answer": false}"#,
        ];
        assert_reads(&Shape::Filter(None), Some(Value::Boolean(false)), &no);
    }

    #[test]
    fn all_else_is_no_yes_or_no() {
        let unclear = [
            "", "maybe", "Not sure", "None", "No idea", "Nobody knows", "yesterday", "yes/no",
            "Yes and no", "Yes, no", "Yes?", "No. Wait, yes.", "No, I can’t answer that.",
            "Yes, but only in part", "I would say yes", "no-one", "<think>yes", "1",
            "Yes - or no", "No; it depends.", "Yes, it might be.", "No: not enough information.",
            "Yes. It is angry. However, it may be a joke.", "Yes, it is angry, but I'm not sure.",
            "No, this cannot be determined.", r#"{"answer": null}"#, r#"{"answer": "ye"#,
        ];
        assert_reads(&Shape::Filter(None), None, &unclear);
    }

    #[test]
    fn a_label_is_given_as_the_query_spells_it() {
        let labels = ["Good", "good, not great", "not good", "C", "C++", "1"].map(String::from);
        let shape = Shape::Classify { labels: labels.into(), instruction: None };
        let text = |label: &str| Some(Value::Text(label.into()));
        let good = ["Good", "good.", "**GOOD**", "Label: good", "Good - it is fun.", r#"["good"]"#];
        assert_reads(&shape, text("Good"), &good);
        assert_reads(&shape, text("good, not great"), &["Good, not great."]);
        assert_reads(&shape, text("not good"), &[r#"{"label": "not good"}"#]);
        assert_reads(&shape, text("C++"), &["c++"]);
        assert_reads(&shape, text("1"), &["1", r#"{"label": 1}"#]);
        let unclear = ["", "bad", "goodness", "Good or C", "Good, C", "C#", "1.5", "Good, maybe"];
        assert_reads(&shape, None, &unclear);
    }

    #[test]
    fn a_score_is_one_number_in_its_range() {
        let shape = Shape::Score { rubric: String::new(), low: -1.0, high: 5.0 };
        let four = [
            "4", "4.0", "4.", "**4**", "Score: 4", "4/5", "4 out of 5.", "4 - well made", "0.4e1",
            r#"{"score": 4}"#, r#"{"score": "4"}"#,
        ];
        assert_reads(&shape, Some(Value::Double(4.0)), &four);
        assert_reads(&shape, Some(Value::Double(-0.5)), &["-0.5", "−.5"]);
        let unclear =
            ["", "high", "6", "-2", "NaN", "inf", "4/10", "3-4", "3 - 4", "3 or 4", "0,5", "4%"];
        assert_reads(&shape, None, &unclear);
    }

    #[test]
    fn fields_are_texts_and_absent_ones_are_null() {
        let shape = Shape::Extract(vec!["first name".into(), "total".into()]);
        let both = |a: Option<&str>, b: Option<&str>| {
            Some(Value::Fields([a, b].map(|field| field.map(String::from)).into()))
        };
        let full = [
            r#"{"first name": "Zoë", "total": "1.50"}"#,
            "Here it is:\n```json\n{\"total\": 1.50, \"First_Name\": \"Zoë\", \"x\": 1}\n```",
        ];
        assert_reads(&shape, both(Some("Zoë"), Some("1.50")), &full);
        assert_reads(&shape, both(None, None), &["{}", r#"{"total": null, "first name": ""}"#]);
        let unclear = ["Zoë", r#"{"error": "no"}"#, r#"{"total": 1} {"total": 2}"#, "} {"];
        assert_reads(&shape, None, &unclear);
    }

    #[test]
    fn what_may_have_been_cut_is_no_answer() {
        let score = Shape::Score { rubric: String::new(), low: 0.0, high: 1.0 };
        let labels = Shape::Classify { labels: vec!["good".into()], instruction: None };
        for (shape, text) in [
            (&Shape::Filter(None), "No"),
            (&score, "0"),
            (&score, "0."),
            (&labels, "good"),
            (&Shape::Complete, "It was"),
            (&Shape::Complete, r#""A whole string""#),
        ] {
            assert_eq!(read(shape, text, true), None, "{text}");
        }
        for text in ["No. The review pra", "{\"answer\": \"no\"}\n\n\n"] {
            assert_eq!(read(&Shape::Filter(None), text, true), Some(Value::Boolean(false)));
        }
    }
}
