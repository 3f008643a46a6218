//! The types of a probe's columns and answers, by which their texts become values again.

use std::collections::BTreeMap;

use super::probe::Probe;
use super::sites::{Callee, Draft, SqlType, Types};
use crate::error::{Error, Stop, leave};
use crate::session::Session;

/// Asks the server, which runs nothing for it.
pub(super) async fn of(
    session: &Session<'_>,
    draft: &Draft<'_>,
    probe: &Probe,
) -> Result<Types, Stop> {
    let (mut answers, mut on_server, mut calls) = (BTreeMap::new(), Vec::new(), Vec::new());
    for &site in probe.tree.calls.keys() {
        match &draft.sites[site].callee {
            Callee::Client(function, _) => {
                _ = answers.insert(site, SqlType::named(function.returns().sql()))
            }
            Callee::Server { .. } => {
                on_server.push(site);
                calls.push(draft.text(draft.sites[site].call.span.clone()));
            }
        }
    }
    let facts = |n: usize| {
        format!(
            "pg_catalog.format_type(pg_catalog.pg_typeof(pao_{n}), -1), \
             nullif(pg_catalog.pg_collation_for(CAST(pao_{n} AS pg_catalog.text)), '\"default\"')"
        )
    };
    let count = probe.tree.columns.len();
    let facts: Vec<_> = (0..count + calls.len()).map(facts).collect();
    let sql = format!(
        "SELECT {} FROM (SELECT) AS pao_one LEFT JOIN (SELECT * FROM ({}) AS q LIMIT 0) AS pao_rows ON true",
        facts.join(", "),
        probe.rows(&calls, None)
    );
    let row = match session.texts(&sql).await {
        Err(error @ Error::Permission(_)) => return Err(Stop::Fatal(error)),
        rows => rows?.concat(),
    };
    let read = |pair: &[Option<String>]| SqlType {
        name: pair[0].clone().unwrap_or_default(),
        collation: pair[1].clone(),
    };
    let mut columns: Vec<_> = row.chunks_exact(2).map(read).collect();
    answers.extend(on_server.into_iter().zip(columns.split_off(count.min(columns.len()))));
    Ok(Types { columns, answers })
}

/// Refuses values that would come back changed from their texts, which the session's settings round
/// or leave ambiguous.
pub(super) fn require_exact_texts(probe: &Probe, types: &Types) -> Result<(), Stop> {
    let slots = probe.tree.formulas.iter().map(|formula| &probe.tree.slots[formula.slot]);
    let mut operands = slots.flat_map(|slot| &slot.operands).map(|&column| &types.columns[column]);
    let is_inexact = |of: &&SqlType| {
        ["real", "double precision", "timestamp with time"].iter().any(|n| of.name.starts_with(n))
    };
    match operands.find(is_inexact) {
        Some(of) => leave(format!(
            "it compares answers with values of the type {}; set extra_float_digits to 1 and \
             DateStyle to ISO, so that those keep all their digits",
            of.name
        )),
        None => Ok(()),
    }
}
