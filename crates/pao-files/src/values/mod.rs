//! From the text of cells to typed columns.
//!
//! Each value has some [readings](readings), the [evidence] of a column is what its values share,
//! [`decide`] settles the type, and [`build`] makes the array.

mod builder;
mod column;
mod evidence;
mod moment;
mod number;
mod readings;

pub(crate) use self::builder::build;
pub(crate) use self::column::{Context, Kind, Origin, decide};
pub(crate) use self::evidence::Evidence;
pub(crate) use self::moment::{iso_date, parse as moment};
pub(crate) use self::number::Number;
pub(crate) use self::readings::{Cell, Readings, boolean};
