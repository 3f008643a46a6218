//! The answers of one query, and the engine through which `pao-planner` gets them.
//!
//! Arguments and answers live in the query's lineage, which spills. Calls are made here, in
//! batches, outside DataFusion's operators.

mod calling;
mod codec;
mod ledger;
mod lengths;
mod operation;
mod sites;
mod storage;
mod tolerant;
mod udfs;

pub(crate) use calling::{Called, Signature};
pub(crate) use codec::{Codec, Packing};
pub use lengths::ArgumentBytes;
pub(crate) use operation::{Inputs, Operation};
pub(crate) use sites::Answers;
pub(crate) use tolerant::evaluate;
pub(crate) use udfs::{called_in_place, in_place, read, reads_answers};
