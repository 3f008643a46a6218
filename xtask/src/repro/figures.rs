//! The paper's ten figures, and two with the default method, for each cost model and shape.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use pao_cost::Model;
use pao_sim::Shape;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::grid::Metric::{Calls, Iterations, Samples};
use super::grid::{Algorithm, Metric, Point, SHAPES, TABLES, goals, unknowns};
use super::measure::{Cell, Results};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// A set of algorithms that are drawn side by side.
struct Comparison {
    file: &'static str,
    title: &'static str,
    /// What [`Algorithm::Slope`] is called among the others.
    first: &'static str,
    algorithms: &'static [Algorithm],
    metrics: &'static [Metric],
}

const COMPARISONS: [Comparison; 3] = [
    Comparison {
        file: "cubes",
        title: "by cube search",
        first: "Slope",
        algorithms: &Algorithm::SEARCHES,
        metrics: &[Iterations, Calls],
    },
    Comparison {
        file: "sampling",
        title: "by sampling scheme",
        first: "Uni",
        algorithms: &Algorithm::SCHEMES,
        metrics: &[Iterations, Samples, Calls],
    },
    Comparison {
        file: "default",
        title: "by method",
        first: "Uni",
        algorithms: &[Algorithm::UNI, Algorithm::Adapt, Algorithm::Anytime],
        metrics: &[Samples],
    },
];

/// Okabe and Ito's colours, which differ for colour-blind readers too: one for each algorithm.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(213, 94, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(40, 40, 40),
];
const RULE: RGBColor = RGBColor(221, 221, 221);
const SIZE: (u32, u32) = (720, 520);
const FONT: &str = "sans-serif";

pub(super) fn write(results: &Results, out: &Path) -> Result<()> {
    for (&model, shape) in Model::ALL.iter().flat_map(|model| SHAPES.map(|shape| (model, shape))) {
        let folder = out.join(model.name()).join(shape.name());
        fs::create_dir_all(&folder)?;
        for comparison in &COMPARISONS {
            for (&metric, tables) in comparison.metrics.iter().flat_map(|m| TABLES.map(|t| (m, t)))
            {
                let name = format!("{}-{}-{tables}.svg", comparison.file, metric.name());
                let figure = Figure { comparison, metric, model, shape, tables };
                fs::write(folder.join(name), figure.svg(results)?)?;
            }
        }
    }
    Ok(())
}

struct Figure<'a> {
    comparison: &'a Comparison,
    metric: Metric,
    model: Model,
    shape: Shape,
    tables: usize,
}

impl Figure<'_> {
    fn svg(&self, results: &Results) -> Result<String> {
        let Self { model, shape, tables, .. } = *self;
        let mut cells = Vec::new();
        for (alpha, delta) in goals() {
            for unknowns in unknowns(tables) {
                let point = Point { model, shape, tables, alpha, delta, unknowns };
                cells.push(results.at(point).context("a point was not measured")?);
            }
        }
        // All panels share an axis, which starts low enough to leave the shortest bar a body.
        let heights = || {
            let algorithms = self.comparison.algorithms;
            cells.iter().flat_map(|cell| algorithms.iter().map(|&a| self.height(cell, a)))
        };
        let lowest = (heights().fold(f64::MAX, f64::min) - 0.15).floor().max(0.0);
        let highest = (heights().fold(0.0, f64::max) + 0.15).ceil();
        let mut svg = String::new();
        {
            let root = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            root.fill(&WHITE)?;
            let (head, body) = root.split_vertically(62);
            self.head(&head, &cells)?;
            for (area, cells) in body.split_evenly((2, 2)).iter().zip(cells.chunks(4)) {
                self.panel(area, cells, (lowest, highest))?;
            }
            root.present()?;
        }
        Ok(svg)
    }

    /// The decimal logarithm of a mean.
    fn height(&self, cell: &Cell, algorithm: Algorithm) -> f64 {
        cell.mean(algorithm, self.metric).max(1.0).log10()
    }

    fn head(&self, area: &Area, cells: &[&Cell]) -> Result<()> {
        let Comparison { title, first, algorithms, .. } = *self.comparison;
        let what = if self.metric == Calls { "optimizer calls" } else { self.metric.name() };
        let (tables, shape, model) = (self.tables, self.shape.name(), self.model.name());
        let title = format!("Mean {what} {title}: {tables}-table {shape}s, {model}");
        let style = |size: u32| {
            TextStyle::from((FONT, size).into_font()).pos(Pos::new(HPos::Left, VPos::Center))
        };
        area.draw_text(&title, &style(20), (16, 20))?;
        let mut x = 16;
        for &algorithm in algorithms {
            let name = if algorithm == Algorithm::Slope { first } else { algorithm.name() };
            let colour = COLOURS[algorithm as usize];
            area.draw(&Rectangle::new([(x, 42), (x + 13, 55)], colour.filled()))?;
            area.draw_text(name, &style(16), (x + 19, 49))?;
            x += 42 + 7 * name.len() as i32;
        }
        if cells.iter().any(|cell| algorithms.iter().any(|&a| cell.cut_off(a) > 0)) {
            area.draw(&TriangleMarker::new((x + 6, 50), 5, BLACK.filled()))?;
            area.draw_text("a lower bound: runs were cut off", &style(16), (x + 19, 49))?;
        }
        Ok(())
    }

    fn panel(&self, area: &Area, cells: &[&Cell], (lowest, highest): (f64, f64)) -> Result<()> {
        let Point { alpha, delta, .. } = cells[0].point;
        let mut chart = ChartBuilder::on(area)
            .caption(format!("α = {alpha}, δ = {delta}"), (FONT, 17))
            .margin(8)
            .margin_right(16)
            .x_label_area_size(38)
            .y_label_area_size(52)
            .build_cartesian_2d(-0.5..3.5, lowest..highest)?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(RULE)
            .label_style((FONT, 15))
            .x_labels(5)
            .x_label_formatter(&|x: &f64| cells[x.round() as usize].point.unknowns.to_string())
            .x_desc("unknown predicates")
            .y_labels((highest - lowest) as usize + 1)
            .y_label_formatter(&|&power: &f64| power_of_ten(power.round() as u32))
            .draw()?;
        let width = 0.8 / self.comparison.algorithms.len() as f64;
        for (group, cell) in (0..).zip(cells) {
            for (bar, &algorithm) in (0..).zip(self.comparison.algorithms) {
                let left = f64::from(group) - 0.4 + f64::from(bar) * width;
                let (top, colour) = (self.height(cell, algorithm), COLOURS[algorithm as usize]);
                let corners = [(left, lowest), (left + width, top)];
                chart.draw_series([Rectangle::new(corners, colour.filled())])?;
                if cell.cut_off(algorithm) > 0 {
                    let mark = TriangleMarker::new((0, -4), 4, BLACK.filled());
                    chart.draw_series([EmptyElement::at((left + width / 2.0, top)) + mark])?;
                }
            }
        }
        Ok(())
    }
}

fn power_of_ten(power: u32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let digits = power.to_string().into_bytes().into_iter().map(|d| RAISED[usize::from(d - b'0')]);
    "10".chars().chain(digits).collect()
}
