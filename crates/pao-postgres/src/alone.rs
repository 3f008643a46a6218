//! A block taken out of its statement, which is possible if its calls depend only on its own rows.

use sqlparser::keywords::Keyword;

use crate::catalog::{Catalog, Treatment};
use crate::early_termination::is_spared;
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::session::Session;
use crate::syntax::{Select, Statement, standalone};

/// A block as a query of its own.
pub(crate) struct Alone {
    pub(crate) sql: String,
    pub(crate) plan: Node,
    /// The server's price for all of its rows.
    pub(crate) cost: f64,
}

/// Refuses a block whose calls depend on more than its own rows.
pub(crate) async fn check(
    session: &Session<'_>,
    catalog: &Catalog,
    statement: &Statement,
    select: &Select,
) -> Result<Alone, Stop> {
    let source = &statement.source;
    let calls = source.calls(select.body.clone());
    if select.body.clone().any(|at| source.is(at, Keyword::TABLESAMPLE)) {
        return leave("it uses TABLESAMPLE, whose rows pao cannot count or sample in advance");
    }
    if let Some(call) = calls.iter().find(|call| catalog.treatment(call) == Treatment::Volatile) {
        return leave(format!(
            "{} is VOLATILE, so nothing there is sampled or moved; if equal arguments give equal \
                 answers, declare it STABLE or name it as opaque",
            call.name
        ));
    }
    if select.from.is_empty() || select.is_sorted_from_outside(source) {
        return leave("it has no FROM, or its ORDER BY is outside its parentheses");
    }
    let withs = statement.withs(select.head.start, &[])?;
    let body = source.text(select.body.clone());
    let sql = standalone(&withs, &format!("SELECT {body}"));
    let all_rows = match session.explain(&sql).await {
        Err(Stop::Leave(_)) if select.head.start > statement.span.start => {
            return leave("it depends on the query around it");
        }
        plan => plan?,
    };
    // Operators, casts and views can be volatile too. The server knows: it keeps such a WITH
    // table apart.
    if !calls.iter().any(|call| catalog.is_volatile(call)) {
        let probe = format!("SELECT FROM (WITH pao_probe AS (SELECT {body}) TABLE pao_probe) AS q");
        let plan = session.explain(&standalone(&withs, &probe)).await?;
        if plan.all().iter().any(|node| node.text("CTE Name") == "pao_probe") {
            return leave(
                "an operator, cast or view in it is VOLATILE, so nothing there is sampled or moved",
            );
        }
    }
    let whole = standalone(&withs, source.text(select.head.start..select.tail.end));
    let cost = all_rows.cost();
    let alone = match session.explain(&whole).await {
        Err(Stop::Leave(_)) => Alone { sql, plan: all_rows, cost },
        plan => Alone { sql: whole, plan: plan?, cost },
    };
    if is_spared(session, catalog, statement, select, [cost, alone.plan.cost()]).await? {
        return leave(
            "the server expects to need only some of its rows, for a LIMIT or for the query around it",
        );
    }
    Ok(alone)
}
