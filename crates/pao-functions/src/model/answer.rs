//! Decides whether a model's text is a clear yes or no.

/// After a yes or a no, each of these takes it back or shows that it was no answer.
const HEDGES: [&str; 24] = [
    "actually",
    "although",
    "but",
    "can't",
    "cannot",
    "depends",
    "however",
    "impossible",
    "insufficient",
    "know",
    "maybe",
    "might",
    "perhaps",
    "possibly",
    "probably",
    "sorry",
    "sure",
    "tell",
    "though",
    "unable",
    "uncertain",
    "unclear",
    "unless",
    "won't",
];

/// The answer, if the text is "yes" or "no", alone or set off from a plain explanation.
/// `cut_short` says that the text ended at the token limit, perhaps in the middle of "Not sure".
pub(super) fn yes_or_no(text: &str, cut_short: bool) -> Option<bool> {
    // Some local servers leave a model's reasoning in front of its answer.
    let text = match text.trim_start().strip_prefix("<think>") {
        Some(thinking) => thinking.split_once("</think>")?.1,
        None => text,
    };
    let text = text.to_lowercase().replace('’', "'");
    let is_markup = |c: char| matches!(c, '*' | '_' | '`' | '"' | '\'' | ' ' | '\t' | '\r');
    let text = text.trim_start_matches(|c| is_markup(c) || c == '\n');
    let (answer, opposite, rest) = match text.strip_prefix("yes") {
        Some(rest) => (true, "no", rest),
        None => (false, "yes", text.strip_prefix("no")?),
    };
    let rest = rest.trim_start_matches(is_markup);
    let is_set_off = rest.starts_with(['.', '!', ',', '\n']) || (rest.is_empty() && !cut_short);
    let wavers = rest.contains('?')
        || (rest.split(|c: char| !c.is_alphabetic() && c != '\''))
            .map(|word| word.trim_matches('\''))
            .any(|word| word == opposite || HEDGES.contains(&word));
    (is_set_off && !wavers).then_some(answer)
}

#[cfg(test)]
mod tests {
    use super::yes_or_no;

    #[test]
    fn clear_answers_are_read() {
        for text in ["yes", " Yes.\n", "YES!", "**Yes**", "\"yes\"", "Yes, it is angry."] {
            assert_eq!(yes_or_no(text, false), Some(true), "{text}");
        }
        for text in ["no", "No.", "`no`", "No\r\n\r\nIt is calm.", "<think>yes?</think>\n\nNo"] {
            assert_eq!(yes_or_no(text, false), Some(false), "{text}");
        }
    }

    #[test]
    fn all_else_is_no_answer() {
        let unclear = [
            "",
            "maybe",
            "Not sure",
            "None",
            "No idea",
            "Nobody knows",
            "yesterday",
            "yes/no",
            "Yes and no",
            "Yes, no",
            "Yes?",
            "No. Wait, yes.",
            "No, I can’t answer that.",
            "Yes, but only in part",
            "I would say yes",
            "no-one",
            "<think>yes",
            "1",
        ];
        for text in unclear {
            assert_eq!(yes_or_no(text, false), None, "{text}");
        }
    }

    #[test]
    fn a_word_that_may_have_been_cut_is_no_answer() {
        assert_eq!(yes_or_no("No", true), None);
        assert_eq!(yes_or_no("No. The review pra", true), Some(false));
    }
}
