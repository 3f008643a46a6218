//! Monotone cost models for joins, and numeric gradients.
//!
//! A [`CostModel`] prices one join from its row counts, in units of one joined row. Three are
//! [built in](Model). To add your own, implement the trait:
//!
//! ```
//! use pao_cost::{CostModel, Join, Model};
//!
//! #[derive(Debug)]
//! struct NestedLoops;
//!
//! impl CostModel for NestedLoops {
//!     fn join_cost(&self, join: Join) -> f64 {
//!         join.build() * join.probe() + join.output()
//!     }
//! }
//!
//! let join = Join::new(10.0, 1000.0, 50.0);
//! assert_eq!(NestedLoops.join_cost(join), 10_050.0);
//! assert_eq!(Model::Hash.join_cost(join), 1070.0);
//! ```

mod gradient;
mod model;

pub use gradient::gradient;
pub use model::{CostModel, Join, Model, Weights};
