//! How values travel between the server and pao: as the text of a row, or as a digest of that.

use crate::error::UNANSWERED;
use crate::syntax::literal;

/// The text of a row of these values. It tells apart all that a function can, such as `1.0` and
/// `1.00`, and each value reads back from it.
pub(super) fn record(values: &[String]) -> String {
    format!("CAST(ROW({}) AS pg_catalog.text)", values.join(", "))
}

pub(super) fn json(values: &[String]) -> String {
    format!("CAST(pg_catalog.json_build_array({}) AS pg_catalog.text)", values.join(", "))
}

/// 120 bits of a text's SHA-256.
pub(super) fn digest(text: &str) -> String {
    format!(
        "pg_catalog.encode(pg_catalog.substr(pg_catalog.sha256(pg_catalog.textsend({text})), 1, 15), 'base64')"
    )
}

pub(super) fn has_nulls(values: &[String]) -> String {
    match values {
        [] => "false".into(),
        _ => format!("pg_catalog.num_nulls({}) > 0", values.join(", ")),
    }
}

/// A `jsonb` object, in which the server finds a key by binary search.
pub(super) fn table<'a>(entries: impl Iterator<Item = (&'a str, Option<String>)>) -> String {
    let object: serde_json::Map<_, _> =
        entries.map(|(key, value)| (key.into(), value.into())).collect();
    format!("CAST({} AS pg_catalog.jsonb)", literal(&serde_json::Value::Object(object).to_string()))
}

/// The text in a [`table`] under a key. It raises an error if there is none.
pub(super) fn lookup(table: &str, key: &str) -> String {
    // Without the clock the server would raise the error while it plans.
    let clock = "pg_catalog.left(CAST(pg_catalog.clock_timestamp() AS pg_catalog.text), 0)";
    let error =
        format!("pg_catalog.to_jsonb(pg_catalog.current_setting('{UNANSWERED}' || {clock}))");
    format!("(coalesce({table} -> {key}, {error}) #>> '{{}}')")
}

/// The values of a [`record`]. Those of a row without any are one NULL.
pub(super) fn fields(record: &str) -> Vec<Option<String>> {
    let inside = record.get(1..record.len().saturating_sub(1)).unwrap_or_default();
    let (mut fields, mut field, mut is_quoted) = (Vec::new(), None::<String>, false);
    let mut characters = inside.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            ',' if !is_quoted => fields.push(field.take()),
            '"' if !is_quoted || characters.peek() != Some(&'"') => {
                is_quoted = !is_quoted;
                field.get_or_insert_default();
            }
            '"' | '\\' => field.get_or_insert_default().extend(characters.next()),
            other => field.get_or_insert_default().push(other),
        }
    }
    fields.push(field);
    fields
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_record_tells_null_from_empty_and_keeps_quotes() {
        let texts = [Some("a"), None, Some(""), Some("\"x\", \\ (y)"), None];
        let fields = super::fields(r#"(a,,"","""x"", \\ (y)",)"#);
        assert_eq!(fields, texts.map(|text| text.map(String::from)));
    }
}
