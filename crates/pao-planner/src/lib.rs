//! Which costly calls a query needs, in what order, and a certificate for their bill.
//!
//! An engine runs a query without its calls and records its [`Lineage`]: for each row that the
//! result may hold, a [`Term`] that says how it depends on answers. The [`Planner`] then asks the
//! [`Engine`] only for calls whose answers could still change a term, stops each search at its
//! witnesses, and samples just enough to choose the order of the call sites. At the end it proves
//! how far the [`Bill`] can be from that of the best fixed order. The proof does not take answers
//! to be independent.
//!
//! This crate knows no tables, SQL or files.
//!
//! ```
//! use std::sync::{Arc, Mutex};
//!
//! use pao_core::Settings;
//! use pao_planner::{Engine, EngineError, Function, Lineage, Planner, Site, Term};
//!
//! /// Two tests of a number. The first holds for 99 in 100, and the second for 1.
//! struct Tests(Arc<Mutex<Lineage>>);
//!
//! impl Engine for Tests {
//!     fn price(&self, _: Function) -> Option<f64> {
//!         Some(1.0)
//!     }
//!     async fn call(&mut self, function: Function, calls: &[Term]) -> Result<(), EngineError> {
//!         let mut lineage = self.0.lock().unwrap();
//!         for &call in calls {
//!             let mut bytes = Vec::new();
//!             lineage.bytes(call, &mut bytes)?;
//!             let number = u32::from_le_bytes(bytes[..].try_into()?);
//!             lineage.settle(call, Term::from(number % 100 < [99, 1][function.index()]))?;
//!         }
//!         Ok(())
//!     }
//!     async fn compute(&mut self, _: u32, _: &[Term]) -> Result<(), EngineError> {
//!         Err("this engine makes no computed terms".into())
//!     }
//!     async fn bind(&mut self, _: Site, _: &[Term]) -> Result<(), EngineError> {
//!         Err("this engine makes no nested calls".into())
//!     }
//! }
//!
//! # futures::executor::block_on(async {
//! // WHERE common(n) AND rare(n)
//! let mut lineage = Lineage::new(0)?;
//! let sites = [lineage.add_function().1, lineage.add_function().1];
//! let mut rows = Vec::new();
//! for number in 0..20_000_u32 {
//!     let [common, rare] = sites.map(|site| lineage.call(site, &[], &number.to_le_bytes()));
//!     rows.push(lineage.and(&[common?, rare?])?);
//! }
//! let mut engine = Tests(Arc::new(Mutex::new(lineage)));
//! let mut planner = Planner::new(Arc::clone(&engine.0), &Settings::default());
//! planner.require(&rows)?;
//! planner.run(&mut engine).await?;
//! let bill = planner.certify(&mut engine).await?;
//!
//! assert!(bill.certified());
//! // The written order would take 39,800 calls.
//! assert!(bill.stages().iter().map(|stage| stage.calls()).sum::<u64>() < 20_400);
//! # Ok::<(), pao_planner::Error>(())
//! # }).unwrap();
//! ```

mod bill;
mod caller;
mod counts;
mod demand;
mod engine;
mod error;
mod lineage;
mod orders;
mod pages;
mod planner;
mod runner;
mod study;
mod survey;
mod tally;
mod term;

pub use bill::{Bill, Doubt, Stage};
pub use engine::Engine;
pub use error::{EngineError, Error};
pub use lineage::Lineage;
pub use pages::{PAGE_BYTES, Storage};
pub use planner::Planner;
pub use term::{Function, Site, State, Term};
