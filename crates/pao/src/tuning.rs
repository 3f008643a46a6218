//! What is asked of a plan.

use pao_core::Settings;
use pao_cost::Model;
use pao_optimizer::PlanSpace;

/// The guarantee, the plans to choose from, and the seed.
#[derive(Debug, Clone)]
pub struct Tuning {
    pub(crate) settings: Settings,
    pub(crate) cost_model: Option<Model>,
    pub(crate) plan_space: PlanSpace,
    pub(crate) seed: u64,
}

impl Default for Tuning {
    /// α 1.2, δ 0.95, bushy plans and the seed 0.
    fn default() -> Self {
        Self::new(Settings::default())
    }
}

impl Tuning {
    /// The defaults, with this α, δ, method and limits.
    pub fn new(settings: Settings) -> Self {
        Self { settings, cost_model: None, plan_space: PlanSpace::Bushy, seed: 0 }
    }

    /// Sets what a join costs. The default is `cout` for query files and `hash` for SQL.
    #[must_use]
    pub fn with_cost_model(self, model: Model) -> Self {
        Self { cost_model: Some(model), ..self }
    }

    /// Sets the plans to choose from. SQL has only bushy ones.
    #[must_use]
    pub fn with_plan_space(self, plan_space: PlanSpace) -> Self {
        Self { plan_space, ..self }
    }

    /// Chooses the samples. The same seed replays the same run.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The seed, which a sampler may need too.
    pub fn seed(&self) -> u64 {
        self.seed
    }
}
