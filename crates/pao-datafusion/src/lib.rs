//! DataFusion queries that make only the costly calls that their results need.
//!
//! A [`Planner`] takes any session and any query. It runs the query without its calls, to learn
//! which answers each row depends on. It then calls the session's own functions in stages, at most
//! once for each distinct argument, and only while an answer can still change the result. The
//! [`Bill`] says how far the price of those calls can be from that of the best fixed order.
//!
//! ```
//! use std::sync::Arc;
//!
//! use datafusion::arrow::array::{AsArray, BooleanArray};
//! use datafusion::arrow::datatypes::{DataType, Int64Type};
//! use datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
//! use datafusion::physical_plan::common::collect;
//! use datafusion::prelude::SessionContext;
//! use pao_datafusion::{Function, Planner};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), pao_datafusion::Error> {
//! let session = SessionContext::new();
//! let mut planner = Planner::default();
//! for (name, percent) in [("common", 99), ("rare", 1)] {
//!     let body = move |args: &[ColumnarValue]| {
//!         let numbers = args[0].to_array(1)?;
//!         let numbers = numbers.as_primitive::<Int64Type>();
//!         let answers = BooleanArray::from_unary(numbers, |n| n % 100 < percent);
//!         Ok(ColumnarValue::Array(Arc::new(answers)))
//!     };
//!     let (takes, gives) = (vec![DataType::Int64], DataType::Boolean);
//!     session.register_udf(create_udf(name, takes, gives, Volatility::Immutable, Arc::new(body)));
//!     // Without a given price, calls are timed.
//!     planner = planner.with_function(name, Function::new().with_cost(5_000.0));
//! }
//!
//! let sql = "SELECT value FROM range(20000) WHERE common(value) AND rare(value)";
//! let state = session.state();
//! let planned = planner.plan(&state, state.create_logical_plan(sql).await?).await?;
//! assert!(planned.certified());
//!
//! let batches = collect(planned.execute()?).await?;
//! assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 200);
//! // The written order would take 39,800 calls.
//! assert!(planned.report().functions().iter().map(|usage| usage.calls()).sum::<u64>() < 20_400);
//! # Ok(())
//! # }
//! ```

mod answers;
mod bill;
mod block;
mod built_in;
mod calls;
mod demand;
mod describe;
mod effects;
mod engine;
mod error;
mod exec;
pub mod files;
mod forecast;
mod function;
mod graph;
mod measure;
mod options;
mod ordering;
mod passes;
mod placement;
mod planned;
mod planner;
mod plans;
pub mod portable;
mod prepare;
mod report;
mod run;
pub mod sql;
mod stack;
mod sync;
mod workarounds;

pub use answers::ArgumentBytes;
pub use bill::{Bill, Stage};
pub use block::Block;
pub use error::Error;
pub use forecast::Forecast;
pub use function::{Function, Hooks, ROW_TIME};
pub use planned::{Explanation, Planned};
pub use planner::Planner;
pub use report::{Report, Step, Usage};
