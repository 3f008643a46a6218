//! The flags that every way to optimize shares, and the settings that they mean.

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use pao_core::{
    Alpha, Anytime, CubeSearch, Delta, Initialization, Method, Paper, Sampling, Settings,
};
use pao_cost::Model;
use pao_optimizer::PlanSpace;

use crate::exit::WithExit;
use crate::parse::{count, named};

const LIMITS: &str = "Limits";
const ANYTIME: &str = "Options of --method anytime";
const PAPER: &str = "Options of --method paper";

#[derive(Debug, Args)]
pub(crate) struct Tuning {
    /// The plan may cost this many times the optimum
    #[arg(long, value_name = "A", default_value_t = Alpha::default().get())]
    alpha: f64,
    /// The probability with which that must hold
    #[arg(long, value_name = "D", default_value_t = Delta::default().get())]
    delta: f64,
    /// How samples are chosen and the plan is proven
    #[arg(long, value_enum, default_value_t = MethodName::Anytime)]
    method: MethodName,
    /// What a join costs [default: cout for query files, hash for SQL]
    #[arg(long, value_parser = named(Model::ALL, Model::name))]
    cost_model: Option<Model>,
    /// The plans to choose from
    #[arg(long, default_value = "bushy", value_parser = named(PlanSpace::ALL, PlanSpace::name))]
    plan_space: PlanSpace,
    /// The same seed replays the same run
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) seed: u64,

    /// New samples, of all predicates together [default: 1e12]
    #[arg(long, value_name = "N", value_parser = count, help_heading = LIMITS)]
    max_samples: Option<u64>,
    /// Rounds of sampling [default: 100000]
    #[arg(long, value_name = "N", value_parser = count, help_heading = LIMITS)]
    max_rounds: Option<u64>,
    /// Selectivity vectors optimized
    #[arg(long, value_name = "N", value_parser = count, help_heading = LIMITS)]
    max_optimizer_calls: Option<u64>,
    /// Spend at most this share of the plan's estimated cost on samples
    #[arg(long, value_name = "SHARE", help_heading = LIMITS)]
    max_sampling_share: Option<f64>,
    /// Stop once the plan confidently costs at most this
    #[arg(long, value_name = "COST", help_heading = LIMITS)]
    cost_floor: Option<f64>,

    /// A round may multiply the spend on samples by this; try 4 where rounds are slow
    /// [default: 1.25]
    #[arg(long, value_name = "FACTOR", help_heading = ANYTIME)]
    growth: Option<f64>,
    /// The fewest samples asked of a predicate in a round [default: 8]
    #[arg(long, value_name = "N", value_parser = count, help_heading = ANYTIME)]
    min_batch: Option<u64>,

    /// How the cube is grown [default: slope]
    #[arg(long, value_enum, help_heading = PAPER)]
    cube: Option<CubeName>,
    /// The step of --cube fixed-ratio [default: 0.01]
    #[arg(long, value_name = "RATIO", help_heading = PAPER)]
    epsilon: Option<f64>,
    /// Optimizer calls for one cube [default: 10]
    #[arg(long, value_name = "N", value_parser = count, help_heading = PAPER)]
    cube_budget: Option<u64>,
    /// How many samples a round takes [default: exponential]
    #[arg(long, value_enum, help_heading = PAPER)]
    sampling: Option<SamplingName>,
    /// Samples of each predicate in a uniform round [default: 0.25% of the mean population,
    /// from 100 to 1e6]
    #[arg(long, value_name = "N", value_parser = count, help_heading = PAPER)]
    batch: Option<u64>,
    /// An exponential round takes this many times the samples so far [default: 1]
    #[arg(long, value_name = "FACTOR", help_heading = PAPER)]
    rho: Option<f64>,
    /// An adaptive round takes at most this many batches [default: 100]
    #[arg(long, value_name = "N", value_parser = count, help_heading = PAPER)]
    adaptive_cap: Option<u64>,
    /// Start with this many samples of each predicate, not at the first match
    #[arg(long, value_name = "N", value_parser = count, help_heading = PAPER)]
    init_samples: Option<u64>,
    /// Give up waiting for the first match after this many samples [default: 1e6]
    #[arg(long, value_name = "N", value_parser = count, help_heading = PAPER)]
    #[arg(conflicts_with = "init_samples")]
    first_match_limit: Option<u64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum MethodName {
    Anytime,
    Paper,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum CubeName {
    Slope,
    FixedRatio,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum SamplingName {
    Uniform,
    Exponential,
    Adaptive,
}

impl Tuning {
    /// The checked settings. `batch` is the paper's batch size for this query, unless a flag says
    /// otherwise.
    pub(crate) fn checked(&self, batch: Option<u64>) -> Result<pao::Tuning> {
        let tuning = pao::Tuning::new(self.build(batch).bad_input()?).with_seed(self.seed);
        Ok(given(tuning, self.cost_model, pao::Tuning::with_cost_model)
            .with_plan_space(self.plan_space))
    }

    fn build(&self, batch: Option<u64>) -> Result<Settings> {
        self.refuse_idle_flags()?;
        let mut settings = Settings::new(Alpha::new(self.alpha)?, Delta::new(self.delta)?)
            .with_method(self.method(batch));
        settings = given(settings, self.max_samples, Settings::with_max_samples);
        settings = given(settings, self.max_rounds, Settings::with_max_rounds);
        settings = given(settings, self.max_optimizer_calls, Settings::with_max_optimizer_calls);
        settings = given(settings, self.max_sampling_share, Settings::with_max_sampling_share);
        settings = given(settings, self.cost_floor, Settings::with_cost_floor);
        settings.validate()?;
        Ok(settings)
    }

    fn method(&self, batch: Option<u64>) -> Method {
        if self.method == MethodName::Anytime {
            let anytime = given(Anytime::default(), self.growth, Anytime::with_growth);
            return given(anytime, self.min_batch, Anytime::with_min_batch).into();
        }
        let search = match self.cube.unwrap_or(CubeName::Slope) {
            CubeName::Slope => CubeSearch::Slope,
            CubeName::FixedRatio => CubeSearch::FixedRatio(self.epsilon.unwrap_or(0.01)),
        };
        let sampling = match self.sampling.unwrap_or(SamplingName::Exponential) {
            SamplingName::Uniform => Sampling::Uniform,
            SamplingName::Exponential => Sampling::Exponential(self.rho.unwrap_or(1.0)),
            SamplingName::Adaptive => Sampling::Adaptive(self.adaptive_cap.unwrap_or(100)),
        };
        let first_match = self.first_match_limit.map(Initialization::FirstMatch);
        let start = self.init_samples.map(Initialization::Fixed).or(first_match);
        let mut paper = Paper::default().with_cube_search(search).with_sampling(sampling);
        paper = given(paper, start, Paper::with_initialization);
        paper = given(paper, self.cube_budget, Paper::with_cube_budget);
        given(paper, self.batch.or(batch), Paper::with_batch).into()
    }

    /// A flag that would have no effect is a misunderstanding, so it is an error.
    fn refuse_idle_flags(&self) -> Result<()> {
        let paper = ("--method paper", self.method == MethodName::Paper);
        let anytime = ("--method anytime", !paper.1);
        let fixed_ratio = ("--cube fixed-ratio", self.cube == Some(CubeName::FixedRatio));
        let sampling = self.sampling.unwrap_or(SamplingName::Exponential);
        let exponential = ("--sampling exponential", sampling == SamplingName::Exponential);
        let adaptive = ("--sampling adaptive", sampling == SamplingName::Adaptive);
        for (flag, is_given, (needed, is_met)) in [
            ("--growth", self.growth.is_some(), anytime),
            ("--min-batch", self.min_batch.is_some(), anytime),
            ("--cube", self.cube.is_some(), paper),
            ("--cube-budget", self.cube_budget.is_some(), paper),
            ("--sampling", self.sampling.is_some(), paper),
            ("--batch", self.batch.is_some(), paper),
            ("--init-samples", self.init_samples.is_some(), paper),
            ("--first-match-limit", self.first_match_limit.is_some(), paper),
            ("--rho", self.rho.is_some(), paper),
            ("--rho", self.rho.is_some(), exponential),
            ("--epsilon", self.epsilon.is_some(), fixed_ratio),
            ("--adaptive-cap", self.adaptive_cap.is_some(), adaptive),
        ] {
            if is_given && !is_met {
                bail!("{flag} is only for {needed}");
            }
        }
        Ok(())
    }
}

/// Leaves a builder's default where a flag is not given.
pub(crate) fn given<B, T>(builder: B, value: Option<T>, with: fn(B, T) -> B) -> B {
    value.into_iter().fold(builder, with)
}
