//! The columns that a `FROM` clause offers, and how they are found by name.

use std::collections::HashMap;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Column, DFSchema, Result, plan_err};
use datafusion::sql::sqlparser::ast::Ident;

use super::bound::Bound;

/// A name as results spell it: in lower case unless it is quoted.
pub(super) fn folded(name: &Ident) -> String {
    if name.quote_style.is_some() { name.value.clone() } else { name.value.to_ascii_lowercase() }
}

pub(super) fn is_same(a: &str, b: &str) -> bool {
    a == b || a.to_lowercase() == b.to_lowercase()
}

#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub(super) table: Option<String>,
    pub(super) name: String,
    /// The column of the plan, whose name may differ.
    pub(super) column: Column,
    pub(super) data_type: DataType,
    pub(super) reach: Reach,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Any,
    /// Only with its table's name, as `USING` has merged it with another.
    Qualified,
    /// A second name of a column, which `*` leaves out.
    Synonym,
}

impl Entry {
    pub(super) fn is_of(&self, table: &str) -> bool {
        self.table.as_deref().is_some_and(|own| is_same(own, table))
    }

    pub(super) fn label(&self) -> String {
        self.table.as_ref().map_or_else(|| self.name.clone(), |t| format!("{t}.{}", self.name))
    }

    pub(super) fn bound(&self) -> Bound {
        let bound = Bound::new(self.column.clone().into(), self.data_type.clone(), self.label());
        Bound { name: Some(self.name.clone()), ..bound }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Scope {
    entries: Vec<Entry>,
    /// By name in lower case.
    places: HashMap<String, Vec<usize>>,
}

impl Scope {
    /// The columns of `schema` under these names.
    pub(super) fn of(table: Option<&str>, names: Vec<String>, schema: &DFSchema) -> Self {
        let entry = |(name, (qualifier, field))| Entry {
            table: table.map(str::to_owned),
            name,
            column: Column::from((qualifier, field)),
            data_type: std::sync::Arc::as_ref(field).data_type().clone(),
            reach: Reach::Any,
        };
        let mut scope = Self::default();
        scope.extend(names.into_iter().zip(schema.iter()).map(entry));
        scope
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(super) fn extend(&mut self, entries: impl IntoIterator<Item = Entry>) {
        for entry in entries {
            self.places.entry(entry.name.to_lowercase()).or_default().push(self.entries.len());
            self.entries.push(entry);
        }
    }

    /// Lets the only column go by these names too.
    pub(super) fn add_synonyms(&mut self, names: impl IntoIterator<Item = String>) {
        if let [only] = &self.entries[..] {
            let only = Entry { reach: Reach::Synonym, ..only.clone() };
            let names = names.into_iter().filter(|name| *name != only.name);
            self.extend(names.map(|name| Entry { name, ..only.clone() }));
        }
    }

    /// The place of a column. Case matters only between names that differ in nothing else.
    pub(super) fn place(&self, table: Option<&str>, name: &str) -> Result<Option<usize>> {
        let mut places = self.places.get(&name.to_lowercase()).cloned().unwrap_or_default();
        places.retain(|&at| match table {
            Some(table) => self.entries[at].is_of(table),
            None => self.entries[at].reach != Reach::Qualified,
        });
        let preferences: [&dyn Fn(&Entry) -> bool; 2] =
            [&|entry| entry.reach != Reach::Synonym, &|entry| entry.name == name];
        for is_preferred in preferences {
            if places.iter().any(|&at| is_preferred(&self.entries[at])) {
                places.retain(|&at| is_preferred(&self.entries[at]));
            }
        }
        if let [first, second, ..] = places[..] {
            let [first, second] = [first, second].map(|at| self.entries[at].label());
            return plan_err!("the column {name} is ambiguous: it may be {first} or {second}");
        }
        Ok(places.pop())
    }

    /// The column that a dotted path starts with, and how many of its parts name that column.
    pub(super) fn find(&self, path: &[String]) -> Result<Option<(&Entry, usize)>> {
        // A table may have a schema and a catalog before it.
        for parts in [2, 1, 3, 4].into_iter().filter(|&parts| parts <= path.len()) {
            let table = parts.checked_sub(2).map(|at| path[at].as_str());
            if let Some(at) = self.place(table, &path[parts - 1])? {
                return Ok(Some((&self.entries[at], parts)));
            }
        }
        Ok(None)
    }
}
