//! How the paper's words are turned into verdicts. The rules are the same for every claim.

use indicatif::HumanCount;

/// What a run says about one claim.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Finding {
    pub(super) verdict: Verdict,
    pub(super) figure: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Held,
    /// Stated without exception, and true in at least three cases of four.
    Mostly,
    Failed,
    /// The cut-off, not the algorithm, decided most of the figures.
    Undecided,
}

/// The word with which the paper qualifies a claim.
#[derive(Debug, Clone, Copy)]
pub(super) enum Wording {
    Always,
    /// In more than half of the cases.
    Usually,
    /// In at least a third.
    Often,
    /// In any.
    Sometimes,
}

impl Wording {
    pub(super) fn judge(self, cases: impl IntoIterator<Item = bool>) -> Finding {
        let (yes, all) =
            cases.into_iter().fold((0, 0), |(yes, all), case| (yes + u64::from(case), all + 1));
        let verdict = match self {
            _ if all == 0 => Verdict::Undecided,
            Self::Always if yes == all => Verdict::Held,
            Self::Always if 4 * yes >= 3 * all => Verdict::Mostly,
            Self::Usually if 2 * yes > all => Verdict::Held,
            Self::Often if 3 * yes >= all => Verdict::Held,
            Self::Sometimes if yes > 0 => Verdict::Held,
            _ => Verdict::Failed,
        };
        Finding { verdict, figure: format!("{}/{}", HumanCount(yes), HumanCount(all)) }
    }
}

/// A round number holds if ours is within a factor of 1.5.
pub(super) fn around(stated: f64, measured: f64) -> Finding {
    let is_near = (stated / 1.5..=stated * 1.5).contains(&measured);
    Finding {
        verdict: if is_near { Verdict::Held } else { Verdict::Failed },
        figure: rough(measured),
    }
}

/// With one decimal while that matters.
pub(super) fn rough(value: f64) -> String {
    if value < 100.0 { format!("{value:.1}") } else { HumanCount(value.round() as u64).to_string() }
}

impl Finding {
    pub(super) fn with(mut self, detail: &str) -> Self {
        self.figure += detail;
        self
    }
}

impl Verdict {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Held => "held",
            Self::Mostly => "mostly",
            Self::Failed => "failed",
            Self::Undecided => "undecided",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::{Failed, Held, Mostly, Undecided};
    use super::Wording::{Always, Often, Sometimes, Usually};
    use super::*;

    #[test]
    fn each_word_has_its_threshold() {
        let of_twelve = |word: Wording, yes: usize| word.judge((0..12).map(|i| i < yes)).verdict;
        assert_eq!(
            [12, 11, 9, 8].map(|yes| of_twelve(Always, yes)),
            [Held, Mostly, Mostly, Failed]
        );
        for (word, least) in [(Usually, 7), (Often, 4), (Sometimes, 1)] {
            assert_eq!([least, least - 1].map(|yes| of_twelve(word, yes)), [Held, Failed]);
        }
        assert_eq!(Always.judge([]).verdict, Undecided);
        assert_eq!(
            [1.9, 2.0, 4.5, 4.6].map(|n| around(3.0, n).verdict),
            [Failed, Held, Held, Failed]
        );
    }
}
