//! The plan that ran, with estimated beside actual rows.

use pao_datafusion::Step;

use pao_report::numbers::{amount, grouped};
use pao_report::printable;

pub(super) fn table(steps: &[Step]) -> String {
    let mut rows = vec![["plan", "rows", "expected"].map(String::from)];
    let about = |estimate: f64| format!("~{}", amount(estimate));
    // For each step above the current one, whether another input follows at its depth.
    let mut continues = Vec::new();
    for (position, step) in steps.iter().enumerate() {
        let next = steps[position + 1..].iter().find(|next| next.depth() <= step.depth());
        continues.truncate(step.depth());
        continues.push(next.is_some_and(|next| next.depth() == step.depth()));
        let branches =
            (1..continues.len()).map(|depth| match (depth == step.depth(), continues[depth]) {
                (true, true) => "├─ ",
                (true, false) => "└─ ",
                (false, true) => "│  ",
                (false, false) => "   ",
            });
        let mut operation = printable(step.operation());
        operation.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        rows.push([
            branches.collect::<String>() + &operation,
            grouped(step.rows()),
            about(step.estimated_rows()),
        ]);
    }
    pao_report::table(&rows).lines().map(|line| format!("{}\n", line.trim_end())).collect()
}
