//! The main loop (the paper's Algorithm 1), turned inside out: it asks and is told.

use crate::anytime::AnytimeState;
use crate::error::require_length;
use crate::optimizer::Metered;
use crate::outcome::Verdict;
use crate::unknown::Evidence;
use crate::{
    Counts, Error, Method, Optimizer, Outcome, Request, Round, Settings, StopReason, Unknown,
    limits,
};

/// A run in progress. Call [`ask`](Self::ask) and [`tell`](Self::tell) in turn, then
/// [`finish`](Self::finish).
///
/// To pause for days, keep only the [`counts`](Self::counts), and start a new run with them as
/// [observed](Unknown::with_observed). The default method's guarantee survives that.
pub struct Run<O: Optimizer> {
    optimizer: Metered<O>,
    settings: Settings,
    evidence: Evidence,
    anytime: AnytimeState<O::Plan>,
    /// What the method made of the current evidence. `None` during the paper's initialization.
    verdict: Option<Verdict<O::Plan>>,
    history: Vec<Round<O::Plan>>,
    next: Result<Vec<Request>, StopReason>,
}

impl<O: Optimizer> Run<O> {
    /// Starts a run. The optimizer's selectivity vectors have one entry for each of `unknowns`.
    pub fn new(optimizer: O, unknowns: Vec<Unknown>, settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        let mut run = Self {
            optimizer: Metered::new(optimizer, settings.max_optimizer_calls),
            evidence: Evidence::new(unknowns)?,
            settings,
            anytime: AnytimeState::default(),
            verdict: None,
            history: Vec::new(),
            next: Err(StopReason::NeedsSamples),
        };
        run.advance();
        Ok(run)
    }

    /// The samples to take now, or `None` when the run is over.
    pub fn ask(&self) -> Option<&[Request]> {
        self.next.as_deref().ok()
    }

    /// Reports how many samples matched, one count for each request of [`ask`](Self::ask), and
    /// works out the next step. After an error the run is unchanged.
    pub fn tell(&mut self, matches: &[u64]) -> Result<(), Error> {
        let batch = self.next.as_deref().map_err(|_| Error::NothingAsked)?;
        require_length("counts of matches", batch.len(), matches.len())?;
        for (request, &matches) in batch.iter().zip(matches) {
            self.evidence.unknowns[request.unknown()]
                .check(Counts::new(request.samples(), matches))?;
        }
        for (request, &matches) in batch.iter().zip(matches) {
            let counts = &mut self.evidence.counts[request.unknown()];
            counts.samples += request.samples();
            counts.matches += matches;
        }
        self.advance();
        Ok(())
    }

    /// All samples so far, for each unknown predicate.
    pub fn counts(&self) -> &[Counts] {
        &self.evidence.counts
    }

    /// The state at the start and after each batch so far.
    pub fn history(&self) -> &[Round<O::Plan>] {
        &self.history
    }

    /// Like [`finish`](Self::finish), for a caller who finds that the samples asked for would not
    /// pay. Unless it is certified, the run ends as [`StopReason::NotWorthIt`].
    pub fn give_up(mut self) -> Outcome<O::Plan> {
        self.next = self.next.and(Err(StopReason::NotWorthIt));
        self.finish()
    }

    /// Ends the run, at any time, with the best plan and ratio that can be proven by now.
    pub fn finish(mut self) -> Outcome<O::Plan> {
        let verdict = match (self.verdict.take(), &self.settings.method) {
            (Some(verdict), Method::Paper(_)) => verdict,
            (Some(verdict), _) if self.certifies(&verdict) => verdict,
            (Some(verdict), _) if self.next == Err(StopReason::CostFloor) => {
                // Only this plan is known to be below the floor, so it must not be swapped.
                crate::anytime::prove(&mut self.optimizer, verdict)
            }
            _ => self.assess(true),
        };
        let certified = self.certifies(&verdict);
        let stop_reason = match self.next {
            _ if certified => StopReason::Certified,
            Err(reason) => reason,
            Ok(_) => StopReason::NeedsSamples,
        };
        let wanted = self.initial_samples().unwrap_or(verdict.wanted);
        if let Some(last) = self.history.last_mut() {
            last.assessment = Some(verdict.assessment.clone());
            last.optimizer_calls = self.optimizer.calls;
        }
        Outcome {
            stop_reason,
            assessment: verdict.assessment,
            next_samples: if certified { Vec::new() } else { self.evidence.requests(&wanted) },
            evidence: self.evidence,
            history: self.history,
            optimizer_calls: self.optimizer.calls,
        }
    }

    /// Judges the current evidence, decides what comes next, and records the round.
    fn advance(&mut self) {
        let initial = self.initial_samples();
        // A stop that depends on the plan's cost needs a plan from the start.
        let needs_plan = initial.is_none() || self.settings.max_sampling_share.is_some();
        self.verdict = needs_plan.then(|| self.assess(false));
        self.next = self.decide(initial);
        let round = Round {
            number: self.history.len() as u64,
            counts: self.evidence.counts.clone(),
            optimizer_calls: self.optimizer.calls,
            assessment: self.verdict.as_ref().map(|verdict| verdict.assessment.clone()),
        };
        let assessment = round.assessment();
        tracing::info!(
            round = round.number,
            samples = round.samples(),
            optimizer_calls = round.optimizer_calls,
            cost = assessment.map(|a| a.cost),
            proven_ratio = assessment.and_then(|a| a.proven_ratio),
            confidence = assessment.map(|a| a.confidence),
            next_samples = self.ask().map(|batch| batch.iter().map(Request::samples).sum::<u64>()),
        );
        self.history.push(round);
    }

    fn decide(&self, initial: Option<Vec<u64>>) -> Result<Vec<Request>, StopReason> {
        if let Some(verdict) = &self.verdict {
            if self.certifies(verdict) {
                return Err(StopReason::Certified);
            }
            if !verdict.assessment.cost.is_finite() {
                return Err(StopReason::NotWorthIt);
            }
            if self.settings.cost_floor.is_some_and(|floor| verdict.cost_ceiling <= floor) {
                return Err(StopReason::CostFloor);
            }
            if self.optimizer.left() <= self.reserved_calls() {
                return Err(StopReason::MaxOptimizerCalls);
            }
        }
        let wanted = initial.as_ref().or(self.verdict.as_ref().map(|verdict| &verdict.wanted));
        let batch = wanted.map_or_else(Vec::new, |wanted| self.evidence.requests(wanted));
        let plan_cost = self.verdict.as_ref().map(|verdict| verdict.assessment.cost);
        limits::fit(batch, &self.settings, &self.evidence, self.history.len() as u64, plan_cost)
    }

    /// Calls kept back, so that a run cut short can still prove something.
    fn reserved_calls(&self) -> u64 {
        match self.settings.method {
            Method::Anytime(_) => (self.settings.max_optimizer_calls / 3).min(256),
            Method::Paper(_) => 1,
        }
    }

    fn initial_samples(&self) -> Option<Vec<u64>> {
        match &self.settings.method {
            Method::Paper(paper) => paper.init_samples(&self.evidence),
            Method::Anytime(_) => None,
        }
    }

    fn assess(&mut self, last: bool) -> Verdict<O::Plan> {
        let (optimizer, evidence, settings) = (&mut self.optimizer, &self.evidence, &self.settings);
        match &settings.method {
            Method::Paper(paper) => paper.iterate(optimizer, evidence, settings),
            Method::Anytime(options) => {
                self.anytime.assess(optimizer, evidence, settings, options, last)
            }
        }
    }

    fn certifies(&self, verdict: &Verdict<O::Plan>) -> bool {
        let assessment = &verdict.assessment;
        assessment.proven_ratio.is_some_and(|ratio| ratio <= self.settings.alpha.get())
            && assessment.confidence >= self.settings.delta.get()
    }
}
