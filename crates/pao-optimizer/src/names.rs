//! Suggestions for mistyped names.

/// The name in `known` that `typed` most likely meant, if any is close. Case is ignored.
///
/// ```
/// assert_eq!(pao_optimizer::nearest_name("Reveiws", ["movies", "reviews"]), Some("reviews"));
/// assert_eq!(pao_optimizer::nearest_name("actors", ["movies", "reviews"]), None);
/// ```
pub fn nearest_name<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance takes quadratic time, and nobody types more than this by hand.
    let start = |name: &str| name.to_lowercase().chars().take(100).collect::<String>();
    let typed = start(typed);
    let tolerated = typed.chars().count().div_ceil(3);
    let distances =
        known.into_iter().map(|name| (strsim::osa_distance(&typed, &start(name)), name));
    distances.min_by_key(|near| near.0).filter(|near| near.0 <= tolerated).map(|near| near.1)
}
