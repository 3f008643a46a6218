//! Sets of up to 64 things, as the bits of a word.

/// The members of `set`, in rising order.
pub(crate) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

/// All subsets of `set` in rising order, so the empty one comes first.
pub(crate) fn subsets(set: u64) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(0_u64), move |&subset| {
        Some(subset.wrapping_sub(set) & set).filter(|&next| next != 0)
    })
}

/// The position of `subset` among the [`subsets`] of `set`.
pub(crate) fn rank(subset: u64, set: u64) -> usize {
    members(set).enumerate().map(|(place, member)| ((subset >> member & 1) as usize) << place).sum()
}

pub(crate) fn is_subset(subset: u64, set: u64) -> bool {
    subset & !set == 0
}

/// The set of 0, 1, …, `last`.
pub(crate) fn up_to(last: usize) -> u64 {
    u64::MAX >> (63 - last)
}
