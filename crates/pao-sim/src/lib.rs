//! Query files, random join queries, and a sampler that simulates their predicates.
//!
//! Everything here is seeded: the same seed gives the same query and the same samples.
//!
//! ```
//! use pao_core::{Settings, optimize};
//! use pao_cost::Model;
//! use pao_optimizer::{JoinOptimizer, PlanSpace};
//! use pao_sim::{Shape, generate};
//!
//! let file = generate(Shape::Chain, 5, 3, 42)?;
//! let optimizer = JoinOptimizer::new(file.query().clone(), Model::Cout, PlanSpace::Bushy)?;
//! let outcome = optimize(optimizer, file.unknowns(), Settings::default(), &mut file.simulator(0))?;
//! assert!(outcome.certified());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod file;
mod format;
mod generator;
mod simulator;

pub use error::Error;
pub use file::QueryFile;
pub use generator::{Shape, generate};
pub use simulator::Simulator;
