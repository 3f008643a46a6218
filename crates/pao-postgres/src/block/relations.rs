//! The items of a `FROM` list, with the server's word on their columns.

use std::collections::{BTreeMap, BTreeSet};

use tokio_postgres::types::{Kind, Type};

use super::keys::is_exact;
use crate::error::{Stop, leave};
use crate::session::{Session, get};
use crate::syntax::{From, Select, Statement, standalone};

/// What is joined as a whole: a table, view or subquery, or an outer join of several.
#[derive(Debug, Default)]
pub(crate) struct Unit {
    pub(crate) name: String,
    pub(crate) sql: String,
    /// The stored tables that it reads.
    pub(crate) tables: BTreeSet<String>,
    /// Whether it may name a `WITH` table. The server stops inlining one that is named twice, and
    /// then computes all of its rows and columns.
    pub(crate) names_with_table: bool,
    /// Whether it can be read a second time, for the same rows and to no other effect.
    pub(crate) is_repeatable: bool,
    /// Whether it is one scan, in which a costly condition comes after the cheap ones anyway.
    pub(crate) is_one_scan: bool,
    /// A filter that the server may derive for it from the rest of the block, and pao does not.
    pub(crate) lost_filter: Option<String>,
}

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
    /// Whether it is a column of a table or view, and not computed in the query.
    is_stored: bool,
    /// Whether other tables inherit from its table. Its keys do not hold among their rows.
    pub(super) has_heirs: bool,
}

impl Column {
    /// Whether `USING` merges this column and the one on its right into this one's values.
    ///
    /// The server prefers the side that needs no cast. So of a `numeric(9, 2)` and a `numeric` it
    /// takes the right one, and shows `1` where the left has `1.00`. A domain that meets another
    /// type becomes the type under it, for which other overloads are called.
    pub(super) fn survives_merge(&self, right: &Self) -> bool {
        self.collation.is_some()
            && (&self.of, self.collation) == (&right.of, right.collation)
            && [self.of.oid(), right.declared.0].contains(&self.declared.0)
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
        for item in unit.relations() {
            let name = item.name.as_str();
            let query = |list: &str| {
                standalone(withs, &format!("SELECT {list} FROM {}", source.text(item.span.clone())))
            };
            let mut columns = match columns(session, &query("*")).await {
                Err(Stop::Leave(_)) => leave(format!("{name} depends on another item of FROM")),
                columns => columns,
            }?;
            let distinct: BTreeSet<_> = columns.iter().map(|column| &column.name).collect();
            if distinct.len() < columns.len() {
                return leave(format!("{name} has two columns of one name"));
            }
            find_domains(session, &mut columns, query).await?;
            if relations.iter().any(|relation| relation.name == name) {
                return leave(format!("two of its tables are called {name}"));
            }
            relations.push(Relation { name: name.to_owned(), unit: units.len(), columns });
        }
        let names: Vec<_> =
            relations[first..].iter().map(|r| session.quoter.quote(&r.name)).collect();
        let sql = source.text(unit.span()).to_owned();
        let names_with_table = statement.names_with_table(unit.span());
        units.push(Unit { name: names.join(" + "), sql, names_with_table, ..Unit::default() });
    }
    Ok((units, relations))
}

/// The server describes a value of a domain by the type under it, but not an array of such values.
async fn find_domains(
    session: &Session<'_>,
    columns: &mut [Column],
    query: impl Fn(&str) -> String,
) -> Result<(), Stop> {
    // Without a known collation, a column is never merged anyway.
    let computed: Vec<_> =
        columns.iter_mut().filter(|c| !c.is_stored && c.collation.is_some()).collect();
    if computed.is_empty() {
        return Ok(());
    }
    let arrays: Vec<_> =
        computed.iter().map(|c| format!("ARRAY[{}]", session.quoter.quote(&c.name))).collect();
    let described = session.describe(&query(&arrays.join(", "))).await?;
    for (column, array) in computed.into_iter().zip(described.columns()) {
        if let Kind::Array(element) = array.type_().kind() {
            column.declared.0 = element.oid();
        }
    }
    Ok(())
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
        let facts = origin.and_then(|origin| stored.get(&origin));
        let (collation, declared, has_heirs) = *facts.unwrap_or(&computed);
        Column { name, of, collation, declared, is_stored: facts.is_some(), has_heirs }
    };
    Ok(described.columns().iter().map(column).collect())
}
