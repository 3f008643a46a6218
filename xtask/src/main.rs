//! Experiments on pao: `cargo xtask --help` lists them.

mod audit;
mod audit_bill;
mod bench;
mod compare;
mod job;
mod python;
mod repro;
#[cfg(feature = "sql")]
mod sql;
mod stats;
mod trial;

use clap::Parser;

/// The reproduction, audit and benchmarks of pao.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Rerun the paper's evaluation, draw its figures and check its claims
    Repro(repro::Args),
    /// Count how often the guarantee fails, in runs whose truth is known
    Audit(audit::Args),
    /// Count how often a bill of calls exceeds its proven ratio, and compare it with the best order
    AuditBill(audit_bill::Args),
    /// Time the optimizer and whole runs, beside DuckDB's planner
    Bench(bench::Args),
    /// Compare the samples of the default method with the paper's, on generated chains
    Compare(compare::Args),
    /// Optimize a folder of query files with known truth, and compare with guessing
    Job(job::Args),
    /// Benchmarks of SQL with costly functions
    #[cfg(feature = "sql")]
    #[command(subcommand)]
    Sql(sql::Command),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Repro(args) => repro::run(&args),
        Task::Audit(args) => audit::run(&args),
        Task::AuditBill(args) => audit_bill::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Compare(args) => compare::run(&args),
        Task::Job(args) => job::run(&args),
        #[cfg(feature = "sql")]
        Task::Sql(command) => sql::run(command),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_that_the_docs_show_parses() {
        let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let docs = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
        let pages = docs.chain([root.join("README.md")]).flat_map(std::fs::read_to_string);
        let text = pages.collect::<String>().replace("\\\n", " ");
        let mut found = 0;
        for line in
            text.lines().filter(|line| line.starts_with("cargo ") && line.contains("xtask "))
        {
            let words = line.split_whitespace().take_while(|word| !["#", ">", "|"].contains(word));
            let start = if line.starts_with("cargo run") { "--" } else { "xtask" };
            let words: Vec<&str> = words.skip_while(|word| *word != start).collect();
            if cfg!(feature = "sql") || !words.contains(&"sql") {
                let error = Task::try_parse_from(words).err();
                assert!(error.is_none(), "{line}: {error:?}");
                found += 1;
            }
        }
        assert!(found >= 5, "only {found} commands were found");
    }
}
