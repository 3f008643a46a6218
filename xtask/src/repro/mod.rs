//! `cargo xtask repro`: the paper's evaluation, and the default method on the same queries.
//!
//! `grid` names the experiments and `measure` runs them. `claims` checks the paper's text against
//! the results; `tables` and `figures` write them down.

mod claims;
mod figures;
mod grid;
mod measure;
mod tables;
mod verdict;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Use 2 queries a point in place of 25: a check that all works, too noisy to judge claims by
    #[arg(long)]
    quick: bool,
    /// The folder for the tables and figures
    #[arg(long, value_name = "DIR", default_value = "target/repro")]
    out: PathBuf,
    /// The seed of the first query
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let out = &args.out;
    let unwritable = || format!("cannot write to the folder {}", out.display());
    fs::create_dir_all(out).and_then(|()| tempfile::tempfile_in(out)).with_context(unwritable)?;
    let results = measure::all(if args.quick { 2 } else { 25 }, args.seed)?;
    let summary = tables::summary(&results)?;
    fs::write(out.join("summary.md"), &summary).with_context(unwritable)?;
    tables::write_csv(&results, out).with_context(unwritable)?;
    figures::write(&results, out).with_context(unwritable)?;
    print!("{summary}");
    eprintln!("The tables and figures are in {}.", out.display());
    Ok(())
}
