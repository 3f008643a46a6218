//! Counting, along one site's shuffle, the arguments that are needed after each of 64 sets.

use pao_core::Counts;

use crate::survey::{Lanes, Needs, Survey, Surveyed, World};

/// The square of about as many standard deviations as an interval reaches to each side.
pub(crate) const PROOF_REACH: f64 = 14.0;

/// What one site's arguments say of one set.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    /// The surveyed arguments that are surely needed, and known to be calls of their own.
    pub(crate) distinct: u64,
    /// Those of the shuffle that may be needed.
    pub(crate) possible: u64,
    /// Those that are answered, and guessed to be needed.
    pub(crate) answered: u64,
    /// How far the shuffle is decided, or nearly so.
    pub(crate) depth: usize,
    /// The arguments that are guessed to be needed up to there, and in all the shuffle.
    pub(crate) guessed: [f64; 2],
    /// The prefixes that promise the best lower and upper bound. An undecided argument counts as a
    /// miss in the first and as a match in the second.
    pub(crate) prefixes: [Counts; 2],
}

/// The facts about a site's arguments, as one row of bits for each lane.
pub(crate) struct Tallies<'a> {
    site: &'a Surveyed,
    sure: Bits,
    possible: Bits,
    guessed: [Bits; 2],
    answered: Bits,
    distinct: Bits,
}

/// Blocks of 64 arguments, each with a word for each lane.
struct Bits(Vec<[u64; 64]>);

/// The lengths at which a shuffle is looked at: 4, 6, 8, 12, 16 and so on, and at last its own.
pub(crate) fn lengths(most: usize) -> impl Iterator<Item = usize> {
    (0..).map(|step| (4 + step % 2 * 2) << (step / 2)).take_while(move |&n| n < most).chain([most])
}

/// Wilson's interval for a share, with `reach` the square of its standard deviations. It only
/// guides the samples, and enters no proof.
pub(crate) fn wilson(share: f64, samples: f64, population: f64, reach: f64) -> [f64; 2] {
    let (n, z) = (samples, reach * (1.0 - samples / population).max(0.0));
    let spread = (z * (n * (share * (1.0 - share)).max(0.0) + z / 4.0)).sqrt();
    [-spread, spread].map(|spread| (n * share + z / 2.0 + spread) / (n + z))
}

impl<'a> Tallies<'a> {
    pub(crate) fn new(
        survey: &Survey,
        site: &'a Surveyed,
        world: &World,
        [real, guessed]: &[Needs; 2],
    ) -> Self {
        let bits = |of: &dyn Fn(u32) -> Lanes| Bits::new(&site.arguments, of);
        Self {
            site,
            sure: bits(&|at| real.needed(at).sure),
            possible: bits(&|at| real.needed(at).possible),
            guessed: [bits(&|at| guessed.needed(at).sure), bits(&|at| guessed.needed(at).possible)],
            answered: bits(&|at| if world.is_open(at) { 0 } else { guessed.needed(at).sure }),
            distinct: bits(&|at| if survey.is_distinct(at) { real.needed(at).sure } else { 0 }),
        }
    }

    /// After a set that splits siblings, an argument that a sibling may have asked for is guessed
    /// not to be needed. Otherwise one with rows outside the survey counts half.
    pub(crate) fn of(&self, lane: usize, is_split: bool) -> Tally {
        let (shuffled, all) = (self.site.shuffled, self.site.arguments.len());
        let blocks = self.sure.0.iter().zip(&self.possible.0);
        let gaps = blocks.map(|(sure, possible)| sure[lane] ^ possible[lane]).enumerate();
        let mut gaps = gaps.filter(|&(_, gap)| gap != 0);
        let unbroken = gaps.next().map_or(all, |(at, gap)| 64 * at + gap.trailing_zeros() as usize);
        let mut depth = unbroken.min(shuffled);
        let mut best = [(Counts::new(0, 0), f64::NEG_INFINITY); 2];
        for length in lengths(shuffled).chain([depth]).filter(|&length| length > 0) {
            let matches = [&self.sure, &self.possible].map(|bits| bits.count(lane, length));
            if 8 * (matches[1] - matches[0]) <= matches[0] {
                depth = depth.max(length);
            }
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                let (n, population) = (length as f64, self.site.population as f64);
                let bound =
                    sign * wilson(matches[side] as f64 / n, n, population, PROOF_REACH)[side];
                if bound > best[side].1 {
                    best[side] = (Counts::new(length as u64, matches[side]), bound);
                }
            }
        }
        let guessed = |length| {
            let both = [0, usize::from(!is_split)].map(|i| self.guessed[i].count(lane, length));
            (both[0] + both[1]) as f64 / 2.0
        };
        Tally {
            distinct: self.distinct.count(lane, all),
            possible: self.possible.count(lane, shuffled),
            answered: self.answered.count(lane, all),
            depth,
            guessed: [guessed(depth), guessed(shuffled)],
            prefixes: best.map(|(counts, _)| counts),
        }
    }
}

impl Bits {
    fn new(arguments: &[u32], lanes: &dyn Fn(u32) -> Lanes) -> Self {
        let block = |arguments: &[u32]| {
            let mut block = [0; 64];
            block.iter_mut().zip(arguments).for_each(|(word, &at)| *word = lanes(at));
            transpose(&mut block);
            block
        };
        Self(arguments.chunks(64).map(block).collect())
    }

    /// The bits of a lane that are set among the first `length`.
    fn count(&self, lane: usize, length: usize) -> u64 {
        let whole: u32 = self.0[..length / 64].iter().map(|block| block[lane].count_ones()).sum();
        let rest = self.0.get(length / 64).map_or(0, |block| block[lane] & !(!0 << (length % 64)));
        u64::from(whole + rest.count_ones())
    }
}

/// Swaps the two off-diagonal quarters of ever smaller squares.
fn transpose(block: &mut [u64; 64]) {
    let mut low = u64::from(u32::MAX);
    for width in [32, 16, 8, 4, 2, 1] {
        for square in block.chunks_exact_mut(2 * width) {
            let (top, bottom) = square.split_at_mut(width);
            for (top, bottom) in top.iter_mut().zip(bottom) {
                let swapped = (*top >> width ^ *bottom) & low;
                (*top, *bottom) = (*top ^ swapped << width, *bottom ^ swapped);
            }
        }
        low ^= low << (width / 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lineage::mix;

    #[test]
    fn bits_are_counted_as_one_by_one() {
        let (arguments, lanes): (Vec<u32>, _) = ((0..200).collect(), |at: u32| mix(at.into(), 1));
        let bits = Bits::new(&arguments, &lanes);
        for (lane, length) in (0..64).flat_map(|lane| lengths(200).map(move |n| (lane, n))) {
            let count: u64 = arguments[..length].iter().map(|&at| lanes(at) >> lane & 1).sum();
            assert_eq!(bits.count(lane, length), count);
        }
    }
}
