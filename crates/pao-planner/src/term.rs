//! Handles to the parts of a lineage, and what can be known of them.

/// A value or a condition that may depend on answers.
///
/// As a condition a term holds only if it is [`State::True`], as in a `WHERE` clause.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

/// What is known of a term.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It depends on an answer that is missing. This is not NULL.
    Open,
    /// NULL.
    Null,
    /// True.
    True,
    /// False.
    False,
    /// Any other value, whose [bytes](crate::Lineage::value_of) the engine gave.
    Value,
    /// It needs something on which the engine failed.
    Failed,
}

/// A function with one set of constant arguments. It has one price, and one answer for each
/// distinct argument.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Function(pub(crate) u32);

/// A place in a query where a function is called.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(pub(crate) u32);

/// A node of the lineage. A term is a gate seen through a test.
pub(crate) type Gate = u32;

const TEST_BITS: u32 = 3;
pub(crate) const MAX_GATES: u32 = 1 << (u32::BITS - TEST_BITS);
/// The gates of NULL, true and false come first.
pub(crate) const CONSTANTS: [State; 3] = [State::Null, State::True, State::False];

const SAME: u32 = 0;
const IS_TRUE: u32 = 2;
const IS_FALSE: u32 = 4;
/// Like `IS_TRUE`, but a failure counts as false.
const SUCCEEDS: u32 = 6;
/// Added to a test other than `SAME`, it gives the opposite test.
const NOT: u32 = 1;

impl Term {
    /// NULL, of any type.
    pub const NULL: Self = Self::of(0);
    /// True.
    pub const TRUE: Self = Self::of(1);
    /// False.
    pub const FALSE: Self = Self::of(2);

    /// `self IS TRUE`
    #[must_use]
    pub fn is_true(self) -> Self {
        self.through(if self.test() == SAME { IS_TRUE } else { self.test() })
    }

    /// `self IS FALSE`
    #[must_use]
    pub fn is_false(self) -> Self {
        self.through(if self.test() == SAME { IS_FALSE } else { self.test() ^ NOT })
    }

    /// `self IS NOT TRUE`
    #[must_use]
    pub fn is_not_true(self) -> Self {
        self.through(if self.test() == SAME { IS_TRUE } else { self.test() } ^ NOT)
    }

    /// A number for an engine to keep in a column.
    pub fn to_bits(self) -> u32 {
        self.0
    }

    /// The term of the same lineage that gave these [bits](Self::to_bits).
    pub fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    pub(crate) const fn of(gate: Gate) -> Self {
        Self(gate << TEST_BITS)
    }

    pub(crate) fn gate(self) -> Gate {
        self.0 >> TEST_BITS
    }

    /// Whether a bare gate holds, with a failure taken for false.
    pub(crate) fn succeeds(self) -> Self {
        debug_assert_eq!(self.test(), SAME);
        self.through(SUCCEEDS)
    }

    /// The state of this term, given that of its gate.
    #[inline]
    pub(crate) fn seen(self, gate: State) -> State {
        let holds = match (self.test() & !NOT, gate) {
            (SAME, _) | (_, State::Open) | (IS_TRUE | IS_FALSE, State::Failed) => return gate,
            (IS_FALSE, _) => gate == State::False,
            _ => gate == State::True,
        };
        State::from(holds != (self.test() & NOT == NOT))
    }

    pub(crate) fn test(self) -> u32 {
        self.0 & ((1 << TEST_BITS) - 1)
    }

    fn through(self, test: u32) -> Self {
        let term = Self(self.gate() << TEST_BITS | test);
        match CONSTANTS.get(self.gate() as usize) {
            Some(&state) => Self::from(term.seen(state) == State::True),
            None => term,
        }
    }
}

impl From<bool> for Term {
    fn from(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }
}

impl From<Option<bool>> for Term {
    fn from(value: Option<bool>) -> Self {
        value.map_or(Self::NULL, Self::from)
    }
}

impl From<bool> for State {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl State {
    /// Whether a condition in this state is known not to hold.
    pub(crate) fn rejects(self) -> bool {
        matches!(self, Self::Null | Self::False | Self::Value)
    }
}

impl Function {
    /// Functions are numbered from 0, in the order in which they were added.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Site {
    /// Sites are numbered from 0, in the order in which they were added.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
