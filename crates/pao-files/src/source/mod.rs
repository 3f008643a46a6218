//! From a path to bytes that can be read in any order, as often as needed.
//!
//! Most files are that already. The others (pipes, compressed files, other encodings than UTF-8,
//! objects that are not Parquet) are copied once to the [`Spool`].

mod bytes;
pub(crate) mod encoding;
mod kinds;
mod remote;
mod spool;
mod unpack;

pub(crate) use self::bytes::{Reader, Source};
pub(crate) use self::kinds::{Content, Workbook};
pub(crate) use self::spool::Spool;
pub(crate) use self::unpack::Opened;
