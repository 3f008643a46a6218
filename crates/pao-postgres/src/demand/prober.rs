//! Writing a stage's probe, inside as much of the query around it as narrows its rows.

use std::collections::BTreeSet;
use std::mem::replace;

use sqlparser::keywords::Keyword::{CUBE, GROUP, GROUPING, NATURAL, ROLLUP, USING, WINDOW};

use super::probe::{Probe, all_of};
use super::reader::{self, Reader};
use super::search::{self, Search};
use super::sites::Draft;
use super::stages::{Around, Level, Link, Stage, is_grouped};
use super::tree::{Builder, Guards, Tree};
use super::wire;
use crate::catalog::Catalog;
use crate::error::{Error, Stop, leave};
use crate::session::Session;
use crate::syntax::{Edit, From, Output, Select, Span, standalone};

pub(super) struct Prober<'a> {
    pub(super) session: &'a Session<'a>,
    pub(super) catalog: &'a Catalog,
    pub(super) is_cautious: bool,
}

impl Prober<'_> {
    pub(super) async fn probe(&self, draft: &Draft<'_>, stage: &Stage<'_>) -> Result<Probe, Stop> {
        let Self { session, catalog, is_cautious } = *self;
        let (source, select) = (draft.source(), stage.select);
        let conditions = stage.conditions(draft);
        let own = conditions.last().cloned().unwrap_or(0..0);
        let mut costly: Vec<Span> = Vec::new();
        for condition in conditions.iter().filter(|&condition| draft.is_open(condition.clone())) {
            for conjunct in source.conjuncts(condition.clone()) {
                let is_guarded =
                    is_cautious && !costly.is_empty() && source.may_fail(conjunct.clone());
                costly.extend((draft.is_open(conjunct.clone()) || is_guarded).then_some(conjunct));
            }
        }
        let mut builder = Builder { draft, catalog, is_cautious, tree: Tree::default() };
        let filter = (!costly.is_empty()).then(|| builder.filter(&costly)).transpose()?;
        let mut values = Vec::new();
        for span in &stage.values {
            builder.value(span.clone(), &Guards::default(), &mut values)?;
        }
        let tree = builder.tree;
        let is_value = |&site: &usize| {
            stage.values.iter().any(|v| v.contains(&draft.sites[site].call.span.start))
        };
        let value_sites = tree.calls.keys().copied().filter(is_value).collect();

        let search = search::of(session, catalog, draft, stage, is_cautious).await?;
        let cheap = known_conjuncts(draft, own, &costly);
        let clause = |keyword| draft.text(select.clause(source, keyword).unwrap_or(0..0));
        let clauses = match &stage.level {
            Level::Join(sides, _) => {
                let [left, right] = sides.clone().map(|side| draft.text(side));
                let right =
                    if source.top_level(sides[1].clone()).any(|at| source.is_word(at, &["join"])) {
                        format!("({right})")
                    } else {
                        right
                    };
                let kept = self.conditions_on(draft, select, &format!("FROM {left}")).await?;
                format!("FROM {left} JOIN {right} ON {} WHERE {}", all_of(&cheap), all_of(&kept))
            }
            Level::Rows => {
                let windows = if is_grouped(draft, catalog, select)
                    || draft.is_open(select.clause(source, WINDOW).unwrap_or(0..0))
                {
                    String::new()
                } else {
                    clause(WINDOW)
                };
                format!("{} WHERE {} {windows}", tables(draft, select, &costly), all_of(&cheap))
            }
            Level::Groups => {
                let (body, having) = (draft.text(select.body.clone()), all_of(&cheap));
                format!("{body} {} HAVING {having} {}", clause(GROUP), clause(WINDOW))
            }
        };
        let is_named = stage.level == Level::Groups
            || matches!(&search, Search::First { order, .. } if !order.is_empty() && !is_grouped(draft, catalog, select));
        let item = |span: &Span| {
            let is_set = source.calls(span.clone()).iter().any(|call| catalog.returns_rows(call));
            if draft.is_open(span.clone()) || is_set {
                "NULL".into()
            } else {
                draft.text(span.clone())
            }
        };
        let items =
            select.items.iter().filter(|_| is_named).map(|output| item(&output.span)).collect();
        let withs = draft.statement.withs(select.head.start, &draft.edits)?;
        let (exports, wrappers, reader) = Default::default();
        let mut probe = Probe {
            tree,
            filter,
            values,
            value_sites,
            search,
            is_nested: false,
            withs,
            costly,
            cheap,
            items,
            clauses,
            exports,
            wrappers,
            reader,
        };
        self.nest(draft, stage, &mut probe).await?;
        if stage.level == Level::Rows && !probe.is_nested {
            self.read_through(draft, select, &mut probe).await?;
        }
        Ok(probe)
    }

    /// Puts a probe into the query that reads its `SELECT` as a table, if that stands by itself.
    async fn read_through(
        &self,
        draft: &Draft<'_>,
        select: &Select,
        probe: &mut Probe,
    ) -> Result<(), Stop> {
        let Some(Reader { parts, search }) =
            reader::of(self.session, self.catalog, draft, select).await?
        else {
            return Ok(());
        };
        let item = |item: &Output| match item
            .name(draft.source())
            .filter(|_| draft.is_open(item.span.clone()))
        {
            Some(name) => format!("NULL AS {}", self.session.quoter.quote(&name)),
            None => draft.text(item.span.clone()),
        };
        let items = select.items.iter().map(item).chain(["true AS pao_is_row".into()]).collect();
        let before = (replace(&mut probe.items, items), replace(&mut probe.search, search));
        (probe.reader, probe.is_nested) = (Some(parts), true);
        if self.failure(&probe.rows(&[], None)).await?.is_some() {
            ((probe.items, probe.search), probe.reader, probe.is_nested) = (before, None, false);
        }
        Ok(())
    }

    /// Puts a probe into as many of the queries around it as it refers to.
    async fn nest(
        &self,
        draft: &Draft<'_>,
        stage: &Stage<'_>,
        probe: &mut Probe,
    ) -> Result<(), Stop> {
        let link = stage.around.first().map(|around| &around.link);
        let link = link.filter(|_| stage.level == Level::Rows && stage.values.is_empty());
        let has_stars = stage.select.stars(draft.source()).next().is_some();
        let compared = match link {
            Some(Link::In(value)) if !has_stars => Some(draft.text(value.clone())),
            _ => None,
        };
        let mut failure = None;
        if compared.is_none() {
            failure = self.failure(&probe.rows(&[], None)).await?;
            if failure.is_none() {
                if link == Some(&Link::Exists) && stage.filters {
                    probe.items.clear();
                    probe.search = Search::First { count: 1, skipped: 0, order: String::new() };
                }
                return Ok(());
            }
        }
        (probe.search, probe.is_nested) = (Search::All { is_exact: false }, true);
        probe.items.retain(|_| stage.level == Level::Groups);
        let mut withs = probe.withs.clone();
        for (depth, around) in stage.around.iter().enumerate() {
            let outer = draft.statement.withs(around.select.head.start, &draft.edits)?;
            let (from, mut conditions) = self.rows_around(draft, around).await?;
            if let Some(value) = compared.as_ref().filter(|_| depth == 0) {
                probe.exports =
                    stage.select.items.iter().map(|item| draft.text(item.value.clone())).collect();
                let names: Vec<_> =
                    (0..probe.exports.len()).map(|n| format!("pao_inner.pao_export_{n}")).collect();
                conditions.push(format!("({value}) = ({})", names.join(", ")));
            }
            let mut key = String::new();
            if depth == 0
                && (compared.is_some() || link == Some(&Link::Exists))
                && stage.around.len() == 1
            {
                let mut keys = self.correlations(draft, stage.select, &outer, &from).await?;
                keys.extend(compared.clone());
                key = format!(", {} AS pao_key", wire::record(&keys));
                probe.search = Search::Witness(Vec::new());
            }
            let own = &withs[outer.len().min(withs.len())..];
            let inner = standalone(
                own,
                if own.is_empty() { "\0" } else { "SELECT * FROM (\0) AS pao_with" },
            );
            let (open, close) = inner.split_once('\0').unwrap_or_default();
            let comma = if from.is_empty() { "FROM" } else { "," };
            probe.wrappers.push([
                format!("SELECT pao_inner.*{key} {from} {comma} LATERAL ({open}"),
                format!("{close}) AS pao_inner WHERE {}", all_of(&conditions)),
            ]);
            withs = outer;
            probe.withs.clone_from(&withs);
            failure = self.failure(&probe.rows(&[], None)).await?;
            if failure.is_none() {
                break;
            }
        }
        failure.map_or(Ok(()), |error| Err(error.into()))
    }

    /// The `FROM` clause and the conditions of the rows for which a query may run a subquery.
    async fn rows_around(
        &self,
        draft: &Draft<'_>,
        around: &Around<'_>,
    ) -> Result<(String, Vec<String>), Stop> {
        let (source, select) = (draft.source(), around.select);
        if let Link::Lateral(items) = &around.link {
            let items: Vec<_> = items
                .iter()
                .map(|item| without(draft, item.clone(), &open_conjuncts(draft, select)))
                .collect();
            if items.is_empty() {
                return Ok(Default::default());
            }
            let from = format!("FROM {}", items.join(", "));
            let kept = self.conditions_on(draft, select, &from).await?;
            return Ok((from, kept));
        }
        let groups = select.groups(source).unwrap_or(0..0);
        if groups.into_iter().any(|at| source.is_any(at, &[ROLLUP, CUBE, GROUPING])) {
            return leave("a subquery with calls refers to a query with grouping sets");
        }
        let open = open_conjuncts(draft, select);
        Ok((
            tables(draft, select, &open),
            known_conjuncts(draft, select.filter.clone().unwrap_or(0..0), &open),
        ))
    }

    /// The cheap conditions of a `WHERE` that read only `from`, which is the start of its `FROM`.
    /// A row that fails them is in no row of the result, so nothing that is joined to it matters.
    async fn conditions_on(
        &self,
        draft: &Draft<'_>,
        select: &Select,
        from: &str,
    ) -> Result<Vec<String>, Stop> {
        let (source, mut found) = (draft.source(), Vec::new());
        if !select.from.iter().all(From::extends_its_rows) {
            return Ok(found);
        }
        // A bare name may mean something else once the later items are there.
        let merges = select.tables.clone().any(|at| source.is_any(at, &[USING, NATURAL]));
        let is_unclear = |name: Span| {
            let mut items = select.from.iter().flat_map(From::relations);
            let word = source.name(name.start).unwrap_or_default();
            name.len() == 1 && (merges || items.any(|item| item.name == word))
        };
        let withs = draft.statement.withs(select.head.start, &draft.edits)?;
        for conjunct in select.filter.iter().flat_map(|filter| source.conjuncts(filter.clone())) {
            if draft.is_open(conjunct.clone())
                || source.may_fail(conjunct.clone())
                || conjunct.clone().filter_map(|at| source.column_at(at)).any(is_unclear)
            {
                continue;
            }
            let text = draft.text(conjunct);
            let sql = standalone(&withs, &format!("SELECT {from} WHERE {text}"));
            found.extend(self.failure(&sql).await?.is_none().then_some(text));
        }
        Ok(found)
    }

    /// The columns in a subquery that may be those of the query around it.
    async fn correlations(
        &self,
        draft: &Draft<'_>,
        select: &Select,
        withs: &[String],
        from: &str,
    ) -> Result<Vec<String>, Stop> {
        let source = draft.source();
        let own: Vec<_> = select
            .from
            .iter()
            .flat_map(|item| item.relations())
            .map(|item| Some(item.name.clone()))
            .collect();
        let columns = select.span().filter_map(|at| source.column_at(at));
        let columns = columns.filter(|name| {
            name.len() == 1
                || select.from.iter().any(|f| f.span().contains(&name.start))
                || !own.contains(&source.name(name.end - 3))
        });
        let mut found = Vec::new();
        for name in columns.map(|name| source.text(name)).collect::<BTreeSet<_>>() {
            if self.failure(&standalone(withs, &format!("SELECT {name} {from}"))).await?.is_none() {
                found.push(name.to_owned());
            }
        }
        Ok(found)
    }

    /// Why the server rejects a query, if it does.
    async fn failure(&self, sql: &str) -> Result<Option<Error>, Error> {
        match self.session.describe(sql).await {
            Err(error) if error.report().is_none() => Err(error),
            result => Ok(result.err()),
        }
    }
}

/// The conjuncts of a condition, without the `costly` ones.
fn known_conjuncts(draft: &Draft, condition: Span, costly: &[Span]) -> Vec<String> {
    let mut conjuncts = vec![condition.clone()];
    if costly.iter().any(|conjunct| condition.contains(&conjunct.start)) {
        conjuncts = draft.source().conjuncts(condition);
    }
    conjuncts.retain(|conjunct| !conjunct.is_empty() && !costly.contains(conjunct));
    conjuncts.into_iter().map(|conjunct| draft.text(conjunct)).collect()
}

fn open_conjuncts(draft: &Draft, select: &Select) -> Vec<Span> {
    let conjuncts = select.conditions().flat_map(|condition| draft.source().conjuncts(condition));
    conjuncts.filter(|conjunct| draft.is_open(conjunct.clone())).collect()
}

fn tables(draft: &Draft, select: &Select, costly: &[Span]) -> String {
    without(draft, select.tables.clone(), costly)
}

/// A piece of the query with `true` in the place of these conjuncts.
fn without(draft: &Draft, span: Span, conjuncts: &[Span]) -> String {
    let edits = conjuncts.iter().map(|span| Edit { span: span.clone(), text: "true".into() });
    draft.source().edited(span, &edits.chain(draft.edits.iter().cloned()).collect::<Vec<_>>())
}
