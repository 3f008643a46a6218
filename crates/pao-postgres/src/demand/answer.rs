//! Taking a query through its stages with the planner of calls.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use pao_planner::{Bill, Doubt, Engine, Lineage, Planner, Site, Term};

use super::engine::Server;
use super::lineage::Recorder;
use super::payloads::{Head, Payloads};
use super::probe::Probe;
use super::prober::Prober;
use super::search::{self, Search};
use super::sites::{Callee, Draft, Resolver};
use super::stages::Stage;
use super::worth::{Allowance, FIRST_ROWS};
use super::{types, wire};
use crate::calls::{CallSite, Calls};
use crate::error::{Error, Stop, leave};
use crate::options::Options;
use crate::session::get;

/// A search that has not found its rows looks at this many times more.
const GROWTH: u64 = 16;

/// A cursor is read to its end, and scans start at the first page.
const SETTINGS: &str = "SET LOCAL jit = off; SET LOCAL synchronize_seqscans = off; \
    SET LOCAL cursor_tuple_fraction = 1";

/// Workers deliver rows in any order, which a subquery or an aggregate might see.
const SERIAL: &str = "SET LOCAL max_parallel_workers_per_gather = 0";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Run,
    /// To sample the first calls, and tell how many will follow.
    Forecast,
}

/// A query whose calls have been made, or forecast.
pub(crate) struct Answered {
    /// The statement that looks the answers up. It must run in this transaction.
    pub(crate) sql: String,
    pub(crate) calls: Calls,
    /// Those of the server's functions, unless the statement makes more.
    pub(crate) server_calls: Option<u64>,
}

pub(super) struct Answerer<'a> {
    server: Server<'a>,
    planner: Planner,
    purpose: Purpose,
    forecast: Option<Bill>,
    /// The rows of a search that the forecast has not looked at.
    unread: u64,
    /// The query's site for each of the lineage's.
    sites: BTreeMap<Site, usize>,
    /// What `random()` starts from in each statement.
    seed: f64,
    has_begun: bool,
}

/// A row of a probe.
struct Row {
    signature: String,
    key: String,
    passes: Term,
    values: Term,
}

impl<'a> Answerer<'a> {
    pub(super) fn new(
        options: &Options,
        resolver: &Resolver<'a>,
        purpose: Purpose,
    ) -> Result<Self, Stop> {
        let lineage =
            Lineage::new(options.seed).map_err(|error| Stop::Fatal(Error::Call(error.into())))?;
        let (lineage, session) = (Arc::new(Mutex::new(lineage)), resolver.session);
        let jobs = resolver.functions.map_or(1, |functions| functions.jobs());
        let planner = Planner::new(Arc::clone(&lineage), &options.settings).with_jobs(jobs);
        let payloads = Payloads::new(session, resolver.functions.is_some());
        let (functions, formulas, bindings, bound, looked_up, failures) = Default::default();
        let server = Server {
            session,
            lineage,
            payloads,
            functions,
            formulas,
            bindings,
            bound,
            looked_up,
            failures,
        };
        let seed = (options.seed % (1 << 32)) as f64 / (1_u64 << 32) as f64;
        Ok(Self {
            server,
            planner,
            purpose,
            forecast: None,
            unread: 0,
            sites: BTreeMap::new(),
            seed,
            has_begun: false,
        })
    }

    pub(super) async fn answer(
        &mut self,
        prober: &Prober<'_>,
        mut draft: Draft<'_>,
        stages: &[Stage<'_>],
        allowance: Allowance,
        has_other_calls: bool,
    ) -> Result<Answered, Stop> {
        let (session, mut doubt) = (prober.session, None);
        if std::mem::replace(&mut self.has_begun, true) {
            doubt = Some("an expression failed on a row, and had to wait for the calls before it");
        } else {
            let serial = if self.server.payloads.are_held { SERIAL } else { "" };
            session.restart(&format!("{SETTINGS}; {serial}")).await?;
        }
        if has_other_calls {
            doubt = Some("the server makes costly calls of its own, which pao cannot count");
        }
        let mut is_exact = search::sees_all_demand(&draft, stages);
        for stage in stages {
            let probe = prober.probe(&draft, stage).await?;
            let types = types::of(session, &draft, &probe).await?;
            let recorder = Recorder::new(&mut self.server, &draft, &probe, &types);
            self.sites.extend(recorder.sites.iter().map(|(&own, &site)| (site, own)));
            is_exact &= probe.search.is_exact(!probe.values.is_empty());
            let signatures = self.stage(&draft, &probe, &recorder, allowance).await?;
            if self.forecast.is_some() {
                is_exact &= stages.len() == 1;
                break;
            }
            let tables = self.tables(&recorder).map_err(|error| self.failure(error))?;
            probe.apply(&mut draft, stage, &types, &signatures, |site| tables[&site].clone());
        }
        let doubt = doubt.or((!is_exact).then_some(match self.purpose {
            Purpose::Run => "some calls may be for rows that the rest of the query does not need",
            Purpose::Forecast => "only a run can tell all the calls that the query needs",
        }));
        if doubt.is_some() {
            self.planner.disclaim();
        }
        let bill = match self.forecast.take() {
            Some(bill) => bill,
            None => {
                self.planner.certify(&mut self.server).await.map_err(|error| self.failure(error))?
            }
        };
        self.reseed().await?;
        let calls = Calls {
            sites: self.call_sites(&draft, &bill),
            proven_ratio: bill.proven_ratio().filter(|_| doubt.is_none()),
            doubt: doubt.or(bill.doubt().map(|doubt| match doubt {
                Doubt::NeedsRun => {
                    "only a run can tell where its searches end and which guards hold"
                }
                Doubt::ManySites => "it has too many call sites to compare all their orders",
                _ => "more samples would not pay for themselves",
            })),
        };
        let server_calls = (!has_other_calls).then(|| session.calls());
        Ok(Answered { sql: draft.statement.edited(&draft.edits), calls, server_calls })
    }

    /// Makes a stage's calls, and returns the signature of each row with whether it is kept.
    async fn stage(
        &mut self,
        draft: &Draft<'_>,
        probe: &Probe,
        recorder: &Recorder<'_>,
        allowance: Allowance,
    ) -> Result<Vec<(String, bool)>, Stop> {
        let count = if let Search::First { count, .. } = probe.search { Some(count) } else { None };
        let mut limit =
            count.map(|count| count.saturating_mul(8).clamp(FIRST_ROWS, i64::MAX as u64));
        loop {
            let most_rows = allowance.most_rows(self.server.spent());
            let rows = self.rows(draft, probe, recorder, limit, most_rows).await?;
            let passed =
                self.settle(&probe.search, &rows).await.map_err(|error| self.failure(error))?;
            let found = passed.iter().filter(|&&passes| passes).count() as u64;
            let is_whole = limit.is_none_or(|limit| (rows.len() as u64) < limit);
            if self.forecast.is_some() && !is_whole {
                let sql = format!("SELECT count(*) FROM ({}) AS q", probe.rows(&[], None));
                for row in self.server.session.query(&sql).await? {
                    self.unread = (get::<i64>(&row, 0)? as u64).saturating_sub(rows.len() as u64);
                }
            }
            if self.forecast.is_some() || is_whole || Some(found) == count {
                return Ok(rows.into_iter().map(|row| row.signature).zip(passed).collect());
            }
            limit = limit.map(|limit| limit.saturating_mul(GROWTH));
        }
    }

    async fn rows(
        &mut self,
        draft: &Draft<'_>,
        probe: &Probe,
        recorder: &Recorder<'_>,
        limit: Option<u64>,
        most_rows: u64,
    ) -> Result<Vec<Row>, Stop> {
        self.reseed().await?;
        let count =
            self.server.payloads.open(draft, probe, limit, most_rows).await.map_err(Stop::Fatal)?;
        if count >= most_rows {
            return leave("it has far more rows than the server expects");
        }
        let mut rows = Vec::new();
        loop {
            let heads = self.server.payloads.heads(probe).await.map_err(Stop::Fatal)?;
            if heads.is_empty() {
                return Ok(rows);
            }
            let terms = recorder.record(&mut self.server, &heads, rows.len() as u64);
            let terms = terms.map_err(|error| self.failure(error))?;
            let row = |(head, [passes, values]): (Head, [Term; 2])| Row {
                signature: head.signature,
                key: head.key,
                passes,
                values,
            };
            rows.extend(heads.into_iter().zip(terms).map(row));
        }
    }

    /// Whether each row is kept.
    async fn settle(
        &mut self,
        search: &Search,
        rows: &[Row],
    ) -> Result<Vec<bool>, pao_planner::Error> {
        let roots = roots(&mut self.server.lineage(), search, rows)?;
        self.require(&roots).await?;
        let mut missing = if let Search::First { count, .. } = *search { count } else { u64::MAX };
        let mut passed = Vec::with_capacity(rows.len());
        for row in rows {
            let passes = missing > 0 && self.server.holds(row.passes)?;
            missing -= u64::from(passes);
            passed.push(passes);
        }
        if let Search::First { .. } = search
            && rows.iter().any(|row| row.values != Term::TRUE)
            && self.forecast.is_none()
        {
            let kept = rows.iter().zip(&passed).filter(|(_, passes)| **passes);
            self.require(&kept.map(|(row, _)| row.values).collect::<Vec<_>>()).await?;
        }
        Ok(passed)
    }

    async fn require(&mut self, terms: &[Term]) -> Result<(), pao_planner::Error> {
        let mut open = Vec::new();
        for &term in terms {
            open.extend(self.server.text(term)?.is_none().then_some(term));
        }
        if open.is_empty() {
            return Ok(());
        }
        self.planner.require(&open)?;
        match self.purpose {
            Purpose::Run => self.planner.run(&mut self.server).await?,
            Purpose::Forecast => {
                self.forecast = Some(self.planner.forecast(&mut self.server).await?)
            }
        }
        Ok(())
    }

    /// For each site that the result looks up, the answers of its function. Sites of one function
    /// get the same text, so that the server still knows equal expressions.
    fn tables(
        &mut self,
        recorder: &Recorder,
    ) -> Result<BTreeMap<usize, String>, pao_planner::Error> {
        let mut answers: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
        for (site, calls) in std::mem::take(&mut self.server.looked_up) {
            let function = self.server.lineage().function(site);
            let own = answers.entry(function).or_default();
            for (digest, call) in calls {
                if let Some(answer) = self
                    .server
                    .text(call)?
                    .filter(|_| call != Term::NULL || !own.contains_key(&digest))
                {
                    own.insert(digest, answer);
                }
            }
        }
        let table = |(&own, &site): (&usize, &Site)| {
            let answers = answers.get(&self.server.lineage().function(site))?.iter();
            Some((
                own,
                wire::table(answers.map(|(digest, answer)| (digest.as_str(), answer.clone()))),
            ))
        };
        Ok(recorder.sites.iter().filter_map(table).collect())
    }

    fn call_sites(&self, draft: &Draft, bill: &Bill) -> Vec<CallSite> {
        let asked =
            bill.stages().iter().map(|stage| (self.sites[&stage.site()], Some(stage.clone())));
        let is_later = |site: &usize| {
            self.purpose == Purpose::Forecast && !self.sites.values().any(|own| own == site)
        };
        let later = (0..draft.sites.len()).filter(is_later).map(|site| (site, None));
        let call_site = |(site, stage): (usize, Option<pao_planner::Stage>)| {
            let price = stage.as_ref().and_then(|stage| self.server.price(stage.function()));
            let site = &draft.sites[site];
            let function = if let Callee::Client(function, _) = &site.callee {
                Some(function.clone())
            } else {
                None
            };
            let label = draft.source().label(site.call.span.clone());
            CallSite { label, stage, unread: self.unread, price, function }
        };
        asked.chain(later).map(call_site).collect()
    }

    async fn reseed(&self) -> Result<(), Error> {
        if self.server.payloads.are_held {
            self.server
                .session
                .query(&format!("SELECT FROM pg_catalog.setseed({})", self.seed))
                .await?;
        }
        Ok(())
    }

    fn failure(&mut self, error: pao_planner::Error) -> Stop {
        let cause = match error {
            pao_planner::Error::Engine(cause) => cause,
            pao_planner::Error::Failed(term) => self.server.failure(term).unwrap_or(error.into()),
            other => other.into(),
        };
        Stop::Fatal(cause.downcast().map_or_else(Error::Call, |own| *own))
    }
}

/// The terms that a search must settle.
fn roots(
    lineage: &mut Lineage,
    search: &Search,
    rows: &[Row],
) -> Result<Vec<Term>, pao_planner::Error> {
    match search {
        Search::All { .. } => {
            let root = |row: &Row| match row.values {
                Term::TRUE => Ok(row.passes),
                values => lineage.choose(row.passes, values, Term::FALSE),
            };
            rows.iter().map(root).collect()
        }
        Search::First { count, .. } => {
            let list = lineage.list(&rows.iter().map(|row| row.passes).collect::<Vec<_>>())?;
            Ok(vec![lineage.first(list, *count)?])
        }
        Search::Witness(_) => {
            let (mut places, mut lists) = (HashMap::new(), Vec::<Vec<Term>>::new());
            for row in rows {
                let place = *places.entry(&row.key).or_insert(lists.len());
                lists.resize_with(lists.len().max(place + 1), Vec::new);
                lists[place].push(row.passes);
            }
            let witness =
                |list: &Vec<Term>| lineage.list(list).and_then(|list| lineage.at_least(list, 1));
            lists.iter().map(witness).collect()
        }
    }
}
