//! Programs and language models as functions that never pay twice or overspend.
//!
//! A [`Session`] turns a [`Program`], a [`Closure`], or a [`Task`] put to a [`Model`], into a
//! [`Function`]. All functions of a session share its limits on parallelism, calls and money. Each
//! is called at most once for each distinct list of arguments, and with a [`Store`] that holds
//! across runs too.
//! The crate knows nothing of plans or engines. It needs a Tokio runtime with I/O and timers.
//!
//! ```
//! use pao_functions::{Arguments, Program, Session, Settings, Type, Value};
//!
//! # #[tokio::main] async fn main() -> Result<(), pao_functions::Error> {
//! let session = Session::new(Settings::default().with_max_calls(100))?;
//! let command = "sh -c 'while read -r line; do echo ${#line}; done'";
//! let length = session.program(Program::new("length", command)?.returning(Type::BigInt))?;
//!
//! let rows = [Some("pao"), None, Some("pao")].map(|text| Arguments::new([text]));
//! let rows: Vec<Arguments> = rows.into_iter().collect::<Result<_, _>>()?;
//! // The program reads the seven characters of ["pao"], once.
//! assert_eq!(length.call(&rows).await?, [Value::BigInt(7), Value::Null, Value::BigInt(7)]);
//! assert_eq!(session.spending().calls(), 1);
//! session.close().await?;
//! # Ok(()) }
//! ```

mod account;
mod batch;
mod budget;
mod closure;
mod direct;
mod error;
mod forecast;
mod function;
mod hosts;
mod model;
mod offer;
mod program;
mod run;
mod session;
mod settings;
mod spending;
mod store;
mod sync;
mod types;
mod value;

pub use closure::{Closure, Reply, Rows};
pub use error::{Cause, Error, Remedy};
pub use forecast::{Lengths, Range};
pub use function::Function;
pub use hosts::{Dial, Hosts, Line};
pub use model::{Media, Model, Service, Task};
pub use offer::Offer;
pub use program::Program;
pub use session::Session;
pub use settings::{MAX_UNDER_WAY, Settings};
pub use spending::{Price, Spending, TokenPrices};
pub use store::Store;
pub use types::Type;
pub use value::{Arguments, FILE_FIELD, Value};
