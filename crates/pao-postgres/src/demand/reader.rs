//! A subquery or `WITH` table with sites, seen through the one `SELECT` that reads it.
//!
//! ```sql
//! SELECT sc FROM (SELECT id, score(txt) AS sc FROM t) e JOIN s USING (id) WHERE sc > 5 AND s.vip
//! SELECT e.* FROM (SELECT id, NULL, txt FROM t) e JOIN s USING (id) WHERE s.vip   -- its probe
//! ```
//!
//! A row that the probe does not list cannot be in the result, so the subquery may drop it. Whether
//! a condition reads an answer is told by its words, which errs on the safe side.

use sqlparser::keywords::Keyword::{FETCH, LIMIT, NATURAL, OFFSET};
use sqlparser::tokenizer::Token;

use super::search::{self, Search};
use super::sites::Draft;
use super::stages::is_grouped;
use crate::catalog::Catalog;
use crate::error::Stop;
use crate::session::Session;
use crate::syntax::{Edit, From, Item, JoinKind, Select, SortKey, Span, standalone};

/// The reading `SELECT` as a probe.
pub(super) struct Reader {
    /// Its text before the subquery, up to the place of `ORDER BY`, and after that.
    pub(super) parts: [String; 3],
    pub(super) search: Search,
}

/// `None` if the reader may need all rows of `select`, or pao cannot tell.
pub(super) async fn of(
    session: &Session<'_>,
    catalog: &Catalog,
    draft: &Draft<'_>,
    select: &Select,
) -> Result<Option<Reader>, Stop> {
    let source = draft.source();
    let keeps_rows = |select: &Select| {
        !is_grouped(draft, catalog, select)
            && select.distinct.is_empty()
            && !select.has_windows(source)
            && !source.calls(select.head.clone()).iter().any(|call| catalog.returns_rows(call))
    };
    let is_cut =
        [LIMIT, FETCH, OFFSET].into_iter().any(|word| select.clause(source, word).is_some());
    let open = select.items.iter().filter(|item| draft.is_open(item.span.clone()));
    let answers: Option<Vec<_>> = open.map(|item| item.name(source)).collect();
    let (Some((outer, item)), Some(answers), true) =
        (find(draft, select), answers, keeps_rows(select) && !is_cut)
    else {
        return Ok(None);
    };
    let is_own = |at: usize| source.name(at).is_some_and(|name| name == item.name);
    let reads_answers = |span: &Span| {
        let is_whole_row = |at: usize| {
            is_own(at)
                && (*source.token(at + 1) != Token::Period || *source.token(at + 2) == Token::Mul)
        };
        let is_answer = |at: usize| source.name(at).is_some_and(|name| answers.contains(&name));
        draft.is_open(span.clone()) || span.clone().any(|at| is_answer(at) || is_whole_row(at))
    };
    let before = outer.tables.start..item.span.start;
    let is_left_join = match &outer.from[..] {
        [From::Join { kind: JoinKind::Left, sides, .. }] => {
            sides.iter().all(|side| matches!(side, From::Relation(_)))
        }
        _ => false,
    };
    let is_inner =
        outer.from.iter().flat_map(From::units).all(|unit| matches!(unit, From::Relation(_)));
    let joins_on_answers =
        reads_answers(&before) || reads_answers(&(item.span.end..outer.tables.end));
    let is_natural = outer.tables.clone().any(|at| source.is(at, NATURAL));
    if joins_on_answers || is_natural || !(is_inner || is_left_join) {
        return Ok(None);
    }
    // Without its partner, a row of the left side would meet the conditions with NULLs.
    let is_nullable = is_left_join && before.len() > 1;
    let is_known = |conjunct: &Span| {
        let mut columns = conjunct.clone().filter_map(|at| source.column_at(at));
        let may_be_null = columns.any(|name| name.len() == 1 || is_own(name.end - 3));
        !(reads_answers(conjunct) || is_nullable && may_be_null)
    };
    let conjuncts = outer.filter.iter().flat_map(|filter| source.conjuncts(filter.clone()));
    let (known, others): (Vec<_>, Vec<_>) = conjuncts.partition(is_known);

    let key = |key: SortKey| {
        let named = outer.item_named(source, key.value.clone()).ok()?;
        let value = named.map_or(key.value, |item| item.value.clone());
        let is_plain = source.is_column(&value) && !reads_answers(&value);
        is_plain.then(|| format!("{} {}", source.text(value), source.text(key.direction)))
    };
    let keys: Option<Vec<_>> = outer.sort_keys(source).into_iter().map(key).collect();
    let mut search = Search::All { is_exact: false };
    if let Some(keys) = keys.filter(|_| is_inner && others.is_empty() && keeps_rows(outer)) {
        let order =
            if keys.is_empty() { String::new() } else { format!("ORDER BY {}", keys.join(", ")) };
        search = search::first(session, source, outer, order).await?;
    }

    let hole = Edit { span: select.span(), text: "\0".into() };
    let edits = [&[hole], &draft.edits[..]].concat();
    let name = session.quoter.quote(&item.name);
    let known: String =
        known.into_iter().map(|conjunct| format!(" AND ({})", draft.text(conjunct))).collect();
    let tables = source.edited(outer.tables.clone(), &edits);
    let sql = format!("SELECT {name}.* {tables} WHERE {name}.pao_is_row{known} \0");
    let Ok(withs) = draft.statement.withs(outer.head.start, &edits) else { return Ok(None) };
    let parts: Vec<_> = standalone(&withs, &sql).split('\0').map(String::from).collect();
    Ok(parts.try_into().ok().map(|parts| Reader { parts, search }))
}

/// The only item of a `FROM` that reads a `SELECT`, if it gives the columns no other names.
fn find<'a>(draft: &Draft<'a>, select: &Select) -> Option<(&'a Select, &'a Item)> {
    let (statement, source) = (draft.statement, draft.source());
    let table = statement.with_tables().find(|table| table.query == select.span());
    let is_reader = |item: &Item| match table {
        Some(table) => {
            item.table.len() == 1 && source.name(item.table.start).as_ref() == Some(&table.name)
        }
        None => item.inside == select.span(),
    };
    if let Some(table) = table {
        let is_named = |&at: &usize| {
            source.name(at).as_ref() == Some(&table.name) && *source.token(at + 1) != Token::Period
        };
        if statement.span.clone().filter(is_named).count() != 2
            || source.opens(table.span.start + 1)
        {
            return None;
        }
    }
    let items = |outer: &'a Select| {
        outer.from.iter().flat_map(From::relations).map(move |item| (outer, item))
    };
    let found = statement.selects.iter().flat_map(items).find(|(_, item)| is_reader(item));
    found.filter(|(_, item)| *source.token(item.span.end - 1) != Token::RParen)
}
