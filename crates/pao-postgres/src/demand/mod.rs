//! Running a query by demand: pao makes the calls, and only those that can change the result.
//!
//! Each step has a file:
//!
//! 1. [`dialect`] and [`repeat`] spell the query so that the server can read it, twice alike.
//! 2. [`sites`] finds the calls, and [`stages`] the order in which their clauses are evaluated.
//! 3. For each stage, [`tree`] takes its expressions apart, and [`prober`] writes the [`probe`] that lists
//!    its rows.
//! 4. [`worth`] decides whether the server's own functions are better left to one statement.
//! 5. [`lineage`] turns the rows into terms, and [`engine`] makes the calls that the planner asks for.
//! 6. The answers go into the query as tables, and the server runs it.

mod answer;
mod dialect;
mod engine;
mod evaluate;
mod lineage;
mod payloads;
mod probe;
mod prober;
mod reader;
mod repeat;
mod search;
mod sites;
mod stages;
mod tree;
mod types;
mod wire;
mod worth;

use self::answer::Answerer;
pub(crate) use self::answer::{Answered, Purpose};
pub(crate) use self::dialect::translate;
use self::probe::Probe;
use self::prober::Prober;
use self::sites::Draft;
pub(crate) use self::sites::Resolver;
use self::stages::Stage;
use self::worth::Allowance;
use crate::catalog::Catalog;
use crate::error::{Error, Stop, leave};
use crate::hidden;
use crate::options::Options;
use crate::syntax::Statement;

/// Answers the sites of a query. If the resolver has no functions of the client, it does so only
/// where that pays. [`Stop::Leave`] means that the query cannot or should not run by demand.
pub(crate) async fn answer(
    options: &Options,
    resolver: &mut Resolver<'_>,
    catalog: &mut Catalog,
    query: &Statement,
    purpose: Purpose,
) -> Result<Answered, Stop> {
    let (session, is_needed) = (resolver.session, resolver.functions.is_some());
    let views = hidden::views(session, catalog, query).await?;
    let draft = Draft::new(resolver, catalog, query).await?;
    let [mut edits, fences] = repeat::edits(&draft, catalog, &views, options.seed)?;
    if !is_needed && (draft.sites.is_empty() || !edits.is_empty() || !fences.is_empty()) {
        return leave("it has no calls, or picks rows that may differ between two readings");
    }
    edits.extend(dialect::column_names(&draft, resolver));
    edits.extend(stages::missing_clauses(&draft, catalog));
    edits.extend(fences);
    let statement = Statement::parse(&query.edited(&edits)).map_err(Stop::Leave)?;
    let draft = Draft::new(resolver, catalog, &statement).await?;

    let mut answerer = Answerer::new(options, resolver, purpose)?;
    let mut is_cautious = false;
    loop {
        let stages = stages::find(&draft, catalog, is_cautious)?;
        let prober = Prober { session, catalog, is_cautious };
        let (hollow, first) = rehearse(&prober, draft.clone(), &stages).await?;
        let has_other_calls = worth::has_calls(session, catalog, &hollow).await?;
        let allowance = match first.filter(|_| !is_needed) {
            Some(_) if has_other_calls => return leave("it has calls that pao cannot make"),
            Some(probe) => {
                worth::allowance(session, catalog, &draft, &stages, &probe, &hollow).await?
            }
            None => Allowance::UNLIMITED,
        };
        let prober = Prober { session, catalog, is_cautious };
        match answerer.answer(&prober, draft.clone(), &stages, allowance, has_other_calls).await {
            // An expression may count on a call to keep bad rows from it.
            Err(Stop::Fatal(Error::Failed(report)))
                if is_needed && !is_cautious && report.code().starts_with("22") =>
            {
                is_cautious = true;
            }
            result => return result,
        }
    }
}

/// Goes through all stages without rows or calls, so that nothing is paid for a query that will be
/// refused. Returns the statement without answers, and the first probe.
async fn rehearse(
    prober: &Prober<'_>,
    mut draft: Draft<'_>,
    stages: &[Stage<'_>],
) -> Result<(String, Option<Probe>), Stop> {
    let mut first = None;
    for stage in stages {
        let probe = prober.probe(&draft, stage).await?;
        let types = types::of(prober.session, &draft, &probe).await?;
        if !prober.session.prints_exactly {
            types::require_exact_texts(&probe, &types)?;
        }
        for expression in lineage::expressions(&probe, &types) {
            expression.check(prober.session).await?;
        }
        probe.apply(&mut draft, stage, &types, &[], |_| wire::table(std::iter::empty()));
        first.get_or_insert(probe);
    }
    if let Some(site) = draft.open_sites(draft.statement.span.clone()).next() {
        let call = &draft.sites[site].call;
        return leave(format!(
            "{} is called outside the select list, conditions and keys of a SELECT",
            call.name
        ));
    }
    Ok((draft.statement.edited(&draft.edits), first))
}
