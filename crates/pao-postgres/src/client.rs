//! Functions that run on the client, and that a query on the server's tables may call.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use futures::future::BoxFuture;

/// What a function of the client fails with.
pub type ClientError = Box<dyn std::error::Error + Send + Sync>;

/// The functions of the client. They hide the server's functions of the same names.
pub trait ClientFunctions: Debug + Send + Sync {
    /// Whether a name without a schema is one of them.
    fn has(&self, name: &str) -> bool;

    /// What a call of this name stands for, or why it cannot be made.
    fn resolve(&self, name: &str, arguments: &[Argument]) -> Result<Resolved, String>;

    /// How many calls can be under way at once.
    fn jobs(&self) -> u32 {
        1
    }
}

/// A function of the client with the constant arguments of one call site.
pub trait ClientFunction: Any + Debug + Send + Sync {
    /// The type of its answers.
    fn returns(&self) -> Returns;

    /// The price of a call in joined rows, if the user has stated it.
    fn stated_price(&self) -> Option<f64>;

    /// The price of a call, by those made so far.
    fn measured_price(&self) -> f64;

    /// Answers one call for each JSON array, which holds the arguments that are not constant. None
    /// of them is NULL. An answer is the text that the server reads as its type, or `None` for NULL.
    ///
    /// After an error, pao asks again for parts of the list to find the call that failed. So
    /// answers and failures must be memoized.
    fn call<'a>(
        &'a self,
        calls: &'a [String],
    ) -> BoxFuture<'a, Result<Vec<Option<String>>, ClientError>>;

    /// Whether an error ends the run, even if the result does not need that call.
    fn is_fatal(&self, error: &ClientError) -> bool;
}

/// An argument, as far as the query's text settles it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Argument {
    pub(crate) name: Option<String>,
    pub(crate) constant: Option<String>,
}

/// What a call stands for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Resolved {
    /// Calls of this function.
    Function(Arc<dyn ClientFunction>),
    /// A JSON object with this one field, which holds the call's one argument as text.
    Tag(String),
}

/// The type of a function's answers on the server.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Returns {
    /// `boolean`, answered as `true` or `false`.
    Boolean,
    /// `bigint`
    BigInt,
    /// `double precision`
    Double,
    /// `text`
    Text,
    /// A `jsonb` object with these fields. A query may read one as text with `.field`.
    Fields(Vec<String>),
}

impl Argument {
    /// The name before `=>`.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Its value as JSON, if that is the same for all rows.
    pub fn constant(&self) -> Option<&str> {
        self.constant.as_deref()
    }
}

impl Returns {
    pub(crate) fn sql(&self) -> &'static str {
        match self {
            Self::Boolean => "boolean",
            Self::BigInt => "bigint",
            Self::Double => "double precision",
            Self::Text => "text",
            Self::Fields(_) => "jsonb",
        }
    }
}
