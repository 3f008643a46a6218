//! Probably approximately optimal query optimization, over any optimizer.
//!
//! Some predicates can only be sampled. This crate decides how many samples each one needs before
//! a plan can be shown to cost at most α × the optimum with probability at least δ. It knows
//! nothing of tables or joins: it sees an [`Optimizer`] as *best plan at s* and *cost of a plan at
//! s*, where *s* is a vector of selectivities.
//!
//! A [`Run`] does no I/O. It asks for samples and is told the counts, so a blocking loop
//! ([`optimize`]), an async engine and a crowd job that takes days all drive the same code.
//!
//! ```
//! use pao_core::{CostShape, Optimizer, Run, Selectivities, Settings, Unknown};
//!
//! /// Two equally expensive filters. A plan is the index of the one that runs first.
//! struct TwoFilters;
//!
//! impl Optimizer for TwoFilters {
//!     type Plan = usize;
//!     fn best_plan(&mut self, at: &Selectivities) -> usize {
//!         usize::from(at[1] < at[0])
//!     }
//!     fn cost(&self, first: &usize, at: &Selectivities) -> f64 {
//!         1.0 + at[*first]
//!     }
//!     fn shape(&self) -> CostShape {
//!         CostShape::Multilinear
//!     }
//! }
//!
//! let unknowns = vec![Unknown::new("common"), Unknown::new("rare")];
//! let mut run = Run::new(TwoFilters, unknowns, Settings::default())?;
//! while let Some(batch) = run.ask() {
//!     // Evaluate the predicates on random rows here. These keep 90% and 5%.
//!     let percent = [90, 5];
//!     let matches: Vec<u64> =
//!         batch.iter().map(|ask| ask.samples() * percent[ask.unknown()] / 100).collect();
//!     run.tell(&matches)?;
//! }
//! let outcome = run.finish();
//! assert!(outcome.certified());
//! assert_eq!(*outcome.plan(), 1);
//! # Ok::<(), pao_core::Error>(())
//! ```
//!
//! The guarantee is about the cost model. It assumes right row counts, uniform samples and
//! independent predicates, and compares with the fixed plans that the optimizer can produce.

mod anytime;
mod cube;
mod driver;
mod error;
mod interval;
mod limits;
mod numbers;
mod optimizer;
mod outcome;
mod paper;
mod proof;
mod run;
mod settings;
mod unknown;

pub use anytime::Anytime;
pub use cube::Cube;
pub use driver::{OptimizeError, Sampler, optimize, optimize_with};
pub use error::Error;
pub use interval::confidence_box;
pub use numbers::{Alpha, Delta, Selectivities, Selectivity};
pub use optimizer::{CostShape, Optimizer};
pub use outcome::{Assessment, Outcome, Round, StopReason};
pub use paper::{CubeSearch, Initialization, Paper, Sampling, hoeffding_confidence, sample_bound};
pub use proof::{MAX_EXACT_UNKNOWNS, worst_ratio};
pub use run::Run;
pub use settings::{Method, Settings};
pub use unknown::{Counts, MAX_COUNT, MAX_UNKNOWNS, Request, Unknown};
