//! Planning one block: measure, sample, choose.

mod costly;
mod joins;
mod later;
mod sample;
mod tree;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use datafusion::common::{DataFusionError, Result};
use datafusion::logical_expr::LogicalPlan;
use pao_core::{Optimizer, Selectivities};
use pao_optimizer::{JoinOptimizer, PlanNode, PlanSpace, Predicate, Query};

use crate::calls::{Memo, metered, sites};
use crate::effects::Effects;
use crate::engine::Engine;
use crate::graph::{Condition, Graph};
use crate::measure::{
    Extent, MANY_ROWS, Profile, Questions, Rehearsal, first_look, profile, rehearse, try_out,
};
use crate::prepare::has_subquery;
use crate::rewrite::Findings;
use crate::{Block, Planner};
use costly::{Costly, SAMPLE_ROWS};
use joins::Joins;
use sample::Failure;

/// The joins are run without the calls if they give at most this many rows beyond four times
/// their inputs, or the larger number where a condition can only be sampled from their result.
const REHEARSED_ROWS: [f64; 2] = [2e6, 2e7];

/// The planning of one block.
pub(crate) struct Draft<'a> {
    planner: &'a Planner,
    engine: &'a Engine,
    memo: &'a Memo,
    graph: Graph,
    /// The calls made for each of the graph's costly conditions.
    meters: Vec<Arc<AtomicU64>>,
    /// Conditions that were taken out of the graph, to run after all else.
    last: Vec<Condition>,
    findings: Findings,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(
        planner: &'a Planner,
        engine: &'a Engine,
        memo: &'a Memo,
        graph: Graph,
    ) -> Self {
        let meters = graph.costly.iter().map(|_| Arc::default()).collect();
        Self {
            planner,
            engine,
            memo,
            graph,
            meters,
            last: Vec::new(),
            findings: Findings::default(),
        }
    }

    pub(crate) async fn plan(mut self) -> Result<(LogicalPlan, Findings)> {
        self.postpone_all(|c| has_subquery(&c.expr), "it holds a subquery, so it is not sampled");
        let guarded: Vec<_> = self.last.iter().flat_map(Condition::columns).collect();
        let may_be_guarded = |c: &Condition| c.columns().any(|column| guarded.contains(&column));
        self.postpone_all(may_be_guarded, "a condition with a subquery may be its guard");
        let callees = self.graph.costly.iter().flat_map(|condition| sites(&condition.expr));
        let is_dear = callees.into_iter().any(|site| site.callee.is_dear());
        // One pass tells all about a lone table, and dear calls are worth that pass.
        let extent = match (self.graph.tables.len(), is_dear) {
            (1, true) => Extent::Whole,
            (1, false) => Extent::Start,
            _ => Extent::Size,
        };
        let in_one_pass = extent == Extent::Whole;
        let mut profiles = Vec::new();
        for table in 0..self.graph.tables.len() {
            let mut questions = self.questions(table, in_one_pass, in_one_pass);
            for condition in self.graph.costly.iter().filter(|_| !is_dear) {
                joins::ask_for_trial(&self.graph, table, condition, &mut questions);
            }
            let plan = &mut self.graph.tables[table].plan;
            profiles.push(first_look(self.engine, plan, &questions, extent).await?);
        }
        let mut joins = Joins::measured(self.engine, &self.graph, &profiles).await?;
        let has_calls = !self.graph.costly.is_empty();
        let is_large =
            |table: &Profile| !table.is_complete() || has_calls && table.seen > MANY_ROWS;
        if !is_dear
            && profiles.iter().any(is_large)
            && let Some(predicates) = self.cheap_predicates(&profiles).await?
        {
            for table in (0..profiles.len()).filter(|&table| !profiles[table].is_complete()) {
                try_out(self.engine, &self.graph, table).await?;
            }
            let joins = self.without_fallible(joins, &profiles).await?;
            return self.plan_from_estimates(&joins, predicates);
        }

        let mut rehearsal = None;
        if has_calls && !in_one_pass {
            rehearsal = self.rehearse(&joins).await?;
            if rehearsal.is_none() {
                let reason = "the rows that reach it could not be listed, so it is not sampled";
                self.postpone_all(Condition::spans_tables, reason);
            }
            joins = self.measure_again(&mut profiles, rehearsal.as_ref()).await?;
        }
        if rehearsal.is_none() {
            joins = self.without_fallible(joins, &profiles).await?;
        }
        let costly = self.costly(&profiles, rehearsal.as_ref().map(|r| &r.joined))?;
        self.certify(&joins, costly).await
    }

    /// Postpones the cheap conditions that may fail on a pair of rows that no run has shown them.
    async fn without_fallible(&mut self, joins: Joins, profiles: &[Profile]) -> Result<Joins> {
        let has_choice = self.graph.tables.len() > 2 || !self.graph.costly.is_empty();
        let fallible = if has_choice || !self.last.is_empty() {
            self.graph.take_fallible()
        } else {
            Vec::new()
        };
        if fallible.is_empty() {
            return Ok(joins);
        }
        for condition in fallible {
            self.run_last(condition, "it may fail on rows that other conditions keep from it");
        }
        Joins::measured(self.engine, &self.graph, profiles).await
    }

    /// What to learn of a table: its joins, and perhaps a sample and the counts of arguments.
    fn questions(&self, table: usize, sample: bool, count: bool) -> Questions {
        let mut questions = Questions::new(self.planner.seed.wrapping_add((table as u64) << 48));
        Joins::ask(&self.graph, table, &mut questions);
        let own: Vec<_> = self.graph.costly.iter().filter(|c| c.tables == 1 << table).collect();
        for condition in own.iter().filter(|_| sample) {
            questions.sample(condition.columns(), SAMPLE_ROWS);
        }
        if count {
            Costly::ask(&own, &mut questions);
        }
        questions
    }

    /// The costly conditions with estimated selectivities, if all their functions are cheap.
    async fn cheap_predicates(&mut self, profiles: &[Profile]) -> Result<Option<Vec<Predicate>>> {
        let mut predicates = Vec::new();
        for condition in &self.graph.costly {
            let (test, rows) = joins::trial_rows(self.engine, condition, profiles)?;
            let timed = costly::time(&test, &rows, usize::MAX).await;
            if timed.is_err() || !test.callees.iter().all(|callee| callee.is_cheap()) {
                return Ok(None);
            }
            let Ok(selectivity) = joins::trial(self.engine, condition, profiles).await else {
                return Ok(None);
            };
            test.callees.iter().for_each(|callee| _ = callee.settle_price());
            let predicate = joins::predicate(&self.graph, condition.name.clone(), condition.tables);
            let price = sites(&condition.expr).iter().map(costly::price).sum();
            predicates.push(predicate.with_selectivity(selectivity).with_cost(price));
        }
        Ok(Some(predicates))
    }

    fn plan_from_estimates(
        mut self,
        joins: &Joins,
        predicates: Vec<Predicate>,
    ) -> Result<(LogicalPlan, Findings)> {
        for site in self.graph.costly.iter().flat_map(|condition| sites(&condition.expr)) {
            site.callee.call_directly();
        }
        let best = self.best_plan(joins, predicates)?;
        self.findings.notes.push(format!(
            "The plan {} was chosen from estimates and is not certified: with no costly calls to \
             save, measuring would take more time than it could gain.",
            tree::outline(&best)
        ));
        let plan = self.graph.finish(&tree::pinned(&self.graph, &best), &self.last, None)?;
        Ok((plan, self.findings))
    }

    /// Runs the joins without the calls, where that is safe and not too much work.
    async fn rehearse(&mut self, joins: &Joins) -> Result<Option<Rehearsal>> {
        let spanning = || self.graph.costly.iter().filter(|condition| condition.spans_tables());
        let is_needed = spanning().next().is_some();
        let is_joined = !self.graph.classes.is_empty() || !self.graph.free.is_empty();
        if !is_needed && !is_joined {
            return Ok(None);
        }
        let best = self.best_plan(joins, Vec::new())?;
        let tree = tree::pinned(&self.graph, &best);
        let limit = REHEARSED_ROWS[usize::from(is_needed)] + 4.0 * joins.rows.iter().sum::<f64>();
        // Rows are dropped on the strength of this run, so the next must see the same tables.
        if best.rows() > limit
            || Effects::of(&self.graph.build(&tree, &Default::default())?)?.varies
        {
            return Ok(None);
        }
        let mut questions = Questions::new(!self.planner.seed);
        spanning().for_each(|condition| questions.sample(condition.columns(), SAMPLE_ROWS));
        Costly::ask(&self.graph.costly.iter().collect::<Vec<_>>(), &mut questions);
        match rehearse(self.engine, &mut self.graph, &tree, &joins.rows, &questions, limit).await {
            // With its calls the block may need less memory.
            Err(error) if matches!(error.find_root(), DataFusionError::ResourcesExhausted(_)) => {
                self.memo.check().map(|()| None)
            }
            done => done,
        }
    }

    /// Reads the tables whole, now that it is known which of their rows matter.
    async fn measure_again(
        &self,
        profiles: &mut [Profile],
        rehearsal: Option<&Rehearsal>,
    ) -> Result<Joins> {
        for (table, known) in profiles.iter_mut().enumerate() {
            let questions = self.questions(table, true, rehearsal.is_none());
            *known = profile(self.engine, &self.graph.tables[table].plan, &questions).await?;
        }
        let mut joins = Joins::measured(self.engine, &self.graph, profiles).await?;
        if let Some(Rehearsal { joined, partners }) = rehearsal {
            joins.correct(joined.rows() / self.best_plan(&joins, Vec::new())?.rows());
            for (table, partners) in partners.iter().enumerate() {
                let rows = partners.as_ref().map_or(0, |partners| partners.tested());
                joins.show_reduction(&self.graph, table, rows as f64);
            }
        }
        Ok(joins)
    }

    fn costly(&self, profiles: &[Profile], joined: Option<&Profile>) -> Result<Vec<Costly>> {
        let all = &self.graph.costly;
        let measured = |(condition, meter): (&Condition, &Arc<AtomicU64>)| {
            let own = &profiles[condition.tables.ilog2() as usize];
            let peers =
                all.iter().filter(|peer| joined.is_some() || peer.tables == condition.tables);
            let sampled = joined.filter(|_| condition.spans_tables()).unwrap_or(own);
            let peers: Vec<_> = peers.collect();
            Costly::new(self.engine, condition, meter, &peers, joined.unwrap_or(own), sampled)
        };
        all.iter().zip(&self.meters).map(measured).collect()
    }

    async fn certify(
        mut self,
        joins: &Joins,
        mut costly: Vec<Costly>,
    ) -> Result<(LogicalPlan, Findings)> {
        let mut has_failed = false;
        let (optimizer, outcome) = loop {
            let failure = match price(&costly).await {
                Err(failure) => failure,
                Ok(()) => {
                    let optimizer = self.optimizer(joins, self.unknown_predicates(&costly))?;
                    let settings = &self.planner.settings;
                    match sample::certify(&optimizer, &self.graph.costly, &costly, settings).await {
                        Ok(outcome) => break (optimizer, outcome),
                        Err(failure) => failure,
                    }
                }
            };
            self.memo.check()?;
            let (index, error) = match failure {
                Failure::Row(index, error) => (index, error.find_root().message().into_owned()),
                Failure::Core(error) => return Err(DataFusionError::External(error.into())),
            };
            costly.remove(index);
            self.postpone(index, &format!("it failed on a sampled row ({error})"));
            has_failed = true;
        };
        let layout = tree::Layout::new(&self.graph, &costly, &self.meters, &optimizer, &outcome);
        let (tree, watched, expected) = layout.finish();
        for (condition, meter) in self.graph.costly.iter_mut().zip(&self.meters) {
            condition.expr = metered(condition.expr.clone(), meter)?;
        }
        self.findings.expected = expected;
        self.findings.watched.push(watched);
        let guess = joins.guess().map(|c| format!("The share of rows that meet {c} is a guess."));
        let has_choice = self.graph.tables.len() > 1 || costly.len() > 1;
        let doubt = guess.or(costly::doubt(&self.graph.costly, &costly).filter(|_| has_choice));
        // After a failure the conditions depend on the samples, which the intervals do not allow.
        if has_failed || doubt.is_some() {
            self.findings.notes.extend(doubt);
            let outline = tree::outline(&optimizer.explain(outcome.plan(), &outcome.estimates()));
            self.findings.notes.push(format!("The plan {outline} is therefore not certified."));
        } else {
            self.findings.blocks.push(Block { optimizer, outcome });
        }
        Ok((self.graph.finish(&tree, &self.last, None)?, self.findings))
    }

    fn unknown_predicates(&self, costly: &[Costly]) -> Vec<Predicate> {
        let remains = |name: &&String| self.graph.costly.iter().any(|c| c.name == **name);
        let unknown = |(condition, costly): (&Condition, &Costly)| {
            joins::predicate(&self.graph, condition.name.clone(), condition.tables)
                .with_cost(costly.price())
                .with_distinct_arguments(costly.distinct())
                .with_arguments_thinned_by(costly.thinned_by.iter().filter(remains))
        };
        self.graph.costly.iter().zip(costly).map(unknown).collect()
    }

    fn optimizer(&self, joins: &Joins, more: Vec<Predicate>) -> Result<JoinOptimizer> {
        let (tables, free) = joins.describe(&self.graph);
        Query::new(tables, [free, more].concat())
            .and_then(|query| JoinOptimizer::new(query, self.planner.model, PlanSpace::Bushy))
            .map_err(|error| DataFusionError::External(error.into()))
    }

    /// The best plan where all selectivities are known.
    fn best_plan(&self, joins: &Joins, more: Vec<Predicate>) -> Result<PlanNode> {
        let (mut optimizer, at) = (self.optimizer(joins, more)?, Selectivities::zeros(0));
        let plan = optimizer.best_plan(&at);
        Ok(optimizer.explain(&plan, &at))
    }

    fn postpone_all(&mut self, which: impl Fn(&Condition) -> bool, reason: &str) {
        while let Some(index) = self.graph.costly.iter().position(&which) {
            self.postpone(index, reason);
        }
    }

    /// Takes a condition out of the plan. Last of all, it sees only the rows that need it.
    fn postpone(&mut self, index: usize, reason: &str) {
        let condition = self.graph.costly.remove(index);
        self.meters.remove(index);
        self.run_last(condition, reason);
    }

    fn run_last(&mut self, condition: Condition, reason: &str) {
        let name = &condition.name;
        self.findings.notes.push(format!("{name} runs last, outside any certificate: {reason}."));
        self.last.push(condition);
    }
}

/// Fixes the price of every function that the sampled rows reach.
async fn price(costly: &[Costly]) -> Result<(), Failure> {
    for (index, Costly { test, sample, population, .. }) in costly.iter().enumerate() {
        let timed = costly::time(test, sample, (population / 20) as usize).await;
        timed.map_err(|error| Failure::Row(index, error))?;
        for callee in test.callees.iter().filter(|callee| callee.clock().batches > 0) {
            callee.settle_price();
        }
    }
    Ok(())
}
