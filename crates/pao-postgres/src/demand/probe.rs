//! The query that lists a stage's possible rows, and the edits that apply its answers.
//!
//! A probe is the stage's `SELECT` without its costly conditions. The *signature* of a row is a
//! digest of all its columns, which settle whether it passes. So the result needs no more than the
//! signatures of the rows that have passed:
//!
//! ```sql
//! SELECT id FROM t WHERE stars < 3 AND f(body) AND g(title)   -- the query
//! SELECT body, title FROM t WHERE stars < 3                   -- its probe
//! SELECT id FROM t WHERE stars < 3 AND passed ? digest(body, title)
//! ```

use std::collections::BTreeSet;

use super::search::Search;
use super::sites::{Draft, Types};
use super::stages::{Level, Stage};
use super::tree::{NodeId, Tree};
use super::wire;
use crate::syntax::{Span, standalone};

pub(super) struct Probe {
    pub(super) tree: Tree,
    pub(super) filter: Option<NodeId>,
    /// The outermost sites of its values, and all of them.
    pub(super) values: Vec<usize>,
    pub(super) value_sites: Vec<usize>,
    pub(super) search: Search,
    /// Whether it lists only the rows that a query around it asks for.
    pub(super) is_nested: bool,
    /// The `WITH` lists that it sees.
    pub(super) withs: Vec<String>,
    /// The conjuncts that the tree decides, and the others.
    pub(super) costly: Vec<Span>,
    pub(super) cheap: Vec<String>,
    /// The select list, if its clauses may name that, and the clauses from `FROM` on.
    pub(super) items: Vec<String>,
    pub(super) clauses: String,
    /// Columns for the query around it.
    pub(super) exports: Vec<String>,
    /// The text before and after it, for each query around it.
    pub(super) wrappers: Vec<[String; 2]>,
    /// In their place, the query that reads it as a table.
    pub(super) reader: Option<[String; 3]>,
}

impl Probe {
    /// Its query, for at most this many rows. The columns are `pao_0`, `pao_1` and so on, with
    /// `extra` ones after the tree's, and for a witness search `pao_key`.
    pub(super) fn rows(&self, extra: &[String], limit: Option<u64>) -> String {
        let columns = self.tree.columns.iter().chain(extra).enumerate();
        let mut list = self.items.clone();
        list.extend(columns.map(|(n, column)| format!("{column} AS pao_{n}")));
        list.extend(
            self.exports.iter().enumerate().map(|(n, value)| format!("{value} AS pao_export_{n}")),
        );
        let mut ending = String::new();
        match &self.search {
            Search::Witness(keys) if !self.is_nested => {
                list.push(format!("{} AS pao_key", wire::record(keys)))
            }
            Search::First { order, .. } => {
                ending = format!(
                    " {order} LIMIT {}",
                    limit.map_or("ALL".into(), |limit| limit.to_string())
                );
            }
            _ => {}
        }
        let own = format!("SELECT {} {}", list.join(", "), self.clauses);
        if let Some([before, between, after]) = &self.reader {
            return format!("{before}{own}{between}{ending}{after}");
        }
        let own = own + &ending;
        let nested = self
            .wrappers
            .iter()
            .fold(own, |inner, [before, after]| format!("{before}{inner}{after}"));
        standalone(&self.withs, &nested)
    }

    /// Makes the query keep the rows whose signatures have passed, and look up the answers of its
    /// values in the table of each site.
    pub(super) fn apply(
        &self,
        draft: &mut Draft,
        stage: &Stage,
        types: &Types,
        signatures: &[(String, bool)],
        table: impl Fn(usize) -> String,
    ) {
        let own = self.value_sites.iter().map(|&site| (site, site));
        let sites: BTreeSet<_> = own.chain(stage.twins.iter().copied()).collect();
        for (site, key) in sites.into_iter().rev().filter(|(_, key)| self.value_sites.contains(key))
        {
            draft.answer(site, &table(key), &types.answers[&key]);
        }
        let is_whole = matches!(self.search, Search::All { .. }) && !self.is_nested;
        let Some(own) =
            stage.conditions(draft).pop().filter(|_| self.filter.is_some() || !is_whole)
        else {
            return;
        };
        let (key, cheap) = (wire::digest(&wire::record(&self.tree.columns)), all_of(&self.cheap));
        let gate = if stage.level == Level::Groups && is_whole {
            // An aggregate may depend on the order of its rows. The count keeps the test in HAVING.
            let all =
                signatures.iter().map(|(key, passes)| (key.as_str(), Some(passes.to_string())));
            let passes = wire::lookup(&wire::table(all), &key);
            format!("CASE WHEN count(*) >= 0 AND {cheap} THEN CAST({passes} AS boolean) END")
        } else {
            let passed = signatures.iter().filter(|(_, passes)| *passes);
            let table = wire::table(passed.map(|(key, _)| (key.as_str(), None)));
            // The server would expect one row in a hundred of a bare `?`, and loop over them.
            format!("coalesce({table} ? {key}, false)")
        };
        for conjunct in self.costly.iter().filter(|conjunct| !own.contains(&conjunct.start)) {
            draft.replace(conjunct.clone(), "true".into());
        }
        draft.replace(own, format!("{cheap} AND {gate}"));
    }
}

pub(super) fn all_of(conjuncts: &[String]) -> String {
    let enclosed: Vec<_> = conjuncts.iter().map(|conjunct| format!("({conjunct})")).collect();
    if enclosed.is_empty() { "true".into() } else { enclosed.join(" AND ") }
}
