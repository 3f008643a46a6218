//! What a caller can get wrong.

/// Input that this crate refuses. Running out of budget is not an error but a
/// [`StopReason`](crate::StopReason).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number lies outside its range.
    #[error("{name} must be {expected}, not {value}")]
    #[non_exhaustive]
    OutOfRange {
        /// What the number is.
        name: &'static str,
        /// The number given.
        value: f64,
        /// The range, in words.
        expected: &'static str,
    },
    /// The description of an unknown predicate, or the counts told for it, cannot be true.
    #[error("predicate {name:?}: {problem}")]
    #[non_exhaustive]
    Unknown {
        /// The predicate's name.
        name: String,
        /// What is wrong with it.
        problem: String,
    },
    /// More than [`MAX_UNKNOWNS`](crate::MAX_UNKNOWNS) predicates are unknown.
    #[error("{0} unknown predicates are past the limit of {limit}", limit = crate::MAX_UNKNOWNS)]
    TooManyUnknowns(usize),
    /// Two lists that must be equally long are not.
    #[error("expected {expected} {what}, but got {actual}")]
    #[non_exhaustive]
    Length {
        /// What the list holds.
        what: &'static str,
        /// The length required.
        expected: usize,
        /// The length given.
        actual: usize,
    },
    /// [`Run::tell`](crate::Run::tell) was called while no samples were asked for.
    #[error("counts were told, but no samples were asked for")]
    NothingAsked,
}

/// Passes `value` on if `ok`. Write `ok` so that NaN fails it.
pub(crate) fn require(
    ok: bool,
    name: &'static str,
    value: f64,
    expected: &'static str,
) -> Result<f64, Error> {
    if ok { Ok(value) } else { Err(Error::OutOfRange { name, value, expected }) }
}

pub(crate) fn require_length(
    what: &'static str,
    expected: usize,
    actual: usize,
) -> Result<(), Error> {
    if expected == actual { Ok(()) } else { Err(Error::Length { what, expected, actual }) }
}
