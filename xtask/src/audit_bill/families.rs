//! The kinds of queries that the audit runs.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::flights::Flights;
use super::table::Logic::{And, Mixed, Or};
use super::table::Shape::{Exists, Filter, Limit};
use super::table::{Condition, Logic, Shape, log_uniform, query};
use super::vectors::Query;

pub(super) struct Family {
    pub(super) name: &'static str,
    pub(super) query: fn(&mut ChaCha8Rng, &Flights) -> Query,
    /// Whether it needs the flights.
    pub(super) is_real: bool,
    pub(super) is_large: bool,
    /// What the planner may hold beside the lineage.
    pub(super) memory: usize,
}

/// Made conditions, which follow one hidden number of each row, some of them inversely.
#[derive(Clone, Copy)]
struct Made {
    rows: [f64; 2],
    sites: [usize; 2],
    /// The most rows that an argument has on average. Above 1, they are spread unevenly.
    fan_out: f64,
    /// The most by which prices differ.
    spread: f64,
}

const TABLE: Made = Made { rows: [2000.0, 6000.0], sites: [3, 5], fan_out: 1.0, spread: 10.0 };
const JOIN: Made = Made { fan_out: 100.0, spread: 100.0, ..TABLE };
const SMALL: Made = Made { rows: [100.0, 2000.0], sites: [2, 3], fan_out: 1.0, spread: 1.0 };
const LARGE: Made = Made { rows: [2e4, 2e5], sites: [2, 4], fan_out: 3000.0, spread: 100.0 };
const SEARCH: Made = Made { sites: [1, 3], spread: 3.0, ..TABLE };

pub(super) const FAMILIES: &[Family] = &[
    made("made, AND", |rng, _| TABLE.query(rng, And, Filter)),
    made("made, OR", |rng, _| TABLE.query(rng, Or, Filter)),
    made("made, AND and OR", |rng, _| TABLE.query(rng, Mixed, Filter)),
    made("made, joins", |rng, _| JOIN.query(rng, Mixed, Filter)),
    Family {
        memory: 2 << 20,
        ..made("made, joins in 2 MB", |rng, _| JOIN.query(rng, Mixed, Filter))
    },
    made("made, small tables", |rng, _| SMALL.query(rng, And, Filter)),
    Family { is_large: true, ..made("made, large joins", |rng, _| LARGE.query(rng, And, Filter)) },
    made("made, EXISTS", |rng, _| SEARCH.query(rng, And, Exists(10))),
    made("made, LIMIT 200", |rng, _| SEARCH.query(rng, And, Limit(200))),
    real("flights, AND", |rng, flights| flights.query(rng, 5000, false, And)),
    real("flights, AND and OR", |rng, flights| flights.query(rng, 5000, false, Mixed)),
    real("flights, joins", |rng, flights| flights.query(rng, 5000, true, And)),
    real("flights, joins, AND and OR", |rng, flights| flights.query(rng, 5000, true, Mixed)),
    Family {
        is_large: true,
        ..real("flights, large joins", |rng, flights| flights.query(rng, 100_000, true, And))
    },
];

const fn made(name: &'static str, query: fn(&mut ChaCha8Rng, &Flights) -> Query) -> Family {
    Family { name, query, is_real: false, is_large: false, memory: usize::MAX }
}

const fn real(name: &'static str, query: fn(&mut ChaCha8Rng, &Flights) -> Query) -> Family {
    Family { is_real: true, ..made(name, query) }
}

impl Made {
    fn query(self, rng: &mut ChaCha8Rng, logic: Logic, shape: Shape) -> Query {
        let rows = log_uniform(rng, self.rows[0], self.rows[1]) as usize;
        let hidden: Vec<f64> = (0..rows).map(|_| rng.random()).collect();
        let sites = rng.random_range(self.sites[0]..=self.sites[1]);
        let conditions = (0..sites).map(|_| self.condition(rng, &hidden)).collect();
        query(rng, conditions, logic, shape)
    }

    fn condition(self, rng: &mut ChaCha8Rng, hidden: &[f64]) -> Condition {
        let rare = log_uniform(rng, 0.01, 0.5);
        let selectivity = if rng.random_bool(0.6) { rare } else { 1.0 - rare };
        let (correlation, is_inverse) = (rng.random::<f64>(), rng.random_bool(0.3));
        let blur = |rng: &mut ChaCha8Rng, own: f64| match rng.random_bool(correlation) {
            true if is_inverse => 1.0 - own,
            true => own,
            false => rng.random(),
        };
        let price = log_uniform(rng, 1.0, self.spread);
        if self.fan_out == 1.0 || rng.random_bool(0.4) {
            let answers = hidden.iter().map(|&own| blur(rng, own) < selectivity).collect();
            return Condition { arguments: (0..hidden.len()).collect(), answers, price };
        }
        // The first keys have most rows. Each key stands for a range of the hidden number.
        let keys = (hidden.len() as f64 / log_uniform(rng, 2.0, self.fan_out)).max(10.0).floor();
        let arguments =
            hidden.iter().map(|&own| (blur(rng, own).powi(3) * keys) as usize).collect();
        let answer = |key: usize| blur(rng, key as f64 / keys) < selectivity;
        Condition { arguments, answers: (0..=keys as usize).map(answer).collect(), price }
    }
}
