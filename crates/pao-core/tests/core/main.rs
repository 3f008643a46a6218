//! Runs over a toy optimizer, through the public API.

mod anytime;
mod paper;
mod stops;
mod toy;
