//! Everyday queries with a model's questions, each beside the thriftiest way to answer it.
//!
//! A search goes in the query's order, or else in the table's, until it has its witnesses.

use std::cmp::Reverse;
use std::iter::once;

use super::data::Question::{Angry, English, ForKids, Positive, Rude, Spoiler};
use super::data::{Data, Film, Review};
use super::needed::{Query, Rows};

pub(super) const QUERIES: &[Query] = &[
    Query {
        name: "and",
        sql: "SELECT id FROM reviews WHERE english(body) AND spoiler(body) AND angry(body)",
        any: None,
        ideal: |data, oracle| {
            ids(data.reviews.iter().filter(|r| {
                let sites = [English, Spoiler, Angry].map(|question| (question, &*r.body));
                oracle.decide(sites, |[english, spoiler, angry]| english && spoiler && angry)
            }))
        },
    },
    Query {
        name: "or",
        sql: "SELECT id FROM reviews WHERE angry(body) OR english(body)",
        any: None,
        ideal: |data, oracle| {
            ids(data.reviews.iter().filter(|r| {
                let sites = [Angry, English].map(|question| (question, &*r.body));
                oracle.decide(sites, |[angry, english]| angry || english)
            }))
        },
    },
    Query {
        name: "and-or-not",
        sql: "SELECT id FROM reviews WHERE (rude(body) OR spoiler(body)) AND NOT positive(body)",
        any: None,
        ideal: |data, oracle| {
            ids(data.reviews.iter().filter(|r| {
                let sites = [Rude, Spoiler, Positive].map(|question| (question, &*r.body));
                oracle.decide(sites, |[rude, spoiler, positive]| (rude || spoiler) && !positive)
            }))
        },
    },
    Query {
        name: "join",
        sql: "SELECT r.id FROM reviews r JOIN films f ON r.film = f.id
              WHERE positive(r.body) AND for_kids(f.plot)",
        any: None,
        ideal: |data, oracle| {
            ids(data.reviews.iter().filter(|r| {
                let sites = [(Positive, &*r.body), (ForKids, &*data.film_of(r).plot)];
                oracle.decide(sites, |[positive, for_kids]| positive && for_kids)
            }))
        },
    },
    Query {
        name: "in",
        sql: "SELECT id FROM films
              WHERE released >= 2015 AND id IN (SELECT film FROM reviews WHERE spoiler(body))",
        any: None,
        ideal: |data, oracle| {
            let is_spoiled = |f: &&Film| data.reviews_of(f).any(|r| oracle.ask(Spoiler, &r.body));
            film_ids(recent(data).filter(is_spoiled))
        },
    },
    Query {
        name: "exists",
        sql: "SELECT id FROM films f
              WHERE EXISTS (SELECT 1 FROM reviews r WHERE r.film = f.id AND positive(r.body))",
        any: None,
        ideal: |data, oracle| {
            let is_liked = |f: &&Film| data.reviews_of(f).any(|r| oracle.ask(Positive, &r.body));
            film_ids(data.films.iter().filter(is_liked))
        },
    },
    Query {
        name: "not-exists",
        sql: "SELECT id FROM films f
              WHERE NOT EXISTS (SELECT 1 FROM reviews r WHERE r.film = f.id AND angry(r.body))",
        any: None,
        ideal: |data, oracle| {
            let is_calm = |f: &&Film| !data.reviews_of(f).any(|r| oracle.ask(Angry, &r.body));
            film_ids(data.films.iter().filter(is_calm))
        },
    },
    Query {
        name: "distinct",
        sql: "SELECT DISTINCT film FROM reviews WHERE spoiler(body)",
        any: None,
        ideal: |data, oracle| {
            let is_spoiled = |f: &&Film| data.reviews_of(f).any(|r| oracle.ask(Spoiler, &r.body));
            film_ids(data.films.iter().filter(is_spoiled))
        },
    },
    Query {
        name: "max",
        sql: "SELECT max(posted) FROM reviews WHERE angry(body)",
        any: None,
        ideal: |data, oracle| {
            let last = newest(data.reviews.iter()).find(|r| oracle.ask(Angry, &r.body));
            Box::new(once(last.map_or(String::new(), |r| r.posted.to_string())))
        },
    },
    Query {
        name: "min-by-group",
        sql: "SELECT film, min(posted) FROM reviews WHERE positive(body) GROUP BY film",
        any: None,
        ideal: |data, oracle| {
            Box::new(data.films.iter().filter_map(|f| {
                let first = newest(data.reviews_of(f)).rfind(|r| oracle.ask(Positive, &r.body))?;
                Some(format!("{},{}", f.id, first.posted))
            }))
        },
    },
    Query {
        name: "limit",
        sql: "SELECT id FROM reviews WHERE spoiler(body) LIMIT 10",
        any: Some(10),
        ideal: |data, oracle| ids(data.reviews.iter().filter(|r| oracle.ask(Spoiler, &r.body))),
    },
    Query {
        name: "offset",
        sql: "SELECT id, spoiler(body) FROM reviews WHERE positive(body)
              ORDER BY id LIMIT 10 OFFSET 100",
        any: None,
        ideal: |data, oracle| {
            let liked = data.reviews.iter().filter(|r| oracle.ask(Positive, &r.body));
            let page = liked.skip(100).take(10);
            Box::new(page.map(|r| format!("{},{}", r.id, oracle.ask(Spoiler, &r.body))))
        },
    },
    Query {
        name: "top-k",
        sql: "SELECT id FROM reviews WHERE angry(body) ORDER BY posted DESC LIMIT 10",
        any: None,
        ideal: |data, oracle| {
            ids(newest(data.reviews.iter()).filter(|r| oracle.ask(Angry, &r.body)).take(10))
        },
    },
    Query {
        name: "top-k-by-group",
        sql: "SELECT id FROM (
                SELECT id, row_number() OVER (PARTITION BY film ORDER BY posted DESC) AS place
                FROM reviews WHERE positive(body)) ranked
              WHERE place <= 2",
        any: None,
        ideal: |data, oracle| {
            ids(data.films.iter().flat_map(|f| {
                newest(data.reviews_of(f)).filter(|r| oracle.ask(Positive, &r.body)).take(2)
            }))
        },
    },
    Query {
        name: "outer-join",
        sql: "SELECT f.id, count(r.id) FROM films f
              LEFT JOIN reviews r ON r.film = f.id AND angry(r.body)
              WHERE f.released >= 2015 GROUP BY f.id",
        any: None,
        ideal: |data, oracle| {
            Box::new(recent(data).map(|f| {
                let angry = data.reviews_of(f).filter(|r| oracle.ask(Angry, &r.body));
                format!("{},{}", f.id, angry.count())
            }))
        },
    },
    Query {
        name: "joined-groups",
        sql: "SELECT f.id, liked.n FROM films f
              JOIN (SELECT film, count(*) AS n FROM reviews WHERE positive(body) GROUP BY film) liked
                ON liked.film = f.id
              WHERE f.genre = 'western'",
        any: None,
        ideal: |data, oracle| {
            Box::new(westerns(data).filter_map(|f| {
                let n = data.reviews_of(f).filter(|r| oracle.ask(Positive, &r.body)).count();
                (n > 0).then(|| format!("{},{n}", f.id))
            }))
        },
    },
    Query {
        name: "scalar-subquery",
        sql: "SELECT f.id, (SELECT count(*) FROM reviews r WHERE r.film = f.id AND spoiler(r.body))
              FROM films f WHERE f.genre = 'western'",
        any: None,
        ideal: |data, oracle| {
            Box::new(westerns(data).map(|f| {
                let spoilers = data.reviews_of(f).filter(|r| oracle.ask(Spoiler, &r.body));
                format!("{},{}", f.id, spoilers.count())
            }))
        },
    },
    Query {
        name: "case",
        sql: "SELECT id, CASE WHEN stars >= 3 THEN 'fine' WHEN angry(body) THEN 'urgent'
                ELSE 'poor' END
              FROM reviews",
        any: None,
        ideal: |data, oracle| {
            Box::new(data.reviews.iter().map(|r| match r.stars {
                3.. => format!("{},fine", r.id),
                _ if oracle.ask(Angry, &r.body) => format!("{},urgent", r.id),
                _ => format!("{},poor", r.id),
            }))
        },
    },
    Query {
        name: "filter",
        sql: "SELECT count(*), sum(CAST(rude(body) AS INT)) FILTER (WHERE stars = 1) FROM reviews",
        any: None,
        ideal: |data, oracle| {
            let rude = data.reviews.iter().filter(|r| r.stars == 1 && oracle.ask(Rude, &r.body));
            Box::new(once(format!("{},{}", data.reviews.len(), rude.count())))
        },
    },
    Query {
        name: "select-list",
        sql: "SELECT id, positive(body) FROM reviews ORDER BY posted DESC LIMIT 20",
        any: None,
        ideal: |data, oracle| {
            let page = newest(data.reviews.iter()).take(20);
            Box::new(page.map(|r| format!("{},{}", r.id, oracle.ask(Positive, &r.body))))
        },
    },
    Query {
        name: "cte",
        sql: "WITH labelled AS (
                SELECT id, film, positive(body) AS is_liked, spoiler(body) AS spoils FROM reviews)
              SELECT l.id, l.is_liked FROM labelled l JOIN films f ON l.film = f.id
              WHERE f.genre = 'western' AND l.spoils",
        any: None,
        ideal: |data, oracle| {
            let reviews = westerns(data).flat_map(|f| data.reviews_of(f));
            let spoilers = reviews.filter(|r| oracle.ask(Spoiler, &r.body));
            Box::new(spoilers.map(|r| format!("{},{}", r.id, oracle.ask(Positive, &r.body))))
        },
    },
];

fn ids<'a>(reviews: impl Iterator<Item = &'a Review> + 'a) -> Rows<'a> {
    Box::new(reviews.map(|review| review.id.to_string()))
}

fn film_ids<'a>(films: impl Iterator<Item = &'a Film> + 'a) -> Rows<'a> {
    Box::new(films.map(|film| film.id.to_string()))
}

fn newest<'a>(reviews: impl Iterator<Item = &'a Review>) -> std::vec::IntoIter<&'a Review> {
    let mut reviews: Vec<_> = reviews.collect();
    reviews.sort_by_key(|review| Reverse(review.posted));
    reviews.into_iter()
}

fn recent(data: &Data) -> impl Iterator<Item = &Film> {
    data.films.iter().filter(|film| film.released >= 2015)
}

fn westerns(data: &Data) -> impl Iterator<Item = &Film> {
    data.films.iter().filter(|film| film.genre == "western")
}
