//! The experiments: which queries, under which goals, by which algorithms.

use pao_core::{Anytime, CubeSearch, Method, Sampling};
use pao_cost::Model;
use pao_sim::Shape;

use crate::trial::paper;

pub(super) const SHAPES: [Shape; 2] = [Shape::Chain, Shape::Star];
pub(super) const TABLES: [usize; 2] = [5, 10];
pub(super) const ALPHAS: [f64; 2] = [3.0, 5.0];
pub(super) const DELTAS: [f64; 2] = [0.5, 0.9];

/// One group of bars in a figure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Point {
    pub(super) model: Model,
    pub(super) shape: Shape,
    pub(super) tables: usize,
    pub(super) alpha: f64,
    pub(super) delta: f64,
    pub(super) unknowns: usize,
}

impl Point {
    pub(super) fn all() -> Vec<Self> {
        let mut points = Vec::new();
        for (&model, shape) in Model::ALL.iter().flat_map(|m| SHAPES.map(|shape| (m, shape))) {
            for tables in TABLES {
                for (alpha, delta) in goals() {
                    let point = |unknowns| Self { model, shape, tables, alpha, delta, unknowns };
                    points.extend(unknowns(tables).map(point));
                }
            }
        }
        points
    }
}

/// Alpha and delta, in the order of a figure's panels.
pub(super) fn goals() -> impl Iterator<Item = (f64, f64)> {
    ALPHAS.into_iter().flat_map(|alpha| DELTAS.map(|delta| (alpha, delta)))
}

/// The paper says that there are four counts, and names 4, 6 and 8 for ten tables. Five tables
/// have only four joins.
pub(super) fn unknowns(tables: usize) -> [usize; 4] {
    [1, 2, 3, 4].map(|step| step * (tables / 5))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Algorithm {
    /// The slope search with uniform sampling: "Slope" among cube searches, and "Uni" among
    /// sampling schemes.
    Slope,
    FixedHundredth,
    FixedThousandth,
    ExpHalf,
    ExpOne,
    Adapt,
    Anytime,
}

impl Algorithm {
    /// In the order of their declaration.
    pub(super) const ALL: [Self; 7] = [
        Self::Slope,
        Self::FixedHundredth,
        Self::FixedThousandth,
        Self::ExpHalf,
        Self::ExpOne,
        Self::Adapt,
        Self::Anytime,
    ];
    pub(super) const UNI: Self = Self::Slope;
    pub(super) const FIXED_RATIO: [Self; 2] = [Self::FixedHundredth, Self::FixedThousandth];
    pub(super) const EXPONENTIAL: [Self; 2] = [Self::ExpHalf, Self::ExpOne];
    pub(super) const SEARCHES: [Self; 3] =
        [Self::Slope, Self::FixedHundredth, Self::FixedThousandth];
    pub(super) const SCHEMES: [Self; 4] = [Self::UNI, Self::ExpHalf, Self::ExpOne, Self::Adapt];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Slope => "Slope/Uni",
            Self::FixedHundredth => "FR(0.01)",
            Self::FixedThousandth => "FR(0.001)",
            Self::ExpHalf => "Exp(0.5)",
            Self::ExpOne => "Exp(1)",
            Self::Adapt => "Adapt",
            Self::Anytime => "anytime",
        }
    }

    pub(super) fn method(self) -> Method {
        let fixed_ratio =
            |epsilon| paper(Sampling::Uniform).with_cube_search(CubeSearch::FixedRatio(epsilon));
        match self {
            Self::Slope => paper(Sampling::Uniform).into(),
            Self::FixedHundredth => fixed_ratio(0.01).into(),
            Self::FixedThousandth => fixed_ratio(0.001).into(),
            Self::ExpHalf => paper(Sampling::Exponential(0.5)).into(),
            Self::ExpOne => paper(Sampling::Exponential(1.0)).into(),
            Self::Adapt => paper(Sampling::Adaptive(100)).into(),
            Self::Anytime => Anytime::default().into(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Metric {
    Iterations,
    Calls,
    Samples,
}

impl Metric {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Iterations => "iterations",
            Self::Calls => "calls",
            Self::Samples => "samples",
        }
    }
}
