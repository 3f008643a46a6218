//! The planner, judged by the rows that it returns and the calls that it makes.

mod branches;
mod calls;
mod demand;
mod failures;
mod guards;
mod limits;
mod memory;
mod plans;
mod random;
mod reports;
mod samples;
mod shapes;
mod support;
mod workarounds;
mod writer;
