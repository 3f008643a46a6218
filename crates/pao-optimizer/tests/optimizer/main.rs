//! The optimizer against brute force, known counts and its stated laws.

mod brute_force;
mod certificates;
mod exactness;
mod limits;
mod plans;
mod queries;
