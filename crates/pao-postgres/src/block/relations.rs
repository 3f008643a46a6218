//! The items of a `FROM` list, with the server's word on their columns.

use std::collections::{BTreeMap, BTreeSet};

use tokio_postgres::types::Type;

use super::keys::is_exact;
use super::{Unit, standalone};
use crate::error::{Stop, leave};
use crate::session::{Session, get};
use crate::syntax::{From, Select, Statement};

/// A name in a `FROM` list, with its columns.
#[derive(Debug)]
pub(crate) struct Relation {
    pub(crate) name: String,
    pub(crate) unit: usize,
    pub(crate) columns: Vec<Column>,
}

#[derive(Debug)]
pub(crate) struct Column {
    pub(crate) name: String,
    /// For a domain, the type under it.
    pub(crate) of: Type,
    /// Zero for a type that has none, and `None` if unknown.
    pub(crate) collation: Option<u32>,
    /// The type or domain and its modifier, such as a scale, which is -1 if there is none.
    declared: (u32, i32),
    /// Whether other tables inherit from its table. Its keys do not hold among their rows.
    pub(super) has_heirs: bool,
}

impl Column {
    /// Whether `USING` merges this column and the one on its right into this one's values.
    ///
    /// The server prefers the side that needs no cast. So of a `numeric(9, 2)` and a `numeric` it
    /// takes the right one, and shows `1` where the left has `1.00`.
    pub(super) fn survives_merge(&self, right: &Self) -> bool {
        self.collation.is_some()
            && (&self.of, self.collation) == (&right.of, right.collation)
            && (is_exact(&self.of) || self.declared == right.declared || right.declared.1 != -1)
    }
}

pub(super) async fn read(
    session: &Session<'_>,
    statement: &Statement,
    select: &Select,
    withs: &[String],
) -> Result<(Vec<Unit>, Vec<Relation>), Stop> {
    let source = &statement.source;
    let (mut units, mut relations) = (Vec::new(), Vec::<Relation>::new());
    for unit in select.from.iter().flat_map(From::units) {
        if units.len() == pao_optimizer::MAX_TABLES {
            return leave(format!("it joins more than {} tables", pao_optimizer::MAX_TABLES));
        }
        let first = relations.len();
        for (span, name, has_order) in unit.relations() {
            let query = |list: &str| {
                standalone(withs, &format!("SELECT {list} FROM {}", source.text(span.clone())))
            };
            let columns = match columns(session, &query("*")).await {
                Err(Stop::Leave(_)) => leave(format!("{name} depends on another item of FROM")),
                columns => columns,
            }?;
            if !select.sorts_first(source) && (has_order || session.is_sorted(&query("")).await?) {
                return leave(format!("it may rely on the order of the rows of {name}"));
            }
            let distinct: BTreeSet<_> = columns.iter().map(|column| &column.name).collect();
            if distinct.len() < columns.len() {
                return leave(format!("{name} has two columns of one name"));
            }
            if relations.iter().any(|relation| relation.name == name) {
                return leave(format!("two of its tables are called {name}"));
            }
            relations.push(Relation { name: name.to_owned(), unit: units.len(), columns });
        }
        let names: Vec<_> =
            relations[first..].iter().map(|r| session.quoter.quote(&r.name)).collect();
        let sql = source.text(unit.span()).to_owned();
        units.push(Unit { name: names.join(" + "), sql, ..Unit::default() });
    }
    Ok((units, relations))
}

async fn columns(session: &Session<'_>, sql: &str) -> Result<Vec<Column>, Stop> {
    let described = session.describe(sql).await?;
    let tables: BTreeSet<_> = described.columns().iter().filter_map(|c| c.table_oid()).collect();
    let tables: Vec<_> = tables.iter().map(u32::to_string).collect();
    let sql = format!(
        "SELECT attrelid, attnum, attcollation, atttypid, atttypmod, relhassubclass AND relkind <> 'p' \
         FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_class c ON c.oid = attrelid \
         WHERE attrelid = ANY ('{{{}}}')",
        tables.join(",")
    );
    let mut stored = BTreeMap::new();
    for row in session.query(&sql).await? {
        let facts = (Some(get(&row, 2)?), (get(&row, 3)?, get(&row, 4)?), get(&row, 5)?);
        stored.insert((get::<u32>(&row, 0)?, get::<i16>(&row, 1)?), facts);
    }
    let column = |column: &tokio_postgres::Column| {
        let (name, of) = (column.name().to_owned(), column.type_().clone());
        let has_no_collation = is_exact(&of) || of == Type::NUMERIC;
        let computed = (has_no_collation.then_some(0), (of.oid(), column.type_modifier()), false);
        let origin = column.table_oid().zip(column.column_id());
        let (collation, declared, has_heirs) =
            *origin.and_then(|origin| stored.get(&origin)).unwrap_or(&computed);
        Column { name, of, collation, declared, has_heirs }
    };
    Ok(described.columns().iter().map(column).collect())
}
