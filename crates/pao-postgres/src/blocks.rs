//! Planning each `SELECT` of a query, for one statement that anyone can run.

use std::collections::BTreeSet;

use crate::block_planner::BlockPlanner;
use crate::catalog::Catalog;
use crate::error::{Error, Stop};
use crate::options::Options;
use crate::planned::Planned;
use crate::session::Session;
use crate::syntax::{Call, Edit, Span, Statement};

/// Adds the blocks and notes to `planned`, and returns the edits of the rewrite.
pub(crate) async fn plan(
    options: &Options,
    session: &Session<'_>,
    catalog: &mut Catalog,
    statement: &Statement,
    planned: &mut Planned,
) -> Result<Vec<Edit>, Error> {
    let source = &statement.source;
    let mut calls = source.calls(statement.span.clone());
    catalog.load(session, &calls).await?;
    calls.retain(|call| catalog.is_of_interest(call));
    let own_calls = |span: Span| {
        let nested = source.subqueries(span.clone());
        let starts = calls.iter().map(|call| call.span.start);
        starts.filter(move |at| span.contains(at) && !nested.iter().any(|n| n.contains(at)))
    };

    let (mut edits, mut seen) = (Vec::new(), BTreeSet::new());
    for select in &statement.selects {
        let in_conditions: Vec<_> = select.conditions().flat_map(own_calls).collect();
        if in_conditions.is_empty() {
            continue;
        }
        seen.extend(in_conditions);
        let name = match statement.is_whole(select) {
            true => "The query".to_owned(),
            false => format!("The SELECT at {}", source.place(select.head.start)),
        };
        let attempt = BlockPlanner { options, session, statement, select, name: &name, planned };
        match attempt.run(catalog, &mut edits).await {
            Ok(()) => {}
            Err(Stop::Leave(reason)) => planned.leave(&name, &reason),
            Err(Stop::Fatal(error)) => return Err(error),
        }
    }
    let (in_blocks, others): (Vec<_>, Vec<_>) =
        calls.into_iter().partition(|call| seen.contains(&call.span.start));
    match account(session, catalog, statement, [&in_blocks, &others], planned).await {
        Ok(()) => {}
        Err(Stop::Leave(reason)) => planned.leave("The rest of the query", &reason),
        Err(Stop::Fatal(error)) => return Err(error),
    }
    Ok(edits)
}

/// Says what becomes of the calls that are in no block's conditions. The server's plan shows them
/// also in views, policies, operators and inlined functions.
async fn account(
    session: &Session<'_>,
    catalog: &mut Catalog,
    statement: &Statement,
    [in_blocks, elsewhere]: [&[Call]; 2],
    planned: &mut Planned,
) -> Result<(), Stop> {
    let plan = session.explain(&statement.edited(&[])).await?;
    let (tested, made) = (plan.condition_calls(), plan.row_calls());
    catalog.load(session, &made).await?;
    let names = |calls: &[Call]| -> BTreeSet<_> {
        let calls = calls.iter().filter(|call| catalog.is_of_interest(call));
        calls.flat_map(|call| catalog.names(call)).collect()
    };
    let (made, in_blocks) = (names(&made), names(in_blocks));
    let unplanned = &names(&tested) - &in_blocks;
    for name in &unplanned {
        let reason =
            "pao plans only the calls written in a WHERE clause or an inner join's condition";
        planned.leave(&format!("A condition that calls {name}"), reason);
    }
    let computed = &(&names(elsewhere) & &made) | &(&made - &in_blocks);
    for name in computed.difference(&unplanned) {
        let reason = "it is not in a WHERE clause or an inner join's condition";
        planned.leave(&format!("A call of {name}"), reason);
    }
    if planned.notes.is_empty() {
        planned.server_calls = Some(0);
        planned
            .notes
            .push("No condition calls an opaque function, so there is nothing to plan.".into());
    }
    Ok(())
}
