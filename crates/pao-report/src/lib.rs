//! The results of pao as JSON, text, DOT and HTML. Users' text stays text in all of them.
//!
//! ```
//! use pao_core::Settings;
//! use pao_cost::Model;
//! use pao_optimizer::{JoinOptimizer, PlanSpace};
//! use pao_report::Certificate;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let file = pao_sim::generate(pao_sim::Shape::Chain, 4, 2, 0)?;
//! let mut optimizer = JoinOptimizer::new(file.query().clone(), Model::Cout, PlanSpace::Bushy)?;
//! let (settings, mut sampler) = (Settings::default(), file.simulator(0));
//! let outcome = pao_core::optimize(&mut optimizer, file.unknowns(), settings.clone(), &mut sampler)?;
//!
//! let certificate = Certificate::new(&optimizer, &outcome, &settings, Model::Cout, 0);
//! assert!(pao_report::text(&certificate).contains("Certified (alpha 1.2, delta 0.95)"));
//! # Ok(()) }
//! ```

mod certificate;
mod dot;
mod guarantee;
mod html;
mod layout;
pub mod notebook;
pub mod numbers;
mod text;

pub use certificate::{Certificate, Interval};
pub use dot::dot;
pub use guarantee::guarantee;
pub use html::{Block, Page};
pub use layout::{operation, printable, steers, table};
pub use text::{plan_and_samples, text};
