//! The plans seen so far, and the corners at which each loses to another.
//!
//! Pricing a known plan is far cheaper than an optimizer call. A corner at which a known rival
//! beats a plan by more than α refutes that plan without any call, and it usually still does a
//! round later. So each candidate remembers its worst corners, and climbs from them to worse ones.

use std::sync::Arc;

use super::response::Threat;
use crate::cube::Corner;
use crate::numbers::ratio;
use crate::proof::Anchors;
use crate::{Cube, Optimizer, Selectivities};

/// Candidates kept from one round to the next.
const MAX_CANDIDATES: usize = 32;
/// Defeats remembered for one candidate.
const MAX_DEFEATS: usize = 8;

/// The box of one round.
pub(super) struct Field<'a> {
    pub(super) cube: &'a Cube,
    /// The same box off zero, where ratios are finite and so can be ranked.
    pub(super) inner: &'a Cube,
    open: Vec<usize>,
    at: Selectivities,
}

impl<'a> Field<'a> {
    pub(super) fn new(cube: &'a Cube, inner: &'a Cube) -> Self {
        Self { cube, inner, open: cube.open(), at: cube.lower.clone() }
    }

    pub(super) fn is_point(&self) -> bool {
        self.open.is_empty()
    }

    fn ratio_here<O: Optimizer>(&self, optimizer: &O, plan: &O::Plan, rival: &O::Plan) -> f64 {
        let cost = optimizer.cost_bound(plan, self.cube, &self.at);
        let quotient = cost / optimizer.cost(rival, &self.at);
        if quotient.is_nan() { ratio(cost, 0.0) } else { quotient }
    }

    fn ratio_at<O: Optimizer>(
        &mut self,
        optimizer: &O,
        plan: &O::Plan,
        rival: &O::Plan,
        corner: Corner,
    ) -> f64 {
        self.inner.write_corner(corner, &mut self.at);
        self.ratio_here(optimizer, plan, rival)
    }

    /// Moves the defeat to neighbouring corners for as long as that makes it worse.
    fn climb<O: Optimizer>(&mut self, optimizer: &O, plan: &O::Plan, defeat: &mut Defeat<O::Plan>) {
        self.inner.write_corner(defeat.corner, &mut self.at);
        let mut untried = self.open.len();
        for &i in self.open.iter().cycle() {
            if untried == 0 {
                break;
            }
            untried -= 1;
            let neighbour = defeat.corner.flipped(i);
            self.at[i] = self.inner.side(neighbour, i);
            let ratio = self.ratio_here(optimizer, plan, &defeat.rival);
            if ratio > defeat.ratio * (1.0 + 1e-9) {
                (defeat.corner, defeat.ratio) = (neighbour, ratio);
                untried = self.open.len() - 1;
            } else {
                self.at[i] = self.inner.side(defeat.corner, i);
            }
        }
    }
}

/// A corner at which a rival costs less.
struct Defeat<P> {
    rival: Arc<P>,
    corner: Corner,
    ratio: f64,
}

pub(super) struct Candidate<P> {
    plan: Arc<P>,
    /// The corner at which this plan last beat another.
    home: Corner,
    /// Worst first.
    defeats: Vec<Defeat<P>>,
    last_useful: u64,
    /// Whether the defeats were searched anew in this round.
    searched: bool,
    /// Whether a proof was attempted in this round.
    pub(super) tried: bool,
}

impl<P> Candidate<P> {
    /// The worst ratio in the box is at least this.
    fn score(&self) -> f64 {
        self.defeats.first().map_or(1.0, |defeat| defeat.ratio.max(1.0))
    }

    fn sort_defeats(&mut self) {
        self.defeats.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
        self.defeats.truncate(MAX_DEFEATS);
    }
}

pub(super) struct Candidates<P> {
    list: Vec<Candidate<P>>,
    favourite: usize,
    round: u64,
}

impl<P> Default for Candidates<P> {
    fn default() -> Self {
        Self { list: Vec::new(), favourite: 0, round: 0 }
    }
}

impl<P: Clone + PartialEq> Candidates<P> {
    /// Forgets the least useful plans and adds `favourite`, the optimum at the guess.
    pub(super) fn start_round(&mut self, favourite: P) {
        self.round += 1;
        if self.list.len() > MAX_CANDIDATES {
            self.list.sort_by_key(|candidate| std::cmp::Reverse(candidate.last_useful));
            self.list.truncate(MAX_CANDIDATES);
        }
        self.favourite = self.insert(favourite, Corner::BOTTOM);
    }

    pub(super) fn favourite(&self) -> usize {
        self.favourite
    }

    pub(super) fn plan(&self, index: usize) -> &P {
        &self.list[index].plan
    }

    pub(super) fn score(&self, index: usize) -> f64 {
        self.list[index].score()
    }

    pub(super) fn mark_tried(&mut self, index: usize) {
        self.list[index].tried = true;
    }

    /// The corners at which the candidate is known to lose, worst first.
    pub(super) fn suspects(&self, index: usize) -> Vec<Corner> {
        self.list[index].defeats.iter().map(|defeat| defeat.corner).collect()
    }

    pub(super) fn threats(&self, index: usize) -> Vec<Threat<P>> {
        let threat = |defeat: &Defeat<P>| Threat {
            rival: P::clone(&defeat.rival),
            anchors: Anchors::both_at(defeat.corner),
        };
        self.list[index].defeats.iter().map(threat).collect()
    }

    /// Prices each candidate's worst defeat in a new box.
    pub(super) fn rescore<O: Optimizer<Plan = P>>(&mut self, optimizer: &O, field: &mut Field<'_>) {
        for candidate in &mut self.list {
            (candidate.searched, candidate.tried) = (false, false);
            candidate.defeats.iter_mut().for_each(|defeat| defeat.ratio = 0.0);
            if let Some(Defeat { rival, corner, ratio }) = candidate.defeats.first_mut() {
                *ratio = field.ratio_at(optimizer, &candidate.plan, rival, *corner);
            }
        }
    }

    /// Of the `eligible` candidates, the one whose worst known defeat is mildest, unless that is
    /// above `limit`. Defeats are searched only for candidates that look best.
    pub(super) fn most_promising<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &O,
        field: &mut Field<'_>,
        limit: f64,
        eligible: impl Fn(&Candidate<P>) -> bool,
    ) -> Option<usize> {
        let indices: Vec<usize> =
            (0..self.list.len()).filter(|&i| eligible(&self.list[i])).collect();
        self.mildest(optimizer, field, limit, &indices)
    }

    /// The plan that samples should serve: the safest of those that more samples can certify,
    /// because they are well within α of the optimum at the guess.
    pub(super) fn target<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &O,
        field: &mut Field<'_>,
        guess: &Selectivities,
        alpha: f64,
    ) -> usize {
        let allowed = optimizer.cost(self.plan(self.favourite), guess) * alpha.sqrt();
        let viable: Vec<usize> = (0..self.list.len())
            .filter(|&i| i == self.favourite || optimizer.cost(self.plan(i), guess) <= allowed)
            .collect();
        let target =
            self.mildest(optimizer, field, f64::INFINITY, &viable).unwrap_or(self.favourite);
        self.list[target].last_useful = self.round;
        target
    }

    /// Whether a known defeat is above `limit` at a corner of the true box.
    pub(super) fn is_refuted<O: Optimizer<Plan = P>>(
        &self,
        optimizer: &O,
        field: &Field<'_>,
        index: usize,
        limit: f64,
    ) -> bool {
        self.list[index].defeats.iter().any(|defeat| {
            let at = field.cube.corner(defeat.corner);
            let cost = optimizer.cost_bound(self.plan(index), field.cube, &at);
            let rival = optimizer.cost(&defeat.rival, &at);
            rival.is_finite() && ratio(cost, rival) > limit
        })
    }

    /// Records that `rival`, the optimum at `corner`, threatens the candidate at `index`.
    pub(super) fn add_rival<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &O,
        field: &mut Field<'_>,
        index: usize,
        rival: P,
        corner: Corner,
    ) {
        let rival = self.insert(rival, corner);
        let rival = Arc::clone(&self.list[rival].plan);
        let candidate = &mut self.list[index];
        candidate.defeats.retain(|defeat| !Arc::ptr_eq(&defeat.rival, &rival));
        let ratio = field.ratio_at(optimizer, &candidate.plan, &rival, corner);
        let mut defeat = Defeat { rival, corner, ratio };
        field.climb(optimizer, &candidate.plan, &mut defeat);
        candidate.defeats.insert(0, defeat);
        candidate.sort_defeats();
    }

    fn insert(&mut self, plan: P, home: Corner) -> usize {
        let index = self.list.iter().position(|known| *known.plan == plan).unwrap_or_else(|| {
            self.list.push(Candidate {
                plan: Arc::new(plan),
                home,
                defeats: Vec::new(),
                last_useful: 0,
                searched: false,
                tried: false,
            });
            self.list.len() - 1
        });
        self.list[index].last_useful = self.round;
        index
    }

    fn mildest<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &O,
        field: &mut Field<'_>,
        limit: f64,
        among: &[usize],
    ) -> Option<usize> {
        loop {
            // Of equals the favourite comes first: it is the best guess.
            let order = |&&a: &&usize, &&b: &&usize| {
                let by_score = self.score(a).total_cmp(&self.score(b));
                by_score.then((a != self.favourite).cmp(&(b != self.favourite)))
            };
            let &best = among.iter().min_by(order)?;
            if self.score(best) > limit * (1.0 + crate::numbers::ROUNDING) {
                return None;
            }
            if self.list[best].searched {
                return Some(best);
            }
            self.search_defeats(optimizer, field, best);
        }
    }

    /// Meets every rival at its home corner or where it won before, and climbs from the worst.
    fn search_defeats<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &O,
        field: &mut Field<'_>,
        index: usize,
    ) {
        let plan = Arc::clone(&self.list[index].plan);
        let mut defeats = std::mem::take(&mut self.list[index].defeats);
        for rival in self.list.iter().filter(|rival| !Arc::ptr_eq(&rival.plan, &plan)) {
            if !defeats.iter().any(|defeat| Arc::ptr_eq(&defeat.rival, &rival.plan)) {
                let (rival, corner) = (Arc::clone(&rival.plan), rival.home);
                defeats.push(Defeat { rival, corner, ratio: 0.0 });
            }
        }
        for defeat in &mut defeats {
            defeat.ratio = field.ratio_at(optimizer, &plan, &defeat.rival, defeat.corner);
        }
        let candidate = &mut self.list[index];
        (candidate.defeats, candidate.searched) = (defeats, true);
        candidate.sort_defeats();
        candidate.defeats.iter_mut().for_each(|defeat| field.climb(optimizer, &plan, defeat));
        candidate.sort_defeats();
        if let Some(Defeat { rival, corner, .. }) = candidate.defeats.first() {
            let (rival, corner) = (Arc::clone(rival), *corner);
            if let Some(winner) = self.list.iter_mut().find(|c| Arc::ptr_eq(&c.plan, &rival)) {
                (winner.home, winner.last_useful) = (corner, self.round);
            }
        }
    }
}
