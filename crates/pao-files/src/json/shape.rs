//! The type of a column of objects or arrays, from all its values.
//!
//! Where values do not agree, that place in them stays JSON text, and so nothing is lost.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::scanner;
use crate::diagnostic::{Diagnostic, quote};
use crate::options::DecimalMark;
use crate::values::Number;

/// Objects with more fields than this, at all depths together, use their keys as data.
const MAX_FIELDS: usize = 1000;
const MAX_DEPTH: usize = 32;

/// What all values of a column have in common.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    root: Node,
    /// Every field that `root` has had.
    fields: usize,
}

#[derive(Debug, Default)]
enum Node {
    #[default]
    Null,
    Boolean,
    Number {
        fits_integer: bool,
        fits_double: bool,
    },
    /// Strings, or at the root any values but objects and arrays.
    Text,
    List(Box<Node>),
    /// Each field with whether the object at hand has had it.
    Struct(IndexMap<String, (Node, bool), FxBuildHasher>),
    /// Why it stays text.
    Json(&'static str),
}

const MIXED: Node = Node::Json("holds values of different kinds");

impl Shape {
    /// Whether it has values, and no objects or arrays.
    pub(super) fn is_flat(&self) -> bool {
        matches!(self.root, Node::Text)
    }

    /// Takes in the text of a value that is not NULL.
    #[inline]
    pub(super) fn see(&mut self, text: &str) {
        if text.starts_with(['{', '[']) {
            self.root.see(text, 0, &mut self.fields);
            self.limit();
        } else if !self.is_flat() {
            self.root.merge(Node::Text, &mut self.fields);
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.root.merge(other.root, &mut self.fields);
        self.limit();
    }

    /// The type of the column `name` if it is a struct or a list, and a note if a part stays text.
    pub(crate) fn data_type(&self, name: &str) -> (Option<DataType>, Option<Diagnostic>) {
        let mut note = None;
        let data_type = self.root.data_type(name, &mut note);
        (data_type.is_nested().then_some(data_type), note)
    }

    fn limit(&mut self) {
        if self.fields > MAX_FIELDS {
            self.root = Node::Json("has more than 1000 different keys");
        }
    }
}

impl Node {
    fn see(&mut self, text: &str, depth: usize, count: &mut usize) {
        let seen = match text.as_bytes()[0] {
            _ if matches!(self, Self::Json(_)) => return,
            b'n' => return,
            b'{' | b'[' if depth == MAX_DEPTH => Self::Json("nests more than 32 deep"),
            b'{' => Self::Struct(IndexMap::default()),
            b'[' if matches!(self, Self::List(_)) => Self::Null,
            b'[' => Self::List(Box::default()),
            b'"' => Self::Text,
            b't' | b'f' => Self::Boolean,
            _ => {
                let number = Number::parse(text, DecimalMark::Point);
                let integer = number.and_then(|number| number.integer());
                let fits_double = match integer {
                    Some(integer) => integer.unsigned_abs() <= 1 << 53,
                    None => number.is_some_and(|number| number.fits_double()),
                };
                Self::Number { fits_integer: integer.is_some(), fits_double }
            }
        };
        self.merge(seen, count);
        // The text was scanned whole with its row, so it is well formed.
        match self {
            Self::List(item) => {
                _ = scanner::elements(text, |text| item.see(text, depth + 1, count))
            }
            Self::Struct(fields) => {
                let (mut present, mut has_twice) = (Vec::new(), false);
                _ = scanner::members(text, |key, text| {
                    let position = fields.get_index_of(&*key).or_else(|| {
                        *count += 1;
                        (*count <= MAX_FIELDS)
                            .then(|| fields.insert_full(key.into(), Default::default()).0)
                    });
                    if let Some(position) = position {
                        has_twice |= std::mem::replace(&mut fields[position].1, true);
                        fields[position].0.see(text, depth + 1, count);
                        present.push(position);
                    }
                });
                present.into_iter().for_each(|position| fields[position].1 = false);
                if has_twice {
                    *self = Self::Json("has a key twice in one object");
                }
            }
            _ => {}
        }
    }

    fn merge(&mut self, other: Self, count: &mut usize) {
        match (&mut *self, other) {
            (Self::Json(_), _) | (_, Self::Null) => {}
            (Self::Boolean, Self::Boolean) | (Self::Text, Self::Text) => {}
            (
                Self::Number { fits_integer, fits_double },
                Self::Number { fits_integer: a, fits_double: b },
            ) => {
                (*fits_integer, *fits_double) = (*fits_integer && a, *fits_double && b);
            }
            (Self::List(item), Self::List(other)) => item.merge(*other, count),
            (Self::Struct(fields), Self::Struct(others)) => {
                for (key, (other, _)) in others {
                    *count += usize::from(!fields.contains_key(&key));
                    fields.entry(key).or_default().0.merge(other, count);
                }
            }
            (Self::Null, other) => {
                *count += other.fields();
                *self = other;
            }
            (_, other @ Self::Json(_)) => *self = other,
            _ => *self = MIXED,
        }
    }

    fn fields(&self) -> usize {
        match self {
            Self::List(item) => item.fields(),
            Self::Struct(fields) => fields.values().map(|(node, _)| 1 + node.fields()).sum(),
            _ => 0,
        }
    }

    fn data_type(&self, path: &str, note: &mut Option<Diagnostic>) -> DataType {
        let mut text = |why: &str| {
            note.get_or_insert_with(|| {
                Diagnostic::new(format!("{} {why}, and is read as text", quote(path)))
            });
            DataType::Utf8
        };
        match self {
            Self::Null => DataType::Null,
            Self::Boolean => DataType::Boolean,
            Self::Number { fits_integer: true, .. } => DataType::Int64,
            Self::Number { fits_double: true, .. } => DataType::Float64,
            Self::Number { .. } => text("has more digits than a number holds"),
            Self::Text => DataType::Utf8,
            Self::Json(why) => text(why),
            // As a list of texts, `[1, "1"]` would be two of the same.
            Self::List(item) => match &**item {
                Self::Json(why) => text(why),
                item => DataType::List(Arc::new(Field::new_list_field(
                    item.data_type(path, note),
                    true,
                ))),
            },
            // Parquet has no struct without fields.
            Self::Struct(fields) if fields.is_empty() => DataType::Utf8,
            Self::Struct(fields) => {
                let fields = fields.iter().map(|(key, (node, _))| {
                    Field::new(key, node.data_type(&format!("{path}.{key}"), note), true)
                });
                DataType::Struct(fields.collect())
            }
        }
    }
}
