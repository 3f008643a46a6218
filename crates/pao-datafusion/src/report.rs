//! Estimated beside actual rows and calls, and warnings where they contradict the model.

use std::fmt;
use std::sync::Arc;

use crate::exec::RowCounter;

/// What an execution did. Its `Display` is a table for people.
#[derive(Debug, Clone)]
pub struct Report {
    pub(crate) blocks: Vec<Vec<Step>>,
    pub(crate) functions: Vec<Usage>,
    pub(crate) warnings: Vec<String>,
}

impl Report {
    /// The steps of each block that was measured, root first and build side before probe side.
    /// The stages of calls come last, as one more block.
    pub fn blocks(&self) -> &[Vec<Step>] {
        &self.blocks
    }

    /// The calls of each function and set of constant arguments.
    pub fn functions(&self) -> &[Usage] {
        &self.functions
    }

    /// Sentences on steps whose rows contradict the model, and on answers not remembered.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// One scan, join or stage of calls.
#[derive(Debug, Clone)]
pub struct Step {
    pub(crate) depth: usize,
    pub(crate) operation: String,
    pub(crate) estimated_rows: f64,
    pub(crate) rows: u64,
    pub(crate) estimated_calls: Option<f64>,
    pub(crate) calls: Option<u64>,
}

impl Step {
    /// The number of steps above it.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// What it does.
    pub fn operation(&self) -> &str {
        &self.operation
    }

    /// The rows that were expected to come out.
    pub fn estimated_rows(&self) -> f64 {
        self.estimated_rows
    }

    /// The rows that came out, or for a stage the distinct arguments that it could be asked about.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// For a stage, the calls that were expected, samples included.
    pub fn estimated_calls(&self) -> Option<f64> {
        self.estimated_calls
    }

    /// For a stage, the calls made, samples included.
    pub fn calls(&self) -> Option<u64> {
        self.calls
    }
}

/// The calls of one function with one set of constant arguments.
#[derive(Debug, Clone)]
pub struct Usage {
    pub(crate) function: String,
    pub(crate) label: String,
    pub(crate) price: Option<f64>,
    pub(crate) sampled: u64,
    pub(crate) calls: u64,
}

impl Usage {
    /// The function's name.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// The name with the constant arguments, as in `ai_filter('Is it sad?', …)`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The price of a call in joined rows, if it was given or measured.
    pub fn price(&self) -> Option<f64> {
        self.price
    }

    /// The calls made while planning.
    pub fn sampled(&self) -> u64 {
        self.sampled
    }

    /// All calls.
    pub fn calls(&self) -> u64 {
        self.calls
    }
}

/// A step of a plan, with the counters that its execution fills.
#[derive(Debug)]
pub(crate) struct Watched {
    pub(crate) operation: String,
    pub(crate) estimated_rows: f64,
    pub(crate) counter: Arc<RowCounter>,
    pub(crate) check: Check,
    pub(crate) inputs: Vec<Watched>,
}

/// What the model says of a step, given the rows that really entered it.
#[derive(Debug)]
pub(crate) enum Check {
    Scan,
    Join { selectivity: f64 },
}

impl Watched {
    pub(crate) fn report(&self, depth: usize, steps: &mut Vec<Step>, warnings: &mut Vec<String>) {
        steps.push(Step {
            depth,
            operation: self.operation.clone(),
            estimated_rows: self.estimated_rows,
            rows: self.counter.rows(),
            estimated_calls: None,
            calls: None,
        });
        self.inputs.iter().for_each(|input| input.report(depth + 1, steps, warnings));
        if self.counter.is_complete() && self.inputs.iter().all(|input| input.counter.is_complete())
        {
            warnings.extend(self.contradiction());
        }
    }

    fn contradiction(&self) -> Option<String> {
        /// Fewer rows than this say little, and cost little.
        const FEW: f64 = 100.0;
        let (operation, rows) = (&self.operation, self.counter.rows() as f64);
        let input: f64 = self.inputs.iter().map(|input| input.counter.rows() as f64).product();
        let is_off = |expected: f64, factor: f64| {
            rows.max(expected) >= FEW && (rows > factor * expected || expected > factor * rows)
        };
        let (finding, cause) = match self.check {
            Check::Scan if is_off(self.estimated_rows, 1.1) => (
                format!("gave {rows} rows, where {:.0} were measured", self.estimated_rows),
                "Its rows differ from run to run",
            ),
            Check::Join { selectivity } if is_off(input * selectivity, 3.0) => (
                format!(
                    "gave {rows} rows, where its inputs should give {:.0}",
                    input * selectivity
                ),
                "It seems to depend on the conditions below it",
            ),
            _ => return None,
        };
        Some(format!("The step \"{operation}\" {finding}. {cause}, so the guarantee may not hold."))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for steps in &self.blocks {
            writeln!(f, "{:>12} {:>12} {:>10} {:>10}", "~rows", "rows", "~calls", "calls")?;
            for Step { depth, operation, estimated_rows, rows, estimated_calls, calls } in steps {
                let estimate = estimated_calls.map_or(String::new(), |calls| format!("{calls:.0}"));
                let calls = calls.map_or(String::new(), |calls| calls.to_string());
                write!(f, "{estimated_rows:>12.0} {rows:>12} {estimate:>10} {calls:>10}  ")?;
                writeln!(f, "{}{operation}", "  ".repeat(*depth))?;
            }
        }
        for Usage { label, sampled, calls, .. } in &self.functions {
            let noun = if *calls == 1 { "call" } else { "calls" };
            writeln!(f, "{label}: {calls} {noun}, {sampled} while planning")?;
        }
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {warning}"))
    }
}
