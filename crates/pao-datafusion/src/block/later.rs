//! A tie-break in favour of later calls.
//!
//! The model caps calls at the distinct arguments, so it often sees no gain in moving a filter
//! above a join whose other side has filters too. In truth those remove some arguments altogether,
//! many if a few arguments have most of the rows.

use pao_core::{CostShape, Cube, MAX_EXACT_UNKNOWNS, Method, Optimizer, Selectivities, Settings};
use pao_optimizer::{JoinOptimizer, Op, Plan, PlanNode};

/// A later filter may raise the cost in the model by this share.
const TOLERANCE: f64 = 0.01;

/// The exact optimizer, except that it proposes plans with later filters where they cost next to
/// the same. Proofs at the corners compare with [`Optimizer::best_costs`], which stays exact.
pub(super) struct Later {
    exact: JoinOptimizer,
    tolerance: Option<f64>,
}

impl Later {
    pub(super) fn new(exact: JoinOptimizer, settings: &Settings) -> Self {
        // Every other proof takes the proposed plan for the optimum.
        let by_corners = matches!(settings.method(), Method::Anytime(_))
            && exact.shape() == CostShape::Multilinear
            && exact.query().unknowns().count() <= MAX_EXACT_UNKNOWNS;
        let tolerance = TOLERANCE.min((settings.alpha().get() - 1.0) / 4.0);
        Self { exact, tolerance: by_corners.then_some(tolerance) }
    }
}

impl Optimizer for Later {
    type Plan = Plan;

    fn best_plan(&mut self, at: &Selectivities) -> Plan {
        let mut plan = self.exact.best_plan(at);
        let Some(tolerance) = self.tolerance else { return plan };
        let limit = self.exact.cost(&plan, at) * (1.0 + tolerance);
        // Each move puts one more filter below another, and none is undone, so this ends.
        while let Some(later) = moves(&self.exact.explain(&plan, at))
            .iter()
            .filter_map(|tree| self.exact.plan_of(tree).ok())
            .find(|later| self.exact.cost(later, at) <= limit)
        {
            plan = later;
        }
        plan
    }

    fn cost(&self, plan: &Plan, at: &Selectivities) -> f64 {
        self.exact.cost(plan, at)
    }

    fn shape(&self) -> CostShape {
        self.exact.shape()
    }

    fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        self.exact.best_costs(points)
    }

    fn cost_bound(&self, plan: &Plan, cube: &Cube, at: &Selectivities) -> f64 {
        self.exact.cost_bound(plan, cube, at)
    }

    fn slope(&self, plan: &Plan, at: &Selectivities, direction: &Selectivities) -> f64 {
        self.exact.slope(plan, at, direction)
    }
}

/// The trees in which one filter has moved up through joins, to just above one whose other side
/// has a filter. The filter with the most to save comes first.
fn moves(tree: &PlanNode) -> Vec<PlanNode> {
    fn visit(node: &PlanNode) -> Vec<(f64, PlanNode)> {
        let inputs = node.inputs();
        let mut found = Vec::new();
        for (side, input) in inputs.iter().enumerate() {
            found.extend(visit(input).into_iter().map(|(cost, new)| (cost, with(node, side, new))));
            if inputs.len() == 2 && has_filter(inputs[1 - side]) {
                for (filter, rest) in removals(input) {
                    let cost = filter.cost() - filter.inputs()[0].cost();
                    found.push((cost, with(filter, 0, with(node, side, rest))));
                }
            }
        }
        found
    }
    let mut found = visit(tree);
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().map(|(_, tree)| tree).collect()
}

/// Each filter that has only joins above it, and the tree without it.
fn removals(node: &PlanNode) -> Vec<(&PlanNode, PlanNode)> {
    if let Op::Filter { input, .. } = node.op() {
        return vec![(node, (**input).clone())];
    }
    let below = |(side, input)| {
        removals(input).into_iter().map(move |(filter, rest)| (filter, with(node, side, rest)))
    };
    node.inputs().into_iter().enumerate().flat_map(below).collect()
}

fn has_filter(node: &PlanNode) -> bool {
    matches!(node.op(), Op::Filter { .. }) || node.inputs().into_iter().any(has_filter)
}

/// `node` with another input on this side.
fn with(node: &PlanNode, side: usize, new: PlanNode) -> PlanNode {
    let mut op = node.op().clone();
    match (&mut op, side) {
        (Op::Filter { input, .. } | Op::Join { build: input, .. }, 0)
        | (Op::Join { probe: input, .. }, _) => **input = new,
        _ => {}
    }
    PlanNode::new(op)
}
