//! How the time to read and write a table grows with its columns.

use std::fs;
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::cli::Cli;
use crate::stats::median;

const WIDTHS: [usize; 3] = [2_500, 5_000, 10_000];
const ROWS: usize = 100;
const RUNS: usize = 3;

pub(super) fn run(cli: &Cli) -> Result<()> {
    let cli = cli.path()?;
    let folder = tempfile::tempdir()?;
    let copy = |from: &str, to: &str| {
        fs::write(folder.path().join("q.sql"), format!("SELECT * FROM '{from}'"))?;
        let start = Instant::now();
        let mut command = Command::new(&cli);
        let output =
            command.args(["run", "q.sql", "--output", to]).current_dir(&folder).output()?;
        let message = String::from_utf8_lossy(&output.stderr);
        ensure!(
            message.contains(&format!("Wrote {ROWS} rows")),
            "{from} was not copied: {message}"
        );
        Ok(start.elapsed().as_secs_f64())
    };
    for width in WIDTHS {
        let line = |cell: &dyn Fn(usize) -> String| {
            (0..width).map(cell).collect::<Vec<_>>().join(",") + "\n"
        };
        let rows = (0..ROWS).map(|row| line(&|column| (row * column % 1000).to_string()));
        let text: String = [line(&|column| format!("c{column}"))].into_iter().chain(rows).collect();
        fs::write(folder.path().join(format!("{width}.txt")), text)?;
    }
    println!("| read and written as | 2,500 columns | 5,000 | 10,000 | 10,000 over 2,500 |");
    println!("|---|--:|--:|--:|--:|");
    for format in ["csv", "jsonl", "parquet", "arrow", "xlsx"] {
        let mut times = Vec::new();
        for width in WIDTHS {
            let (from, to) = (format!("{width}.{format}"), format!("copy.{format}"));
            copy(&format!("{width}.txt"), &from)?;
            times.push(median((0..RUNS).map(|_| copy(&from, &to)).collect::<Result<Vec<_>>>()?));
        }
        let cells: Vec<_> = times.iter().map(|time| format!("{time:.2} s")).collect();
        println!("| {format} | {} | {:.1} |", cells.join(" | "), times[2] / times[0]);
    }
    Ok(())
}
