//! Other machines that make a session's calls.
//!
//! A host only carries: it runs its own programs on the lines that it is sent, and posts requests
//! to its own model with its own key. The queue, the caps, the rate limits and the retries stay
//! in the session, so they hold for all hosts together just as they do without any.

mod host;
mod line;
mod messages;
mod shelves;
mod turns;

pub(crate) use host::Host;
pub use host::{Dial, Hosts};
pub use line::Line;
pub(crate) use messages::{Description, Kept, Request, Served, Subject, Visit};
pub(crate) use shelves::Shelves;
pub(crate) use turns::{Turn, Turns};
