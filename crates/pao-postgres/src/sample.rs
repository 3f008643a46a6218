//! Sampling inside the server.
//!
//! A cursor lists rows in a random order, with a condition in its select list. So fetching n rows
//! makes n calls, and no row is drawn twice. A setting tells it which condition to test, so the
//! conditions on a large table share one scan.

use pao_core::{Optimizer, Outcome, Run, Selectivities, Settings, Unknown};
use pao_optimizer::{JoinOptimizer, Plan};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::block::{Graph, Units, is_subset};
use crate::error::{Error, Stop, leave};
use crate::measure::Size;
use crate::model::{Placement, function_cost};
use crate::own_plan::OwnPlan;
use crate::rewrite::Writer;
use crate::session::{Session, get};
use crate::standins::has_unknowns;

/// The time that one joined row is taken to cost: a call that takes 1 ms has the price 10,000.
pub const ROW_TIME: std::time::Duration = std::time::Duration::from_nanos(100);

/// The share of the plan's function cost that samples may cost, unless the settings name one.
const DEFAULT_SHARE: f64 = 0.05;

/// The most samples of one condition. The server holds this many rows for each cursor.
const MOST_SAMPLES: u64 = 10_000;

/// The most rows on which a condition is tried, to find one that it rejects.
const MOST_TRIES: f64 = 2000.0;

/// Those tries may cost this share of the query's calls, and always number this many.
const TRIES: (f64, f64) = (0.03, 30.0);

pub(crate) const NOW: &str = "pg_catalog.date_part('epoch', pg_catalog.clock_timestamp())";

/// The calls that are timed to find a price.
pub(crate) const TIMED_CALLS: u64 = 3;

pub(crate) struct Sampler<'a> {
    session: &'a Session<'a>,
    random: ChaCha8Rng,
    /// The price of the calls made for timing.
    spent: f64,
    /// What further scans may cost, in joined rows.
    pub(crate) budget: f64,
    /// Tells this block's cursors from those of the others.
    block: usize,
    cursors: Vec<Cursor>,
}

struct Cursor {
    name: String,
    units: Units,
    /// The one condition that samples from it, if its draws must be from all of its rows.
    owner: Option<usize>,
}

impl<'a> Sampler<'a> {
    pub(crate) fn new(session: &'a Session<'a>, seed: u64, block: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(block as u64);
        Self { session, random, spent: 0.0, budget: 0.0, block, cursors: Vec::new() }
    }

    /// The price of a condition by the server's clock, on its first few rows. It is rounded to a
    /// power of four, so that noise seldom changes the plan.
    pub(crate) async fn time(
        &mut self,
        writer: &mut Writer<'_>,
        number: usize,
    ) -> Result<f64, Stop> {
        let (graph, costly) = (writer.graph(), &writer.graph().costly[number]);
        let rows = writer.some_rows(costly.units, &[number], 1.0, format!("LIMIT {TIMED_CALLS}"));
        let sql =
            graph.standalone(&format!("SELECT {NOW}, ({}) IS TRUE, {NOW} {rows}", costly.sql));
        if has_unknowns(&sql) {
            return Ok(0.0);
        }
        let rows = self.session.query(&sql).await.map_err(|error| failure(graph, number, error))?;
        let seconds = rows.iter().map(|row| Ok(get::<f64>(row, 2)? - get::<f64>(row, 0)?));
        let price = price_of(seconds.collect::<Result<_, Error>>()?);
        self.session.count_calls((rows.len() * costly.calls) as u64);
        self.spent += price.max(costly.price.value) * rows.len() as f64;
        Ok(price)
    }

    /// Refuses placements that test a condition before one on the same table, which the server tests
    /// first, unless it works on a row which that one rejects. One that rejects next to nothing is
    /// most likely there to keep bad rows away. `calls_cost` is that of the query as written.
    pub(crate) async fn require_unguarded(
        &mut self,
        writer: &mut Writer<'_>,
        own_plan: &OwnPlan,
        ours: &[Placement],
        calls_cost: f64,
    ) -> Result<(), Stop> {
        let costly = &writer.graph().costly;
        for guard in 0..costly.len() {
            let mut others = own_plan.unguarded(guard, ours);
            others.retain(|&other| costly[other].units & costly[guard].units != 0);
            if !others.is_empty() {
                self.try_without(writer, guard, &others, calls_cost).await?;
            }
        }
        Ok(())
    }

    async fn try_without(
        &mut self,
        writer: &mut Writer<'_>,
        guard: usize,
        others: &[usize],
        calls_cost: f64,
    ) -> Result<(), Stop> {
        let (graph, all) = (writer.graph(), [&[guard], others].concat());
        let units = graph.connected(all.iter().fold(0, |units, &c| units | graph.costly[c].units));
        let (own, first) = (&graph.costly[guard], &graph.costly[others[0]].label);
        let most = (TRIES.0 * calls_cost / own.price.value).clamp(TRIES.1, MOST_TRIES) as u64;
        let (cursor, mut tried) = (self.any_cursor(writer, units).await?, 0);
        while let Some(cursor) = cursor.as_ref().filter(|_| tried < most) {
            let count = (tried / 8).clamp(1, most - tried);
            let rejected =
                self.fetch(graph, cursor, count, guard, others).await.map_err(|error| {
                    Stop::because(
                        &format!("{} keeps rows from a call that fails on them", own.label),
                        error,
                    )
                })?;
            if rejected.contains(&true) {
                return Ok(());
            }
            tried = if (rejected.len() as u64) < count { most } else { tried + count };
        }
        leave(format!(
            "pao found no row that {} rejects, so it may be there to keep a few bad rows from {first}",
            own.label
        ))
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
            let mut matches = Vec::new();
            for request in batch {
                let (number, count) = (request.unknown(), request.samples());
                let owner = populations[number].is_exact.then_some(number);
                let cursor = match self.cursor(writer, graph.costly[number].units, owner).await? {
                    Ok(cursor) => cursor,
                    Err(reason) => return Ok((run.give_up(), Some(reason))),
                };
                match self.fetch(graph, &cursor, count, number, &[]).await {
                    Ok(draws) if draws.len() as u64 == count => {
                        matches.push(draws.iter().filter(|&&matched| matched).count() as u64);
                    }
                    Ok(_) => return Ok((run.give_up(), Some("it has fewer rows than expected"))),
                    Err(error) if error.is_timeout() => {
                        let reason = "a batch of samples ran into the time-out";
                        return Ok((run.give_up(), Some(reason)));
                    }
                    Err(error) => return Err(failure(graph, number, error)),
                }
            }
            run.tell(&matches).map_err(|error| Stop::Leave(error.to_string()))?;
        }
        Ok((run.finish(), None))
    }

    /// A cursor whose rows have these units, once no more samples are drawn.
    async fn any_cursor(
        &mut self,
        writer: &mut Writer<'_>,
        units: Units,
    ) -> Result<Option<String>, Stop> {
        match self.cursors.iter().find(|cursor| is_subset(units, cursor.units)) {
            Some(cursor) => Ok(Some(cursor.name.clone())),
            None => Ok(self.cursor(writer, units, None).await?.ok()),
        }
    }

    /// A cursor over the rows of some units, or why there can be none. If those cost too much and
    /// the block's whole join does not, the rows are taken from that.
    async fn cursor(
        &mut self,
        writer: &mut Writer<'_>,
        units: Units,
        owner: Option<usize>,
    ) -> Result<Result<String, &'static str>, Stop> {
        let graph = writer.graph();
        // Draws for one condition must not take rows from another that counts on its population.
        let fits = |cursor: &&Cursor| {
            cursor.owner == owner
                && (cursor.units == units || owner.is_none() && cursor.units == graph.all())
        };
        if let Some(cursor) = self.cursors.iter().find(fits) {
            return Ok(Ok(cursor.name.clone()));
        }
        for units in [units, graph.all()].into_iter().take(if owner.is_some() { 1 } else { 2 }) {
            let is_inside = |&number: &usize| is_subset(graph.costly[number].units, units);
            let conditions: Vec<_> = (0..graph.costly.len()).filter(is_inside).collect();
            let value = chosen(graph, &conditions);
            let all = writer.some_rows(units, &conditions, 1.0, "OFFSET 0".into());
            let all = graph.standalone(&format!("SELECT {all}"));
            if has_unknowns(&all) || has_unknowns(&value) {
                return Ok(Err("a costly condition or its rows depend on a parameter"));
            }
            let plan = self.session.explain_serial(&all).await?;
            if plan.cost() / self.session.row_cost > self.budget {
                continue;
            }
            self.budget -= plan.cost() / self.session.row_cost;
            let ending = format!("ORDER BY pg_catalog.random() LIMIT {MOST_SAMPLES}");
            let share = 2.0 * MOST_SAMPLES as f64 / plan.rows();
            let rows = writer.some_rows(units, &conditions, share, ending);
            let sql = graph.standalone(&format!("SELECT {value}\n{rows}"));
            let name = format!("pao_{}_{}", self.block, self.cursors.len());
            self.session.query(&format!("DECLARE {name} NO SCROLL CURSOR FOR {sql}")).await?;
            // The first fetch shuffles all the rows, and it follows at once.
            let seed: f64 = self.random.random_range(-1.0..1.0);
            self.session.query(&format!("SELECT FROM pg_catalog.setseed({seed})")).await?;
            self.cursors.push(Cursor { name: name.clone(), units, owner });
            return Ok(Ok(name));
        }
        Ok(Err("drawing rows at random would take too long beside the query"))
    }

    /// Whether each of the next rows meets a condition. With `others`, it is whether the condition
    /// rejects the row, on which those are then tested.
    async fn fetch(
        &self,
        graph: &Graph,
        cursor: &str,
        count: u64,
        condition: usize,
        others: &[usize],
    ) -> Result<Vec<bool>, Error> {
        let list: String = others.iter().map(|other| format!("[{other}]")).collect();
        let sql = format!(
            "SET LOCAL pao.condition = '{condition}'; SET LOCAL pao.others = '{list}'; FETCH {count} FROM {cursor}"
        );
        let values = self.session.script(&sql).await?;
        let values: Vec<_> = values.iter().map(|value| value.as_deref() == Some("t")).collect();
        let further: usize = others.iter().map(|&other| graph.costly[other].calls).sum();
        let calls = values
            .iter()
            .map(|&holds| graph.costly[condition].calls + if holds { further } else { 0 });
        self.session.count_calls(calls.sum::<usize>() as u64);
        Ok(values)
    }
}

/// The value that [`Sampler::fetch`] asks for, of any of these conditions.
fn chosen(graph: &Graph, conditions: &[usize]) -> String {
    const OTHERS: &str = "pg_catalog.current_setting('pao.others')";
    let each = |text: fn(usize, &str) -> String| {
        conditions.iter().map(|&number| text(number, &graph.costly[number].sql)).collect::<String>()
    };
    let branches = each(|number, sql| format!("WHEN '{number}' THEN {sql} "));
    let own = format!("CASE pg_catalog.current_setting('pao.condition') {branches}END");
    let others =
        each(|number, sql| format!("CASE WHEN {OTHERS} LIKE '%[{number}]%' THEN {sql} END, "));
    format!(
        "CASE WHEN {OTHERS} = '' THEN {own} IS TRUE \
         WHEN {own} IS FALSE THEN pg_catalog.num_nulls({others}true) >= 0 ELSE false END"
    )
}

/// The price of a call in joined rows, from the seconds that a few took.
pub(crate) fn price_of(mut seconds: Vec<f64>) -> f64 {
    // The first call also compiles the function, and a NULL argument may take no call at all.
    seconds.sort_by(f64::total_cmp);
    let median = seconds.get(seconds.len() / 2).copied().unwrap_or_default();
    4_f64.powf((median / ROW_TIME.as_secs_f64()).log(4.0).round())
}

/// A function that raises on some rows may count on another condition to keep those away.
fn failure(graph: &Graph, costly: usize, error: Error) -> Stop {
    Stop::because(&format!("{} failed on a sampled row", graph.costly[costly].label), error)
}
