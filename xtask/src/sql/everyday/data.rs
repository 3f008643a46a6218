//! Made-up films and reviews, and the true answer to each question about them.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

const FILMS: u32 = 100;
const GENRES: &[&str] = &["comedy", "crime", "drama", "horror", "romance", "war", "western"];

/// The share of reviews that repeat the text of an earlier one.
const REPEATS: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Question {
    English,
    Positive,
    Spoiler,
    Angry,
    Rude,
    ForKids,
}

impl Question {
    /// Each with its name in the queries, and its words.
    pub(super) const ALL: [(Self, &str, &str); 6] = [
        (Self::English, "english", "Is this review in English?"),
        (Self::Positive, "positive", "Is this review positive?"),
        (Self::Spoiler, "spoiler", "Does this review spoil the plot?"),
        (Self::Angry, "angry", "Is this reviewer angry?"),
        (Self::Rude, "rude", "Is this review insulting?"),
        (Self::ForKids, "for_kids", "Is this film for children?"),
    ];
}

#[derive(Debug, Serialize)]
pub(super) struct Film {
    pub(super) id: u32,
    pub(super) released: u32,
    pub(super) genre: &'static str,
    pub(super) plot: String,
}

#[derive(Debug, Serialize)]
pub(super) struct Review {
    pub(super) id: u32,
    pub(super) film: u32,
    /// No two are equal, so every order by it is total.
    pub(super) posted: u64,
    pub(super) stars: u32,
    pub(super) body: String,
}

/// Each row is at the index of its id.
#[derive(Debug, Default)]
pub(super) struct Data {
    pub(super) films: Vec<Film>,
    pub(super) reviews: Vec<Review>,
    /// For each text, the questions whose answer is yes.
    truth: HashMap<String, Vec<Question>>,
}

impl Data {
    /// A review's stars, praise, anger and insults all follow from one mood, so they are correlated.
    pub(super) fn generate(reviews: u32, seed: u64) -> Self {
        let (mut data, mut rng) = (Self::default(), ChaCha8Rng::seed_from_u64(seed));
        for id in 0..FILMS {
            let plot =
                data.text(format!("[plot {id}]"), &[(Question::ForKids, rng.random_bool(0.15))]);
            let genre = GENRES[rng.random_range(0..GENRES.len())];
            data.films.push(Film { id, released: rng.random_range(1995..2025), genre, plot });
        }
        for id in 0..reviews {
            let mood: f64 = rng.random();
            let (stars, body) = if id > 0 && rng.random_bool(REPEATS) {
                let earlier = &data.reviews[rng.random_range(0..id) as usize];
                (earlier.stars, earlier.body.clone())
            } else {
                let answers = [
                    (Question::English, rng.random_bool(0.95)),
                    (Question::Positive, mood > 0.45),
                    (Question::Spoiler, rng.random_bool(0.2)),
                    (Question::Angry, mood < 0.25 && rng.random_bool(0.32)),
                    (Question::Rude, mood < 0.1 && rng.random_bool(0.2)),
                ];
                (1 + (5.0 * mood) as u32, data.text(format!("[review {id}]"), &answers))
            };
            let posted = rng.random_range(0..1000) * u64::from(reviews) + u64::from(id);
            data.reviews.push(Review { id, film: rng.random_range(0..FILMS), posted, stars, body });
        }
        data
    }

    pub(super) fn answer(&self, question: Question, text: &str) -> bool {
        self.truth[text].contains(&question)
    }

    /// The answer to a prompt in any wording, if it holds one question and one of the texts.
    pub(super) fn answer_prompt(&self, prompt: &str) -> Option<bool> {
        let mut questions = Question::ALL.iter().filter(|(.., words)| prompt.contains(words));
        let mut texts = prompt.match_indices('[').filter_map(|(start, _)| {
            self.truth.get(&prompt[start..=start + prompt[start..].find(']')?])
        });
        let answer = texts.next()?.contains(&questions.next()?.0);
        (texts.next().is_none() && questions.next().is_none()).then_some(answer)
    }

    pub(super) fn reviews_of(&self, film: &Film) -> impl Iterator<Item = &Review> {
        self.reviews.iter().filter(|review| review.film == film.id)
    }

    pub(super) fn film_of(&self, review: &Review) -> &Film {
        &self.films[review.film as usize]
    }

    /// Writes `films.csv` and `reviews.csv`.
    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        fn table(path: &Path, rows: &[impl Serialize]) -> Result<()> {
            let mut writer = csv::Writer::from_path(path)?;
            rows.iter().try_for_each(|row| writer.serialize(row))?;
            Ok(writer.flush()?)
        }
        table(&folder.join("films.csv"), &self.films)?;
        table(&folder.join("reviews.csv"), &self.reviews)
    }

    fn text(&mut self, text: String, answers: &[(Question, bool)]) -> String {
        let yes = answers.iter().filter(|(_, is_yes)| *is_yes).map(|(question, _)| *question);
        self.truth.insert(text.clone(), yes.collect());
        text
    }
}
