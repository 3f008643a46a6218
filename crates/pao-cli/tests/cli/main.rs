//! The built program, run as its users run it, on query files.

mod input;
mod optimize;
mod run;
mod sampler;
mod verify;
