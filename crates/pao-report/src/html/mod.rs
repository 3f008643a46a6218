//! One HTML page, with no scripts and no outside requests, that shows why a plan is safe.
//!
//! `history` and `regions` compute what is drawn; `rounds`, `diagram` and `tree` draw it.

mod axis;
mod block;
mod chart;
mod diagram;
mod history;
mod page;
mod regions;
mod rounds;
mod tree;

pub use block::Block;
pub use page::Page;
