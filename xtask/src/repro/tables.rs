//! The results as CSV for programs, and as Markdown for docs/reproduction.md.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use indicatif::HumanCount;
use pao_cost::Model;
use pao_sim::Shape;

use super::claims::{CLAIMS, is_hardest, median_selectivity, same_tendencies};
use super::grid::{Algorithm, Metric, Point, SHAPES};
use super::measure::{Cell, Results};
use super::verdict::{Finding, Verdict, rough};
use crate::stats::{mean, median, quantile};

const POINT: [&str; 7] =
    ["cost_model", "shape", "tables", "alpha", "delta", "unknowns", "algorithm"];
const METRICS: [Metric; 3] = [Metric::Iterations, Metric::Calls, Metric::Samples];

pub(super) fn write_csv(results: &Results, out: &Path) -> Result<()> {
    let open = |name: &str, keys: &[&str], values: &[&str]| -> Result<_> {
        let mut file = csv::Writer::from_path(out.join(name))?;
        file.write_record([keys, values].concat())?;
        Ok(file)
    };
    let metrics = METRICS.map(Metric::name);
    let mut runs = open(
        "runs.csv",
        &POINT,
        &[&["seed"], &metrics[..], &["certified", "true_ratio"]].concat(),
    )?;
    let mut means = open("means.csv", &POINT, &[&metrics[..], &["cut_off"]].concat())?;
    for cell in &results.cells {
        let Point { model, shape, tables, alpha, delta, unknowns } = cell.point;
        for algorithm in Algorithm::ALL {
            let key =
                (model.name(), shape.name(), tables, alpha, delta, unknowns, algorithm.name());
            let heights = METRICS.map(|metric| cell.mean(algorithm, metric));
            means.serialize((key, heights, cell.cut_off(algorithm)))?;
            for (query, run) in (0..).zip(cell.runs(algorithm)) {
                let (seed, counts) =
                    (results.seed.wrapping_add(query), [run.iterations, run.calls, run.samples]);
                runs.serialize((key, seed, counts, run.certified, run.true_ratio))?;
            }
        }
    }
    let mut claims = open("claims.csv", &POINT[..2], &["number", "claim", "verdict", "figure"])?;
    for (&model, shape) in Model::ALL.iter().flat_map(|model| SHAPES.map(|shape| (model, shape))) {
        for (number, claim) in (1..).zip(CLAIMS) {
            let Finding { verdict, figure } = (claim.check)(&select(results, model, shape));
            claims.serialize((
                model.name(),
                shape.name(),
                number,
                claim.text,
                verdict.name(),
                figure,
            ))?;
        }
    }
    Ok([runs, means, claims].iter_mut().try_for_each(csv::Writer::flush)?)
}

pub(super) fn summary(results: &Results) -> Result<String> {
    let queries = results.cells.first().map_or(0, |cell| cell.queries.len());
    let mut text = format!("{queries} queries a point, from seed {}.\n", results.seed);
    let selectivity = shown(&median_selectivity(results.seed)?);
    writeln!(text, "\nThe median selectivity is about 3 per mille: {selectivity}.")?;
    let models: Vec<String> =
        Model::ALL.iter().map(|model| format!("`{}`", model.name())).collect();
    for shape in SHAPES {
        writeln!(text, "\n| | claim, on {}s | {} |", shape.name(), models.join(" | "))?;
        writeln!(text, "|--:|---|{}", "---|".repeat(models.len()))?;
        let mut row = |number: usize, claim: &str, check: &dyn Fn(Model) -> Finding| {
            let findings: Vec<String> = Model::ALL.iter().map(|&m| shown(&check(m))).collect();
            writeln!(text, "| {number} | {claim} | {} |", findings.join(" | "))
        };
        for (number, claim) in (1..).zip(CLAIMS) {
            row(number, claim.text, &|model| (claim.check)(&select(results, model, shape)))?;
        }
        if shape == Shape::Star {
            row(CLAIMS.len() + 1, "The same claims fail as on chains", &|model| {
                let [chains, stars] = SHAPES.map(|shape| select(results, model, shape));
                same_tendencies(&chains, &stars)
            })?;
        }
    }
    hardest_point(results, &mut text)?;
    all_points(results, &mut text)?;
    Ok(text)
}

fn hardest_point(results: &Results, text: &mut String) -> Result<()> {
    writeln!(
        text,
        "\nMedians for chains of 10 tables with 8 unknowns, at alpha 3 and delta 0.9:\n"
    )?;
    writeln!(
        text,
        "| cost model | algorithm | iterations | calls | samples |\n|---|---|--:|--:|--:|"
    )?;
    let is_shown = |cell: &&Cell| cell.point.shape == Shape::Chain && is_hardest(cell.point);
    for cell in results.cells.iter().filter(is_shown) {
        for algorithm in [Algorithm::UNI, Algorithm::ExpOne, Algorithm::Adapt, Algorithm::Anytime] {
            let middle = |metric| median(cell.runs(algorithm).map(|run| run.get(metric)));
            let figures = METRICS.map(|metric| HumanCount(middle(metric) as u64).to_string());
            let (model, name) = (cell.point.model.name(), algorithm.name());
            writeln!(text, "| `{model}` | {name} | {} |", figures.join(" | "))?;
        }
    }
    Ok(())
}

fn all_points(results: &Results, text: &mut String) -> Result<()> {
    writeln!(text, "\nThe default method against Uni, run by run, at all points:\n")?;
    writeln!(
        text,
        "| cost model | shape | certified | truly within alpha | fewer samples than Uni | \
         by a median factor of | true ratio: median, mean, worst | Uni's |\n|---|---|{}",
        "--:|".repeat(6)
    )?;
    for (&model, shape) in Model::ALL.iter().flat_map(|model| SHAPES.map(|shape| (model, shape))) {
        let cells = select(results, model, shape);
        let runs = |algorithm| cells.iter().flat_map(move |cell| cell.runs(algorithm));
        let pairs = || runs(Algorithm::Anytime).zip(runs(Algorithm::UNI));
        let within = |cell: &&Cell| {
            cell.runs(Algorithm::Anytime).filter(|run| run.true_ratio <= cell.point.alpha).count()
        };
        let ratios = |algorithm| {
            let all = || runs(algorithm).map(|run| run.true_ratio);
            format!("{:.2}, {:.2}, {:.2}", median(all()), mean(all()), quantile(all(), 1.0))
        };
        writeln!(
            text,
            "| `{}` | {} | {}/{} | {} | {} | {} | {} | {} |",
            model.name(),
            shape.name(),
            runs(Algorithm::Anytime).filter(|run| run.certified).count(),
            pairs().count(),
            cells.iter().map(within).sum::<usize>(),
            pairs().filter(|(own, uni)| own.samples < uni.samples).count(),
            rough(median(pairs().map(|(own, uni)| uni.samples as f64 / own.samples.max(1) as f64))),
            ratios(Algorithm::Anytime),
            ratios(Algorithm::UNI),
        )?;
    }
    Ok(())
}

fn select(results: &Results, model: Model, shape: Shape) -> Vec<&Cell> {
    let is_wanted = |cell: &&Cell| (cell.point.model, cell.point.shape) == (model, shape);
    results.cells.iter().filter(is_wanted).collect()
}

fn shown(Finding { verdict, figure }: &Finding) -> String {
    let mark = if *verdict == Verdict::Failed { "**" } else { "" };
    format!("{mark}{}{mark}, {figure}", verdict.name())
}
