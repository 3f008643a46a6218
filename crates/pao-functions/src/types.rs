//! The types that functions return.

use std::fmt;

/// The type that a function returns. It parses from, and prints as, its SQL name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// `boolean`
    #[default]
    Boolean,
    /// `bigint`
    BigInt,
    /// `double`
    Double,
    /// `text`
    Text,
    /// A text or null for each field that a model is asked to extract. It does not parse.
    Fields,
}

impl Type {
    pub(crate) fn spelling(self) -> &'static str {
        match self {
            Self::Boolean => "true or false",
            Self::BigInt => "a whole number that fits 64 bits",
            Self::Double => "a finite number",
            Self::Text => "a JSON string, in double quotes",
            Self::Fields => "a JSON array of strings and nulls",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Boolean => "boolean",
            Self::BigInt => "bigint",
            Self::Double => "double",
            Self::Text => "text",
            Self::Fields => "struct",
        })
    }
}
