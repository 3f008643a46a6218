//! The table of gates, in which equal gates are stored once.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Error, Result};
use crate::pages::{Array, List, Pages};
use crate::term::{CONSTANTS, Gate, MAX_GATES, State, Term};

/// What a gate does with its operand and inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A constant.
    Value,
    /// The answer of the function in its operand. It belongs to that function's first site.
    Call,
    /// A call, as another site uses it.
    Use,
    /// A call at a site whose arguments are open. Once they are not, its link is the call.
    Bind,
    /// A cheap expression of the engine's, which needs all its inputs.
    Compute,
    And,
    /// The second input if the first holds, and else the third.
    Choose,
    /// True once all inputs are known.
    All,
    /// Whether as many terms of a list hold as its operand says. Any of them will do.
    Search,
    /// The same, where they must be the first in the list.
    OrderedSearch,
    /// Whether a search has not ended before the position in its operand.
    Reaches,
}

const KINDS: [Kind; 11] = {
    use Kind::*;
    [Value, Call, Use, Bind, Compute, And, Choose, All, Search, OrderedSearch, Reaches]
};
const STATES: [State; 6] = {
    use State::*;
    [Open, Null, True, False, Value, Failed]
};

/// A gate without its inputs and bytes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    pub(crate) state: State,
    pub(crate) is_root: bool,
    /// The walk that last found it open, and whether that walk has also passed demand through it.
    pub(crate) visit: u32,
    /// Once it is settled, the gate that holds its value or its failure. Until then, and always
    /// for a search, a cursor.
    pub(crate) link: u32,
    pub(crate) operand: u32,
    /// A hash of what it is made of, which does not depend on the order in which gates were added.
    /// Calls with equal arguments have the same, whatever their function.
    pub(crate) rank: u32,
    pub(crate) inputs: u32,
    pub(crate) bytes: u32,
    /// Where its inputs begin in the log. Its bytes follow them.
    start: u64,
}

pub(crate) struct Gates {
    pub(crate) pages: Pages,
    pub(crate) len: u32,
    seed: u64,
    headers: Array,
    log: List,
    /// Pairs of a hash and a gate, probed linearly. The length counts the pairs that it can hold.
    index: List,
    indexed: u64,
}

impl Gates {
    pub(crate) fn new(mut pages: Pages, seed: u64) -> Result<Self> {
        let (headers, log, index) = (pages.array(), pages.list(), pages.list());
        let mut gates = Self { pages, len: 0, seed, headers, log, index, indexed: 0 };
        for (rank, state) in (0..).zip(CONSTANTS) {
            gates.append(Kind::Value, state, 0, rank, &[], &[])?;
        }
        Ok(gates)
    }

    #[inline]
    pub(crate) fn header(&mut self, gate: Gate) -> Result<Header> {
        let [tag, visit, link, operand, rank, inputs, bytes, start] =
            self.pages.record(self.headers, gate.into())?;
        Ok(Header {
            kind: KINDS[(tag & 15) as usize],
            state: STATES[(tag >> 4 & 7) as usize],
            is_root: tag >> 7 & 1 == 1,
            visit,
            link,
            operand,
            rank,
            inputs,
            bytes,
            start: u64::from(tag >> 8) << 32 | u64::from(start),
        })
    }

    #[inline]
    pub(crate) fn update(&mut self, gate: Gate, header: &Header) -> Result<()> {
        let Header { kind, state, is_root, visit, link, operand, rank, inputs, bytes, start } =
            *header;
        let flags = kind as u32 | (state as u32) << 4 | u32::from(is_root) << 7;
        let tag = flags | ((start >> 32) as u32) << 8;
        let record = [tag, visit, link, operand, rank, inputs, bytes, start as u32];
        self.pages.set_record(self.headers, gate.into(), record)
    }

    #[inline]
    pub(crate) fn input(&mut self, header: &Header, position: u32) -> Result<Term> {
        self.pages.get(self.log.array, header.start + u64::from(position)).map(Term::from_bits)
    }

    pub(crate) fn read(&mut self, header: &Header, out: &mut Vec<u8>) -> Result<()> {
        self.each_part(header, |part| out.extend_from_slice(part))
    }

    /// The gate that is made of these parts. It is added unless there is one.
    pub(crate) fn intern(
        &mut self,
        kind: Kind,
        operand: u32,
        inputs: &[Term],
        bytes: &[u8],
    ) -> Result<Gate> {
        let mut hash = xxh3_64_with_seed(bytes, self.seed);
        for input in inputs {
            hash = mix(
                hash,
                u64::from(self.header(input.gate())?.rank) << 8 | u64::from(input.test()),
            );
        }
        let whole = mix(hash, u64::from(operand) << 8 | kind as u64);
        let rank = match kind {
            Kind::Use => self.header(inputs[0].gate())?.rank,
            Kind::Call => (hash >> 32) as u32,
            _ => whole as u32,
        };
        let tag = (whole >> 32) as u32;
        if self.indexed * 8 >= self.index.len * 7 {
            self.grow_index()?;
        }
        let mut slot = home(tag, self.index.len);
        loop {
            let [other, gate] = self.pages.record(self.index.array, slot)?;
            if gate == 0 {
                break;
            }
            if other == tag && self.equals(gate, kind, operand, inputs, bytes)? {
                return Ok(gate);
            }
            slot += 1;
        }
        let state = if kind == Kind::Value { State::Value } else { State::Open };
        let gate = self.append(kind, state, operand, rank, inputs, bytes)?;
        self.indexed += 1;
        self.pages.set_record(self.index.array, slot, [tag, gate])?;
        Ok(gate)
    }

    /// A new gate that [`Self::intern`] will not find.
    pub(crate) fn append(
        &mut self,
        kind: Kind,
        state: State,
        operand: u32,
        rank: u32,
        inputs: &[Term],
        bytes: &[u8],
    ) -> Result<Gate> {
        let (gate, start) = (self.len, self.log.len);
        let counts = u32::try_from(inputs.len()).ok().zip(u32::try_from(bytes.len()).ok());
        let (count, size) = counts.filter(|_| gate < MAX_GATES).ok_or(Error::TooLarge)?;
        for input in inputs {
            self.pages.push(&mut self.log, input.to_bits())?;
        }
        self.pages.extend(&mut self.log, bytes)?;
        let link = if state == State::Open { 0 } else { gate };
        let header = Header {
            kind,
            state,
            is_root: false,
            visit: 0,
            link,
            operand,
            rank,
            inputs: count,
            bytes: size,
            start,
        };
        self.len += 1;
        self.update(gate, &header).map(|()| gate)
    }

    fn equals(
        &mut self,
        gate: Gate,
        kind: Kind,
        operand: u32,
        inputs: &[Term],
        mut bytes: &[u8],
    ) -> Result<bool> {
        let header = self.header(gate)?;
        let shape = (header.kind, header.operand, header.inputs as usize, header.bytes as usize);
        if shape != (kind, operand, inputs.len(), bytes.len()) {
            return Ok(false);
        }
        for (position, input) in (0..).zip(inputs) {
            if self.input(&header, position)? != *input {
                return Ok(false);
            }
        }
        let mut is_equal = true;
        self.each_part(&header, |part| {
            is_equal &= bytes.starts_with(part);
            bytes = &bytes[part.len()..];
        })?;
        Ok(is_equal)
    }

    fn each_part(&mut self, header: &Header, each: impl FnMut(&[u8])) -> Result<()> {
        let start = header.start + u64::from(header.inputs);
        self.pages.bytes(self.log.array, start, header.bytes as usize, each)
    }

    /// Pairs stand in the order of their hashes, so this reads and writes nearly in sequence, and
    /// can give up the old pages as it goes.
    fn grow_index(&mut self) -> Result<()> {
        const DOUBLES_UP_TO: u64 = 1 << 22;
        let len = self.index.len;
        let len = if len < DOUBLES_UP_TO { (2 * len).max(512) } else { len + len / 2 };
        let old = std::mem::replace(&mut self.index, List { array: self.pages.array(), len });
        let (mut from, mut left) = (0, self.indexed);
        while left > 0 {
            self.pages.discard_before(old.array, 2 * from);
            let [tag, gate] = self.pages.record(old.array, from)?;
            from += 1;
            if gate != 0 {
                let mut slot = home(tag, len);
                while self.pages.record::<2>(self.index.array, slot)?[1] != 0 {
                    slot += 1;
                }
                self.pages.set_record(self.index.array, slot, [tag, gate])?;
                left -= 1;
            }
        }
        self.pages.free(old.array);
        Ok(())
    }
}

/// Where probing starts. It may run on past the last slot, since an array has no end.
fn home(tag: u32, slots: u64) -> u64 {
    (u64::from(tag) * slots) >> 32
}

/// Scrambles two numbers into one, with the finalizer of SplitMix64.
#[inline]
pub(crate) fn mix(a: u64, b: u64) -> u64 {
    let x = a.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(b);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
