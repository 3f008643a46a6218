//! Charts in inline SVG. Shapes stretch with the page, while text and dots keep their size.

use maud::{Markup, html};

use super::axis::Axis;

/// The side of the square in which shapes are drawn.
pub(super) const SIDE: f64 = 1000.0;

pub(super) struct Chart<'a> {
    pub(super) x: &'a Axis,
    pub(super) y: &'a Axis,
}

impl Chart<'_> {
    /// `shapes` are in the square's units, and `marks` in percent. `class` sets the height.
    pub(super) fn draw(&self, class: &str, label: &str, shapes: Markup, marks: Markup) -> Markup {
        html! {
            div class={ "chart " (class) } { svg role="img" aria-label=(label) {
                @for (position, text) in self.x.ticks() {
                    @let x = percent(*position);
                    line.grid x1=(x) x2=(x) y1="0" y2="100%" {}
                    text x=(x) y="100%" dy="1.4em" text-anchor="middle" { (text) }
                }
                @for (position, text) in self.y.ticks() {
                    @let y = percent(1.0 - position);
                    line.grid x1="0" x2="100%" y1=(y) y2=(y) {}
                    text x="-8" y=(y) dy="0.35em" text-anchor="end" { (text) }
                }
                svg viewBox={ "0 0 " (SIDE) " " (SIDE) } preserveAspectRatio="none" { (shapes) }
                (marks)
            } }
        }
    }

    /// The `points` of a polyline or polygon.
    pub(super) fn points(&self, values: impl IntoIterator<Item = (f64, f64)>) -> String {
        let point = |(x, y)| {
            format!("{:.1},{:.1}", SIDE * self.x.position(x), SIDE * (1.0 - self.y.position(y)))
        };
        values.into_iter().map(point).collect::<Vec<_>>().join(" ")
    }

    pub(super) fn dot(&self, class: &str, (x, y): (f64, f64), tip: &str) -> Markup {
        let (x, y) = (percent(self.x.position(x)), percent(1.0 - self.y.position(y)));
        html! { circle class=(class) cx=(x) cy=(y) r="3.5" { title { (tip) } } }
    }

    /// A dashed line across the chart, named at its left end.
    pub(super) fn goal(&self, value: f64, label: &str) -> Markup {
        let y = percent(1.0 - self.y.position(value));
        html! {
            line.goal x1="0" x2="100%" y1=(y) y2=(y) {}
            text.goal x="8" y=(y) dy="1.3em" { (label) }
        }
    }
}

pub(super) fn percent(position: f64) -> String {
    format!("{:.2}%", 100.0 * position)
}
