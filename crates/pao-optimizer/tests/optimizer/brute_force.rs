//! Every plan of a small query, written from the documented rules and sharing no code with the
//! optimizer.

use pao_cost::{CostModel, Join};
use pao_optimizer::{PlanSpace, Predicate, Query};

#[derive(Clone, Copy)]
struct Partial {
    applied: u32,
    rows: f64,
    cost: f64,
}

pub(crate) struct BruteForce<'a> {
    pub(crate) query: &'a Query,
    pub(crate) model: &'a dyn CostModel,
    pub(crate) space: PlanSpace,
    pub(crate) at: &'a [f64],
}

impl BruteForce<'_> {
    pub(crate) fn optimum(&self) -> f64 {
        let all_applied = (1 << self.query.predicates().len()) - 1;
        let plans = self.plans(self.all()).into_iter().filter(|plan| plan.applied == all_applied);
        plans.map(|plan| plan.cost).fold(f64::INFINITY, f64::min)
    }

    fn all(&self) -> u32 {
        (1 << self.query.tables().len()) - 1
    }

    fn needs(&self, predicate: &Predicate) -> u32 {
        let position = |name| self.query.tables().iter().position(|t| t.name() == name).unwrap();
        predicate.tables().iter().map(|name| 1 << position(name)).sum()
    }

    fn selectivity(&self, predicate: &Predicate) -> f64 {
        let position = || self.query.unknowns().position(|p| p == predicate).unwrap();
        predicate.selectivity().unwrap_or_else(|| self.at[position()])
    }

    fn linked(&self, a: u32, b: u32) -> bool {
        let needs = self.query.predicates().iter().map(|p| self.needs(p));
        needs.filter(|n| n.count_ones() == 2).any(|n| n & a != 0 && n & b != 0)
    }

    fn may_join(&self, a: u32, b: u32) -> bool {
        let bushy = self.space == PlanSpace::Bushy;
        if self.linked(a, b) {
            return bushy || a.count_ones() == 1 || b.count_ones() == 1;
        }
        let whole = |set: u32| !self.linked(set, self.all() & !set);
        let one_component = |set: u32| (1..set).all(|part| part & set != part || !whole(part));
        whole(a) && whole(b) && (bushy || one_component(a) || one_component(b))
    }

    fn pending(&self, plan: Partial, set: u32) -> impl Iterator<Item = (usize, &Predicate)> {
        let all = self.query.predicates().iter().enumerate();
        all.filter(move |(i, p)| plan.applied >> i & 1 == 0 && self.needs(p) & !set == 0)
    }

    fn with_free(&self, mut plan: Partial, set: u32) -> Partial {
        for (i, predicate) in self.pending(plan, set).filter(|(_, p)| p.cost() == 0.0) {
            plan.applied |= 1 << i;
            plan.rows *= self.selectivity(predicate);
        }
        plan
    }

    fn plans(&self, set: u32) -> Vec<Partial> {
        let mut plans = Vec::new();
        if set.count_ones() == 1 {
            let rows = self.query.tables()[set.ilog2() as usize].rows();
            plans.push(self.with_free(Partial { applied: 0, rows, cost: 0.0 }, set));
        }
        for part in (1..set).filter(|&part| part & set == part && self.may_join(part, set ^ part)) {
            let probes = self.plans(set ^ part);
            for build in self.plans(part) {
                for probe in &probes {
                    let (applied, rows) = (build.applied | probe.applied, build.rows * probe.rows);
                    let mut plan = self.with_free(Partial { applied, rows, cost: 0.0 }, set);
                    let join = Join::new(build.rows, probe.rows, plan.rows);
                    let own = self.model.join_cost(join.with_last(set == self.all()));
                    plan.cost = build.cost + probe.cost + own;
                    plans.push(plan);
                }
            }
        }
        let mut next = 0;
        while let Some(&plan) = plans.get(next) {
            next += 1;
            for (i, predicate) in self.pending(plan, set) {
                let thinned: f64 = (self.query.predicates().iter().enumerate())
                    .filter(|(q, _)| plan.applied >> q & 1 == 1)
                    .filter(|(_, q)| {
                        predicate.arguments_thinned_by().iter().any(|name| name == q.name())
                    })
                    .map(|(_, q)| self.selectivity(q))
                    .product();
                let calls = predicate
                    .distinct_arguments()
                    .map_or(plan.rows, |all| plan.rows.min(all * thinned));
                plans.push(Partial {
                    applied: plan.applied | 1 << i,
                    rows: plan.rows * self.selectivity(predicate),
                    cost: plan.cost + predicate.cost() * calls,
                });
            }
        }
        plans
    }
}
