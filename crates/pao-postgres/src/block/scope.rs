//! Names that mean one thing in a piece taken by itself, and another where it stands.
//!
//! A bare name is a table's whole row only if no query around it has such a column. So a piece can
//! be valid alone, and depend on its surroundings all the same.

use super::relations::Relation;
use crate::error::{Stop, leave};
use crate::session::Session;
use crate::syntax::{Edit, From, Select, Statement};

pub(super) async fn require_closed(
    session: &Session<'_>,
    statement: &Statement,
    select: &Select,
    relations: &[Relation],
) -> Result<(), Stop> {
    let source = &statement.source;
    let has_column =
        |relation: &Relation, name: &str| relation.columns.iter().any(|c| c.name == name);
    for item in select.from.iter().flat_map(From::relations).filter(|item| item.is_lateral) {
        // Later items count too, because a rewrite may put them first.
        let others = || relations.iter().filter(|relation| relation.name != item.name);
        let inside = source.subqueries(item.span.clone()).into_iter().flatten();
        let mut names = inside.filter_map(|at| source.name(at));
        if let Some(name) = names.find(|name| others().any(|other| has_column(other, name))) {
            return leave(format!(
                "{name} in {} may be a column of another item of FROM",
                item.name
            ));
        }
    }
    for Relation { name, .. } in relations {
        let mut values = statement.values.range(select.head.start..select.tail.end);
        if !values.any(|&at| source.name(at).as_ref() == Some(name))
            || relations.iter().any(|relation| has_column(relation, name))
        {
            continue;
        }
        // This item has no columns, and sees only the queries around the block.
        let value = session.quoter.quote(name);
        let text = format!("FROM (SELECT WHERE {value} IS NULL) AS pao_probe,");
        let probe = Edit { span: select.body.start..select.body.start + 1, text };
        match session.describe(&statement.edited(&[probe])).await {
            Ok(_) => return leave(format!("{name} may be a column of the query around it")),
            Err(error) if error.report().is_some() => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
