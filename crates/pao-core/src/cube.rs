//! A box in selectivity space, which the paper calls a cube.

use crate::error::{Error, require, require_length};
use crate::{Selectivities, Selectivity};

/// All selectivity vectors between a lower and an upper one.
#[derive(Debug, Clone, PartialEq)]
pub struct Cube {
    pub(crate) lower: Selectivities,
    pub(crate) upper: Selectivities,
}

impl Cube {
    /// Checks that 0 ≤ `lower` ≤ `upper` ≤ 1 in every dimension.
    pub fn new(lower: Selectivities, upper: Selectivities) -> Result<Self, Error> {
        require_length("upper bounds", lower.len(), upper.len())?;
        if lower.len() > crate::MAX_UNKNOWNS {
            return Err(Error::TooManyUnknowns(lower.len()));
        }
        for (&low, &high) in lower.iter().zip(&upper) {
            Selectivity::new(low)?;
            Selectivity::new(high)?;
            require(low <= high, "a lower bound", low, "at most its upper bound")?;
        }
        Ok(Self { lower, upper })
    }

    /// The bottom corner.
    pub fn lower(&self) -> &Selectivities {
        &self.lower
    }

    /// The top corner.
    pub fn upper(&self) -> &Selectivities {
        &self.upper
    }

    /// Whether `point` lies inside or on the border.
    pub fn contains(&self, point: &Selectivities) -> bool {
        point.len() == self.lower.len()
            && (0..point.len()).all(|i| self.lower[i] <= point[i] && point[i] <= self.upper[i])
    }

    pub(crate) fn point(at: &Selectivities) -> Self {
        Self { lower: at.clone(), upper: at.clone() }
    }

    /// The dimensions in which the cube has any width.
    pub(crate) fn open(&self) -> Vec<usize> {
        (0..self.lower.len()).filter(|&i| self.lower[i] < self.upper[i]).collect()
    }

    pub(crate) fn side(&self, corner: Corner, dimension: usize) -> f64 {
        if corner.is_upper(dimension) { self.upper[dimension] } else { self.lower[dimension] }
    }

    pub(crate) fn corner(&self, corner: Corner) -> Selectivities {
        Selectivities::from_fn(self.lower.len(), |i, _| self.side(corner, i))
    }

    pub(crate) fn write_corner(&self, corner: Corner, out: &mut Selectivities) {
        for (i, value) in out.as_mut_slice().iter_mut().enumerate() {
            *value = self.side(corner, i);
        }
    }
}

/// A corner of any cube: bit `i` is set where dimension `i` is at its upper bound. It keeps its
/// meaning while the cube shrinks, which lets one round learn from the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Corner(pub(crate) u64);

impl Corner {
    pub(crate) const BOTTOM: Self = Self(0);
    pub(crate) const TOP: Self = Self(u64::MAX);

    pub(crate) fn is_upper(self, dimension: usize) -> bool {
        self.0 >> dimension & 1 == 1
    }

    pub(crate) fn flipped(self, dimension: usize) -> Self {
        Self(self.0 ^ 1 << dimension)
    }
}
