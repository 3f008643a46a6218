//! Sampling inside the server.
//!
//! Each condition has a cursor over its rows in a random order. The condition is in the cursor's
//! select list, so fetching n rows makes n calls, and no row is drawn twice.

use pao_core::{Optimizer, Outcome, Run, Selectivities, Settings, Unknown};
use pao_optimizer::{JoinOptimizer, Plan};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::block::Graph;
use crate::error::{Stop, leave};
use crate::measure::Size;
use crate::model::function_cost;
use crate::rewrite::Writer;
use crate::session::{Session, get};
use crate::{Error, ROW_TIME};

/// The share of the plan's function cost that samples may cost, unless the settings name one.
const DEFAULT_SHARE: f64 = 0.05;

/// The most samples of one condition. The server holds this many rows for each cursor.
const MOST_SAMPLES: u64 = 100_000;

/// The calls that are timed to find a price.
pub(crate) const TIMED_CALLS: u64 = 3;

pub(crate) struct Sampler<'a> {
    session: &'a Session<'a>,
    random: ChaCha8Rng,
    /// The price of the calls made for timing.
    spent: f64,
    /// Tells this block's cursors from those of the others.
    block: usize,
    opened: usize,
}

/// The answer for one row, and the seconds that it took.
type Draw = (bool, f64);

impl<'a> Sampler<'a> {
    pub(crate) fn new(session: &'a Session<'a>, seed: u64, block: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(block as u64);
        Self { session, random, spent: 0.0, block, opened: 0 }
    }

    /// The price of a condition by the server's clock, if that is well above its present one.
    ///
    /// It is rounded to a power of four, so that noise seldom changes the plan.
    pub(crate) async fn time(
        &mut self,
        writer: &mut Writer<'_>,
        costly: usize,
    ) -> Result<Option<f64>, Stop> {
        let graph = writer.graph();
        let drawn = async {
            let cursor = self.open(writer, costly, TIMED_CALLS).await?;
            self.fetch(&cursor, TIMED_CALLS).await
        };
        let mut seconds: Vec<_> = match drawn.await {
            Ok(draws) => draws.into_iter().map(|(_, seconds)| seconds).collect(),
            Err(error) => return Err(failure(graph, costly, error)),
        };
        // The first call also compiles the function, and a NULL argument may take no call at all.
        seconds.sort_by(f64::total_cmp);
        let median = seconds.get(seconds.len() / 2).copied().unwrap_or_default();
        let price = 4_f64.powf((median / ROW_TIME.as_secs_f64()).log(4.0).round());
        let present = graph.costly[costly].price.value;
        self.spent += price.max(present) * seconds.len() as f64;
        Ok(Some(price).filter(|&price| price > 16.0 * present))
    }

    /// Samples until the plan is certified or more samples would cost too much. Also says why it
    /// stopped, if there was another reason.
    pub(crate) async fn run(
        &mut self,
        writer: &mut Writer<'_>,
        optimizer: &JoinOptimizer,
        populations: &[Size],
        settings: &Settings,
    ) -> Result<(Outcome<Plan>, Option<&'static str>), Stop> {
        let graph = writer.graph();
        let unknowns = optimizer.query().unknowns().zip(populations).map(|(predicate, size)| {
            let unknown = Unknown::new(predicate.name()).with_sample_cost(predicate.cost());
            if size.is_exact { unknown.with_population(size.rows as u64) } else { unknown }
        });
        // The run measures its share against all of the plan's cost, joins included.
        let share = settings.max_sampling_share().unwrap_or(DEFAULT_SHARE);
        let (mut search, halves) =
            (optimizer.clone(), Selectivities::repeat(populations.len(), 0.5));
        let first = optimizer.explain(&search.best_plan(&halves), &halves);
        let calls_part =
            if first.cost() > 0.0 { function_cost(&first) / first.cost() } else { 0.0 };
        let settings = settings.clone().with_max_sampling_share(share * calls_part.clamp(0.0, 1.0));
        let mut run = Run::new(search, unknowns.collect(), settings)
            .map_err(|e| Stop::Leave(e.to_string()))?;

        let mut cursors = vec![None; populations.len()];
        while let Some(batch) = run.ask() {
            let price = |unknown: usize| graph.costly[unknown].price.value;
            self.spent +=
                batch.iter().map(|r| price(r.unknown()) * r.samples() as f64).sum::<f64>();
            let estimates = run.counts().iter().map(|counts| counts.estimate());
            let estimates = Selectivities::from_iterator(populations.len(), estimates);
            let favourite = run.history().last().and_then(|round| round.assessment());
            let calls =
                favourite.map(|best| function_cost(&optimizer.explain(best.plan(), &estimates)));
            if calls.is_some_and(|calls| self.spent > share * calls * (1.0 + 1e-9))
                || batch.iter().any(|r| r.taken().samples() + r.samples() > MOST_SAMPLES)
            {
                return Ok((run.give_up(), None));
            }
            if batch.iter().any(|request| !populations[request.unknown()].is_exact) {
                return Ok((run.give_up(), Some("drawing rows at random would take too long")));
            }
            let mut matches = Vec::new();
            for request in batch {
                let (costly, count) = (request.unknown(), request.samples());
                let drawn = async {
                    let cursor = match cursors[costly].take() {
                        Some(cursor) => cursor,
                        None => self.open(writer, costly, MOST_SAMPLES).await?,
                    };
                    self.fetch(cursors[costly].insert(cursor).as_str(), count).await
                };
                match drawn.await {
                    Ok(draws) if draws.len() as u64 == count => {
                        matches.push(draws.iter().filter(|(matched, _)| *matched).count() as u64);
                    }
                    Ok(_) => return leave("its rows differ from one reading to the next"),
                    Err(error) if error.is_timeout() => {
                        return Ok((
                            run.give_up(),
                            Some("a batch of samples ran into the time-out"),
                        ));
                    }
                    Err(error) => return Err(failure(graph, costly, error)),
                }
            }
            run.tell(&matches).map_err(|error| Stop::Leave(error.to_string()))?;
        }
        Ok((run.finish(), None))
    }

    async fn open(
        &mut self,
        writer: &mut Writer<'_>,
        costly: usize,
        most: u64,
    ) -> Result<String, Error> {
        self.opened += 1;
        let cursor = format!("pao_{}_{}", self.block, self.opened);
        let sql = writer.samples(costly, most);
        self.session.query(&format!("DECLARE {cursor} NO SCROLL CURSOR FOR {sql}")).await?;
        // The first fetch shuffles all the rows, and it follows at once.
        let seed: f64 = self.random.random_range(-1.0..1.0);
        self.session.query(&format!("SELECT FROM pg_catalog.setseed({seed})")).await?;
        Ok(cursor)
    }

    async fn fetch(&self, cursor: &str, count: u64) -> Result<Vec<Draw>, Error> {
        let rows = self.session.query(&format!("FETCH {count} FROM {cursor}")).await?;
        rows.iter()
            .map(|row| Ok((get(row, 1)?, get::<f64>(row, 2)? - get::<f64>(row, 0)?)))
            .collect()
    }
}

/// A function that raises on some rows may count on another condition to keep those away.
fn failure(graph: &Graph, costly: usize, error: Error) -> Stop {
    match error.report() {
        Some(report) => Stop::Leave(format!(
            "{} failed on a sampled row (\"{}\")",
            graph.costly[costly].label,
            report.message()
        )),
        None => Stop::Fatal(error),
    }
}
