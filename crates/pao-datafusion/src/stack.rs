//! Walking a deep plan on whatever stack the caller's runtime has.

use futures::FutureExt;
use futures::future::BoxFuture;

/// What one level of a walk may use, with the planning that DataFusion does for it.
const ROOM: usize = 1 << 20;
const GROWTH: usize = 16 << 20;

/// One level of a recursive walk. It moves to a new stack where the present one runs short.
pub(crate) fn level<'a, T>(walk: impl Future<Output = T> + Send + 'a) -> BoxFuture<'a, T> {
    let mut walk = Box::pin(walk);
    std::future::poll_fn(move |context| {
        stacker::maybe_grow(ROOM, GROWTH, || walk.poll_unpin(context))
    })
    .boxed()
}
