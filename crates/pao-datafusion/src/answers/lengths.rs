//! How long the arguments of a function are, which is known without a call.

/// The lengths of some distinct arguments, in bytes. Constants are left out, and a value that is no
/// text counts as 8.
#[derive(Debug, Clone, Copy, Default)]
pub struct ArgumentBytes {
    count: u64,
    sum: f64,
    squares: f64,
    max: u64,
}

impl ArgumentBytes {
    /// The number of distinct arguments.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean length.
    pub fn mean(&self) -> f64 {
        self.sum / self.count.max(1) as f64
    }

    /// The standard deviation of their lengths.
    pub fn deviation(&self) -> f64 {
        (self.squares / self.count.max(1) as f64 - self.mean().powi(2)).max(0.0).sqrt()
    }

    /// The greatest length.
    pub fn max(&self) -> u64 {
        self.max
    }

    pub(super) fn add(&mut self, bytes: u64) {
        (self.count, self.max) = (self.count + 1, self.max.max(bytes));
        (self.sum, self.squares) = (self.sum + bytes as f64, self.squares + (bytes as f64).powi(2));
    }
}
