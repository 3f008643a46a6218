//! Decides whether what follows an answer in plain text leaves it standing.

/// At the start of a sentence, each of these takes back what came before.
const CONTRASTS: [&str; 9] =
    ["actually", "although", "but", "except", "however", "or", "though", "unless", "wait"];

/// At the start of a clause, each of these shows that the model does not know.
#[rustfmt::skip]
const DOUBTS: [&str; 12] = [
    "ambiguous", "depending", "depends", "maybe", "might", "perhaps", "possibly", "probably",
    "sorry", "uncertain", "unclear", "unsure",
];

/// Words that may come before a doubt, as in "but it is probably".
#[rustfmt::skip]
const FILLERS: [&str; 15] = [
    "a", "am", "answer", "bit", "i", "i'm", "is", "it", "it's", "really", "that", "that's",
    "the", "this", "well",
];

/// Doubts wherever they stand.
#[rustfmt::skip]
const ADMISSIONS: [&str; 22] = [
    "be answered", "be determined", "be sure", "enough context", "enough information",
    "hard to say", "hard to tell", "i am not sure", "i am unable", "i can't", "i cannot",
    "i do not know", "i don't know", "i won't", "i'm not sure", "i'm unable",
    "impossible to say", "impossible to tell", "insufficient information", "way to know",
    "way to tell", "as an ai",
];

/// Doubts where a clause starts with them.
#[rustfmt::skip]
const OPENINGS: [&str; 8] = [
    "can't say", "can't tell", "cannot say", "cannot tell", "no idea", "not clear", "not sure",
    "unable to",
];

/// Quotes, emphasis and white space around an answer.
pub(super) fn is_markup(c: char) -> bool {
    matches!(c, '*' | '_' | '`' | '"' | '\'' | '“' | '”') || c.is_whitespace()
}

/// The explanation after an answer, in lower case and without what it quotes, if it is set off
/// from the answer and does not waver. `cut_short` says that the text ended at the token limit,
/// perhaps in the middle of "Not sure".
pub(super) fn explanation(rest: &str, cut_short: bool) -> Option<String> {
    let start = rest.trim_start_matches(|c| is_markup(c) && c != '\n');
    let is_set_off = match start.chars().next() {
        None => !cut_short,
        // But not as in "no-one".
        Some('-') => start.len() < rest.len() || !start[1..].starts_with(char::is_alphanumeric),
        Some(mark) => ".!,;:(–—\n".contains(mark),
    };
    let text = start.to_lowercase().replace('’', "'");
    let text = text.split(['"', '“', '”']).step_by(2).collect::<Vec<_>>().join("…");
    (is_set_off && !wavers(&text)).then_some(text)
}

/// The words of each clause.
pub(super) fn clauses(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let parts = text.split(['.', '!', '\n', ',', ';', ':', '(', ')', '–', '—']);
    parts.flat_map(|part| part.split(" - ")).map(words).filter(|words| !words.is_empty())
}

pub(super) fn words(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '\'');
    words.map(|word| word.trim_matches('\'')).filter(|word| !word.is_empty()).collect()
}

fn wavers(text: &str) -> bool {
    let mut sentences = text.split(['.', '!', '\n']).map(words);
    let contrasts = sentences.any(|words| words.first().is_some_and(|w| CONTRASTS.contains(w)));
    let doubts = clauses(text).any(|clause| {
        let skipped = |word: &&str| FILLERS.contains(word) || CONTRASTS.contains(word);
        let core: Vec<&str> = clause.into_iter().skip_while(skipped).take(2).collect();
        core.first().is_some_and(|word| DOUBTS.contains(word))
            || OPENINGS.contains(&core.join(" ").as_str())
    });
    let spaced = format!(" {} ", words(text).join(" "));
    let admits = ADMISSIONS.iter().any(|phrase| spaced.contains(&format!(" {phrase} ")));
    contrasts || doubts || admits || text.contains('?')
}
