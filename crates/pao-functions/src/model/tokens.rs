//! Tokens from text: the most that a request can take, and the fewest that it must.

use std::sync::Mutex;

use super::media::File;
use super::reply::Usage;
use crate::sync::lock;

/// Allows for the tokens that a chat template puts around two messages.
const TEMPLATE: u32 = 32;

/// A picture takes up to about this at most services, and up to the second at the costliest.
const PICTURE: [u32; 2] = [4096, 50_000];

/// A sound takes 10 to 32 tokens a second, which is no less than a kilobyte.
const SOUND_BYTES_PER_TOKEN: usize = 24;

/// What a model may write, if it turns out to ignore the limit or to reason outside it.
const UNLIMITED_REPLY: u32 = 2048;

/// No context is smaller, so a lower count is no sign of a cut.
const SMALLEST_CONTEXT: u32 = 256;

/// How much one request holds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Size {
    /// The bytes of its text. A schema only repeats the instructions, whose bytes cover it too.
    pub(super) bytes: u32,
    pictures: u32,
    sound_tokens: u32,
    /// The limit on the reply.
    pub(super) limit: u32,
}

/// The most tokens to allow for, from how far a model has gone beyond what a request shows.
#[derive(Debug, Default)]
pub(super) struct Allowance(Mutex<Excess>);

/// The largest of each that was seen.
#[derive(Debug, Default, Clone, Copy)]
struct Excess {
    /// Input beyond the bytes, as where the service adds a prompt of its own.
    hidden: u32,
    picture: u32,
    /// A reply past a limit that it was then given under another name.
    ignored_limit: u32,
    /// A reply past the limit that nothing will hold back.
    reply: u32,
}

impl Size {
    pub(super) fn new(bytes: usize, files: &[File], limit: u32) -> Self {
        let whole = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
        let sounds = files.iter().filter(|file| !file.is_picture());
        Self {
            bytes: whole(bytes),
            pictures: whole(files.iter().filter(|file| file.is_picture()).count()),
            sound_tokens: whole(sounds.map(|file| file.len() / SOUND_BYTES_PER_TOKEN + 64).sum()),
            limit,
        }
    }

    /// The input tokens, at the four bytes each that are usual for English.
    pub(super) fn guess(self) -> u32 {
        let files = self.pictures.saturating_mul(1000).saturating_add(self.sound_tokens / 16);
        self.bytes.div_ceil(4).saturating_add(files)
    }
}

impl Allowance {
    /// The most input and output tokens: those to expect, and those to fear. No token is shorter
    /// than a byte.
    pub(super) fn most(&self, size: Size) -> [[f64; 2]; 2] {
        let excess = *lock(&self.0);
        let text = [size.bytes, excess.hidden.max(TEMPLATE), size.sound_tokens].map(f64::from);
        let input = |picture: u32| {
            let each = picture.max(excess.picture.saturating_mul(2));
            text.iter().sum::<f64>() + f64::from(size.pictures) * f64::from(each)
        };
        let output = size.limit.max(excess.ignored_limit).max(excess.reply.saturating_mul(2));
        let feared = output.saturating_mul(2).max(UNLIMITED_REPLY);
        [[input(PICTURE[0]), output.into()], [input(PICTURE[1]), feared.into()]]
    }

    /// Learns from a reply. `may_yet_obey` says that its limit has another name still to be tried.
    pub(super) fn learn(&self, size: Size, usage: Usage, may_yet_obey: bool) {
        let mut excess = lock(&self.0);
        let beyond = usage.input.saturating_sub(size.bytes.saturating_add(size.sound_tokens));
        match beyond.checked_div(size.pictures) {
            Some(each) => excess.picture = excess.picture.max(each),
            None => excess.hidden = excess.hidden.max(beyond),
        }
        if usage.limited > size.limit && may_yet_obey {
            excess.ignored_limit = excess.ignored_limit.max(usage.output);
        } else if usage.output > size.limit {
            excess.reply = excess.reply.max(usage.output);
        } else if usage.limited == size.limit && !may_yet_obey {
            excess.ignored_limit = 0;
        }
    }
}

/// Whether the service has counted too few input tokens to have read all of `text`. Ollama drops
/// what does not fit the context, and says nothing of it.
pub(super) fn is_cut(text: &str, input_tokens: u32, is_ollama: bool) -> bool {
    if input_tokens < SMALLEST_CONTEXT {
        return false;
    }
    // Ollama keeps the whole context or half of it, and a few tokens from the start.
    let fills_a_context = is_ollama && input_tokens - (1 << input_tokens.ilog2()) <= 2;
    let (bytes_per_token, share) = if fills_a_context { (4.25, 0.67) } else { (6.0, 1.0) };
    let tokens = f64::from(input_tokens);
    text.len() as f64 > bytes_per_token * tokens && fewest_tokens(text) as f64 > share * tokens
}

/// No token spans two words, more than 16 letters or more than 4 ideographs. Runs of spaces and
/// punctuation may take next to none.
fn fewest_tokens(text: &str) -> usize {
    let sixteenths = |c: char| if c >= '\u{2e80}' { 4 } else { 1 };
    let words = text.split(|c: char| !c.is_alphanumeric());
    words.map(|word| word.chars().map(sixteenths).sum::<usize>().div_ceil(16)).sum()
}

#[cfg(test)]
mod tests {
    use super::is_cut;

    #[test]
    fn a_cut_is_told_from_a_text_that_takes_few_tokens() {
        let prose = |bytes: usize| "The plot drags, but the cast is fine. ".repeat(bytes / 38);
        for (text, tokens) in [
            (prose(200_000), 2050),
            (prose(20_000), 2050),
            (prose(30_000), 3000),
            ("x".repeat(200_000), 2050),
            ("电影很好看".repeat(4000), 2050),
        ] {
            assert!(is_cut(&text, tokens, false), "{} bytes as {tokens} tokens", text.len());
        }
        assert!(is_cut(&prose(20_000), 4096, true) && !is_cut(&prose(20_000), 4096, false));
        for (text, tokens) in [
            (prose(200_000), 42_000),
            (prose(8200), 2050),
            (prose(20_000), 50),
            (format!("{}{}", prose(2000), " ".repeat(100_000)), 1500),
            ("Превосходный фильм ".repeat(500), 1200),
            ("internationalization ".repeat(1000), 2000),
        ] {
            assert!(!is_cut(&text, tokens, true), "{} bytes as {tokens} tokens", text.len());
        }
    }
}
