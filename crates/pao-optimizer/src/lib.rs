//! Exact join ordering, with optimal placement and order of costly predicates.
//!
//! A [`JoinOptimizer`] is bound to one [`Query`]. It enumerates the search space once and replays
//! it for each vector of selectivities, which is what [`pao_core`] asks of it thousands of times.
//!
//! A 1% filter at 10 a call, on 1,000 reviews of which the join keeps 50:
//!
//! | plan | filter | join | total |
//! |---|---|---|---|
//! | filter, then join | 10 × 1,000 | 0.5 | 10,000.5 |
//! | join, then filter | 10 × 50 | 50 | 550 |
//!
//! ```
//! use pao_core::{Optimizer, Selectivities};
//! use pao_cost::Model;
//! use pao_optimizer::{JoinOptimizer, Op, PlanSpace, Predicate, Query, Table};
//!
//! let query = Query::new(
//!     vec![Table::new("reviews", 1000.0), Table::new("movies", 5.0)],
//!     vec![
//!         Predicate::new("of_movie", ["reviews", "movies"]).with_selectivity(0.01),
//!         Predicate::new("is_angry", ["reviews"]).with_cost(10.0),
//!     ],
//! )?;
//! let mut optimizer = JoinOptimizer::new(query, Model::Cout, PlanSpace::Bushy)?;
//! let at = Selectivities::from_vec(vec![0.01]);
//! let plan = optimizer.best_plan(&at);
//! assert_eq!(optimizer.cost(&plan, &at), 550.0);
//! assert!(matches!(optimizer.explain(&plan, &at).op(), Op::Filter { .. }));
//! # Ok::<(), pao_optimizer::Error>(())
//! ```

mod bits;
mod error;
mod explain;
mod names;
mod optimizer;
mod pairs;
mod plan;
mod query;
mod replay;
mod rows;
mod steps;

pub use error::Error;
pub use explain::{Op, PlanNode};
pub use names::nearest_name;
pub use optimizer::JoinOptimizer;
pub use pairs::PlanSpace;
pub use plan::Plan;
pub use query::{MAX_PREDICATES, MAX_TABLES, Predicate, Query, Table};
pub use steps::MAX_STEPS;
