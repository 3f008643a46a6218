//! The rows of a probe as pao gets them, and the arguments that stay on the server until they are
//! in demand.
//!
//! For functions of the client, a scrollable cursor lists first a short record of digests for each
//! row, and then the arguments, one to a row. So the joins run once, and pao fetches an argument
//! by its position.

use std::collections::HashMap;
use std::fmt::Write;

use pao_planner::Term;

use super::probe::Probe;
use super::search::Search;
use super::sites::Draft;
use super::wire;
use crate::error::Error;
use crate::session::{Session, get};

/// The rows of one fetch.
const CHUNK: usize = 10_000;

/// What pao learns of one row.
#[derive(Debug)]
pub(super) struct Head {
    pub(super) signature: String,
    pub(super) key: String,
    /// The value of each of the tree's boolean columns, in their order.
    pub(super) truths: Vec<Option<bool>>,
    pub(super) slots: Vec<SlotHead>,
}

#[derive(Debug)]
pub(super) struct SlotHead {
    /// Whether the row reaches it, and no NULL argument settles it.
    pub(super) is_needed: bool,
    /// Empty unless the result looks its answer up.
    pub(super) digest: String,
    /// What tells it from others: the digest, or else the payload itself.
    pub(super) identity: String,
}

/// Reads probes, and finds the payloads of their terms.
pub(super) struct Payloads<'a> {
    session: &'a Session<'a>,
    /// Whether payloads stay on the server. Otherwise they are the bytes of their terms.
    pub(super) are_held: bool,
    /// For each term, its cursor and its position.
    places: HashMap<Term, (u32, u64)>,
    cursors: u32,
    /// The rows of the last probe that was opened, its slots, and the rows not yet read.
    rows: u64,
    slots: u64,
    unread: u64,
    fetched: Vec<String>,
}

impl<'a> Payloads<'a> {
    pub(super) fn new(session: &'a Session<'a>, are_held: bool) -> Self {
        let (places, fetched) = Default::default();
        Self { session, are_held, places, cursors: 0, rows: 0, slots: 0, unread: 0, fetched }
    }

    /// Runs a probe for at most `limit` rows of its search, and returns their number. Without a
    /// cursor it stops after `most`.
    pub(super) async fn open(
        &mut self,
        draft: &Draft<'_>,
        probe: &Probe,
        limit: Option<u64>,
        most: u64,
    ) -> Result<u64, Error> {
        let (head, payloads) = self.columns(draft, probe);
        let rows = signed(probe, limit);
        self.slots = payloads.len() as u64;
        if !self.are_held {
            let rows = self
                .session
                .query(&format!("SELECT {head} FROM ({rows}) AS pao_rows LIMIT {most}"))
                .await?;
            self.fetched = rows.iter().map(|row| get(row, 0)).collect::<Result<_, _>>()?;
            self.rows = self.fetched.len() as u64;
            return Ok(self.rows);
        }
        self.cursors += 1;
        let sql = format!(
            "DECLARE pao_rows_{} SCROLL CURSOR FOR WITH pao_all AS MATERIALIZED (\
                 SELECT {head} AS head, CAST(ARRAY[{}] AS pg_catalog.text[]) AS payloads FROM ({rows}) AS pao_rows) \
             SELECT CAST(count(*) AS pg_catalog.text) FROM pao_all \
             UNION ALL SELECT head FROM pao_all \
             UNION ALL SELECT pg_catalog.unnest(payloads) FROM pao_all",
            self.cursors,
            payloads.join(", ")
        );
        self.session.query(&sql).await?;
        let count = self.session.script(&format!("FETCH 1 FROM pao_rows_{}", self.cursors)).await?;
        // The cursor outlives the statements that fail from here on.
        self.session.script("SAVEPOINT pao").await?;
        self.rows = count.into_iter().flatten().find_map(|count| count.parse().ok()).unwrap_or(0);
        self.unread = self.rows;
        Ok(self.rows)
    }

    /// The next rows of the probe, and none after the last.
    pub(super) async fn heads(&mut self, probe: &Probe) -> Result<Vec<Head>, Error> {
        let count = self.unread.min(CHUNK as u64);
        if count > 0 {
            self.unread -= count;
            let rows = self
                .session
                .script(&format!("FETCH {count} FROM pao_rows_{}", self.cursors))
                .await?;
            self.fetched = rows.into_iter().flatten().collect();
        }
        let truths = probe.tree.truths().count();
        Ok(std::mem::take(&mut self.fetched)
            .iter()
            .map(|head| Head::read(head, truths, self.are_held))
            .collect())
    }

    /// Notes that a slot of a row of the last probe has the payload of a term.
    pub(super) fn note(&mut self, term: Term, row: u64, slot: usize) {
        if self.are_held {
            let position = 2 + self.rows + row * self.slots + slot as u64;
            self.places.entry(term).or_insert((self.cursors, position));
        }
    }

    /// Fetches the payloads of terms that were noted.
    pub(super) async fn fetch(&self, terms: &[Term]) -> Result<Vec<String>, Error> {
        let mut places: Vec<_> = terms
            .iter()
            .enumerate()
            .filter_map(|(n, term)| Some((*self.places.get(term)?, n)))
            .collect();
        places.sort_unstable();
        let mut payloads = vec![String::new(); terms.len()];
        for chunk in places.chunks(CHUNK) {
            let mut script = String::new();
            for run in chunk.chunk_by(|(a, _), (b, _)| (a.0, a.1 + 1) == *b) {
                let ((cursor, position), rest) = (run[0].0, run.len() - 1);
                let _ = write!(script, "FETCH ABSOLUTE {position} FROM pao_rows_{cursor};");
                if rest > 0 {
                    let _ = write!(script, "FETCH {rest} FROM pao_rows_{cursor};");
                }
            }
            for (&(_, n), payload) in chunk.iter().zip(self.session.script(&script).await?) {
                payloads[n] = payload.unwrap_or_default();
            }
        }
        Ok(payloads)
    }

    /// A row's head, and the payload of each slot.
    fn columns(&self, draft: &Draft, probe: &Probe) -> (String, Vec<String>) {
        let name = |column: usize| format!("pao_{column}");
        let mut head = vec!["pao_signature".to_owned(), "pao_key".to_owned()];
        head.extend(probe.tree.truths().map(name));
        let mut payloads = Vec::new();
        for slot in &probe.tree.slots {
            let values: Vec<_> = slot.operands.iter().copied().map(name).collect();
            let callee = slot.site.map(|site| &draft.sites[site].callee);
            let payload =
                callee.map_or_else(|| wire::record(&values), |callee| callee.payload(&values));
            let has_nulls = if callee.is_some_and(|callee| callee.is_strict()) {
                wire::has_nulls(&values)
            } else {
                "false".into()
            };
            let is_looked_up = slot.site.is_some_and(|site| probe.value_sites.contains(&site));
            head.push(format!("{} AND NOT {has_nulls}", slot.reached.map_or("true".into(), name)));
            head.push(if self.are_held || is_looked_up {
                wire::digest(&payload)
            } else {
                "NULL".into()
            });
            head.extend((!self.are_held).then(|| payload.clone()));
            payloads.push(payload);
        }
        (wire::record(&head), payloads)
    }
}

/// A probe's rows with their signatures and the digests of their keys. Unless they are counted,
/// rows that are alike are listed once, and in an order that does not depend on the server's plan.
fn signed(probe: &Probe, limit: Option<u64>) -> String {
    let columns: Vec<_> = (0..probe.tree.columns.len()).map(|n| format!("pao_{n}")).collect();
    let (distinct, key) = match probe.search {
        Search::All { .. } => ("DISTINCT ON (1)", "NULL".into()),
        Search::Witness(_) => ("DISTINCT ON (1, 2)", wire::digest("pao_key")),
        Search::First { .. } => ("", "NULL".into()),
    };
    let [signature, key] = [wire::digest(&wire::record(&columns)), key]
        .map(|digest| format!("CAST({digest} AS pg_catalog.text) COLLATE pg_catalog.\"C\""));
    let columns: String = columns.iter().map(|column| format!(", {column}")).collect();
    format!(
        "SELECT {distinct} {signature} AS pao_signature, {key} AS pao_key{columns} FROM ({}) AS q",
        probe.rows(&[], limit)
    )
}

impl Head {
    fn read(record: &str, truths: usize, are_held: bool) -> Self {
        let mut fields = wire::fields(record).into_iter();
        let [signature, key] = [(); 2].map(|()| fields.next().flatten().unwrap_or_default());
        let truths =
            fields.by_ref().take(truths).map(|field| field.map(|text| text == "t")).collect();
        let mut slots = Vec::new();
        while let Some(is_needed) = fields.next() {
            let digest = fields.next().flatten().unwrap_or_default();
            let identity =
                if are_held { digest.clone() } else { fields.next().flatten().unwrap_or_default() };
            slots.push(SlotHead { is_needed: is_needed.as_deref() == Some("t"), digest, identity });
        }
        Self { signature, key, truths, slots }
    }
}
