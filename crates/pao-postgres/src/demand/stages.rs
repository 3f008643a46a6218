//! The stages of a query: which sites are answered together, and in what order.
//!
//! Stages follow the order in which SQL evaluates a query: what is in `FROM`, then the conditions,
//! the values of the rows, `HAVING`, and the values of the groups. A subquery comes before the
//! expression that it is in.

use sqlparser::keywords::Keyword::{EXISTS, FETCH, HAVING, IN, LIMIT, NOT, OFFSET, WINDOW};

use super::sites::{Draft, aggregates};
use crate::catalog::Catalog;
use crate::error::{Stop, leave};
use crate::explain::Wording;
use crate::syntax::{Edit, From, Select, Span};

/// Sites that repeat one in `GROUP BY`, each with that one.
type Twins = Vec<(usize, usize)>;

#[derive(Debug, Clone)]
pub(super) struct Stage<'a> {
    pub(super) select: &'a Select,
    pub(super) level: Level,
    /// Whether it answers the sites in the conditions of its level.
    pub(super) filters: bool,
    /// The values whose sites it answers.
    pub(super) values: Vec<Span>,
    pub(super) twins: Twins,
    /// The queries around it that it may refer to, innermost first.
    pub(super) around: Vec<Around<'a>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Level {
    /// A join at or below an outer join: its sides, and its condition.
    Join([Span; 2], Span),
    Rows,
    Groups,
}

#[derive(Debug, Clone)]
pub(super) struct Around<'a> {
    pub(super) select: &'a Select,
    pub(super) link: Link,
}

/// How a query uses a subquery.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Link {
    /// In its `FROM`, after these items.
    Lateral(Vec<Span>),
    /// In an expression, for each of its rows.
    Value,
    Exists,
    /// In a conjunct `x IN (…)`, with this `x`.
    In(Span),
}

struct Finder<'a, 'b> {
    draft: &'b Draft<'a>,
    catalog: &'b Catalog,
    is_cautious: bool,
}

/// The edits that give each `SELECT` with sites the clauses in which stages leave their results.
pub(super) fn missing_clauses(draft: &Draft, catalog: &Catalog) -> Vec<Edit> {
    let (source, mut edits) = (draft.source(), Vec::new());
    let mut insert = |at: usize, text: &str| edits.push(Edit { span: at..at, text: text.into() });
    for select in draft.statement.selects.iter().filter(|select| draft.is_open(select.span())) {
        if select.filter.is_none() {
            insert(select.body.end, " WHERE true");
        }
        if is_grouped(draft, catalog, select) && select.clause(source, HAVING).is_none() {
            insert(select.groups(source).map_or(select.body.end, |keys| keys.end), " HAVING true");
        }
    }
    edits
}

pub(super) fn is_grouped(draft: &Draft, catalog: &Catalog, select: &Select) -> bool {
    let source = draft.source();
    select.groups(source).is_some()
        || select.clause(source, HAVING).is_some()
        || outputs(draft, select)
            .into_iter()
            .any(|span| !aggregates(source, catalog, span).is_empty())
}

/// The stages of all sites, or why a site can have none.
pub(super) fn find<'a>(
    draft: &Draft<'a>,
    catalog: &Catalog,
    is_cautious: bool,
) -> Result<Vec<Stage<'a>>, Stop> {
    let mut stages = Vec::new();
    Finder { draft, catalog, is_cautious }.query(draft.statement.span.clone(), &[], &mut stages)?;
    Ok(stages)
}

impl Stage<'_> {
    /// The conditions of its level.
    pub(super) fn conditions(&self, draft: &Draft) -> Vec<Span> {
        match &self.level {
            Level::Join(_, condition) => vec![condition.clone()],
            Level::Rows => self.select.conditions().collect(),
            Level::Groups => Vec::from_iter(having(draft, self.select)),
        }
    }
}

impl<'a> Finder<'a, '_> {
    fn query(
        &self,
        span: Span,
        around: &[Around<'a>],
        stages: &mut Vec<Stage<'a>>,
    ) -> Result<(), Stop> {
        let mut done = span.start;
        for select in
            self.draft.statement.selects.iter().filter(|select| span.contains(&select.head.start))
        {
            if select.head.start < done || !self.draft.is_open(select.span()) {
                continue;
            }
            done = select.tail.end;
            let mut around = around.to_vec();
            if let Some(Around { link: link @ (Link::Exists | Link::In(_)), .. }) =
                around.first_mut()
                && (select.span() != span || !self.keeps_rows(select))
            {
                *link = Link::Value;
            }
            self.select(select, &around, stages)?;
        }
        Ok(())
    }

    fn select(
        &self,
        select: &'a Select,
        around: &[Around<'a>],
        stages: &mut Vec<Stage<'a>>,
    ) -> Result<(), Stop> {
        let (draft, source) = (self.draft, self.draft.source());
        let within = |link: Link| {
            let outer = around.iter().map(|outer| match outer.link {
                Link::Lateral(_) => outer.clone(),
                _ => Around { select: outer.select, link: Link::Value },
            });
            [Around { select, link }].into_iter().chain(outer).collect::<Vec<_>>()
        };
        let stage = |level, filters, values| Stage {
            select,
            level,
            filters,
            values,
            twins: Vec::new(),
            around: around.to_vec(),
        };
        let subqueries = |span: Span, stages: &mut Vec<Stage<'a>>, is_conjunct: bool| {
            for query in source.subqueries(span.clone()) {
                let link = self.link(span.clone(), query.clone(), is_conjunct);
                self.query(source.inside(query.start), &within(link), stages)?;
            }
            Ok::<_, Stop>(())
        };

        let open: Vec<_> = select.conditions().collect();
        for (position, item) in select.from.iter().enumerate() {
            let earlier: Vec<_> = select.from[..position].iter().map(From::span).collect();
            for (part, left) in parts(item) {
                match part {
                    From::Relation(relation) => {
                        let seen = if relation.is_lateral {
                            [earlier.clone(), left].concat()
                        } else {
                            Vec::new()
                        };
                        self.query(relation.inside.clone(), &within(Link::Lateral(seen)), stages)?;
                    }
                    From::Join { sides, .. } => {
                        let Some(on) = part.condition().filter(|on| !open.contains(on)) else {
                            continue;
                        };
                        self.query(on.clone(), &within(Link::Lateral(Vec::new())), stages)?;
                        if self.has_own_sites(on.clone()) {
                            let level = Level::Join(sides.each_ref().map(From::span), on);
                            stages.push(stage(level, true, Vec::new()));
                        }
                    }
                }
            }
        }
        for conjunct in open.iter().flat_map(|condition| source.conjuncts(condition.clone())) {
            subqueries(conjunct, stages, true)?;
        }

        let (mut later, having) = (outputs(draft, select), having(draft, select));
        let is_grouped = is_grouped(draft, self.catalog, select);
        let keys = select.group_keys(source);
        let all: Vec<_> = later.iter().chain(&keys).chain(&having).cloned().collect();
        let has_subqueries =
            all.iter().flat_map(|s| source.subqueries(s.clone())).any(|s| draft.is_open(s));
        let is_split = self.is_cautious || has_subqueries || select.has_windows(source);
        let filters = open.iter().any(|condition| self.has_own_sites(condition.clone()));
        if filters && is_split {
            stages.push(stage(Level::Rows, true, Vec::new()));
        }
        all.iter().try_for_each(|span| subqueries(span.clone(), stages, false))?;

        let (mut values, twins) = match is_grouped {
            true => self.before_groups(select, &keys, &all)?,
            false => (std::mem::take(&mut later), Vec::new()),
        };
        values.retain(|span| self.has_own_sites(span.clone()));
        let is_left = |span: &Span| {
            self.own_sites(span.clone()).any(|site| {
                let at = draft.sites[site].call.span.start;
                !values.iter().any(|value| value.contains(&at))
                    && twins.iter().all(|twin| twin.0 != site)
            })
        };
        later.retain(is_left);
        let tests_groups = having.iter().any(is_left);
        if filters && !is_split || !values.is_empty() {
            stages.push(Stage { twins, ..stage(Level::Rows, filters && !is_split, values) });
        }
        if tests_groups && is_split {
            stages.push(stage(Level::Groups, true, Vec::new()));
        }
        if tests_groups && !is_split || !later.is_empty() {
            stages.push(stage(Level::Groups, tests_groups && !is_split, later));
        }
        Ok(())
    }

    /// The values that a grouped `SELECT` computes for each row, and the twins of their sites.
    fn before_groups(
        &self,
        select: &Select,
        keys: &[Span],
        all: &[Span],
    ) -> Result<(Vec<Span>, Twins), Stop> {
        let (draft, source) = (self.draft, self.draft.source());
        let mut values = Vec::new();
        for key in keys {
            let Ok(item) = select.item_named(source, key.clone()) else {
                return leave("its GROUP BY has the number of a column after a star");
            };
            values.push(item.map_or(key.clone(), |item| item.value.clone()));
        }
        let grouped: Vec<_> =
            values.iter().flat_map(|value| self.own_sites(value.clone())).collect();
        let aggregates = all.iter().flat_map(|span| aggregates(source, self.catalog, span.clone()));
        values.extend(aggregates.map(|(_, span)| span));
        let words = |site: usize| {
            let words = Wording::of(source, draft.sites[site].call.span.clone()).bare.into_iter();
            let word = |word: String| {
                if word.contains(['\'', '"', '$']) { word } else { word.to_lowercase() }
            };
            words.filter(|word| word != ".").map(word).collect::<Vec<_>>()
        };
        let twin = |site: usize| {
            let is_free =
                !values.iter().any(|value| value.contains(&draft.sites[site].call.span.start));
            grouped
                .iter()
                .find(|&&key| is_free && words(key) == words(site))
                .map(|&key| (site, key))
        };
        let twins =
            all.iter().flat_map(|span| self.own_sites(span.clone())).filter_map(twin).collect();
        Ok((values, twins))
    }

    fn link(&self, expression: Span, query: Span, is_conjunct: bool) -> Link {
        let (source, word) = (self.draft.source(), query.start.wrapping_sub(1));
        if source.is(word, EXISTS) {
            return Link::Exists;
        }
        let value = expression.start..word;
        let is_operand = |value: Span| {
            source.top_level(value).all(|at| {
                !source.is_word(at, &["is", "like", "ilike", "between", "in"])
                    && !source.text(at..at + 1).contains(['<', '>', '='])
            })
        };
        let is_test = is_conjunct
            && source.is(word, IN)
            && query.end == expression.end
            && !source.is(word - 1, NOT)
            && source.connective(expression.clone()).is_none();
        if is_test && is_operand(value.clone()) && !self.draft.is_open(value.clone()) {
            Link::In(value)
        } else {
            Link::Value
        }
    }

    /// Whether each row that passes its conditions is a row of its result, with no site after that.
    fn keeps_rows(&self, select: &Select) -> bool {
        let source = self.draft.source();
        !is_grouped(self.draft, self.catalog, select)
            && select.distinct.len() <= 1
            && !select.has_windows(source)
            && [LIMIT, FETCH, OFFSET].into_iter().all(|word| select.clause(source, word).is_none())
            && !source.calls(select.head.clone()).iter().any(|call| self.catalog.returns_rows(call))
            && outputs(self.draft, select).into_iter().all(|span| !self.draft.is_open(span))
    }

    fn own_sites(&self, span: Span) -> impl Iterator<Item = usize> {
        let nested = self.draft.source().subqueries(span.clone());
        let is_own = move |&site: &usize| {
            !nested.iter().any(|query| query.contains(&self.draft.sites[site].call.span.start))
        };
        self.draft.open_sites(span).filter(is_own)
    }

    fn has_own_sites(&self, span: Span) -> bool {
        self.own_sites(span).next().is_some()
    }
}

/// The relations and joins of an item of `FROM`, each after those in it, with the items to its left.
fn parts(item: &From) -> Vec<(&From, Vec<Span>)> {
    let From::Join { sides, .. } = item else { return vec![(item, Vec::new())] };
    let right = parts(&sides[1]).into_iter();
    let right = right.map(|(part, left)| (part, [vec![sides[0].span()], left].concat()));
    parts(&sides[0]).into_iter().chain(right).chain([(item, Vec::new())]).collect()
}

/// The expressions of the select list, `DISTINCT ON`, `WINDOW` and `ORDER BY`.
fn outputs(draft: &Draft, select: &Select) -> Vec<Span> {
    let source = draft.source();
    let items = select.items.iter().map(|item| item.value.clone());
    let keys = select.sort_keys(source);
    let distinct =
        Some(select.distinct.start + 2..select.distinct.end).filter(|keys| !keys.is_empty());
    let others = distinct.into_iter().chain(select.clause(source, WINDOW));
    items.chain(keys.into_iter().map(|key| key.value)).chain(others).collect()
}

fn having(draft: &Draft, select: &Select) -> Option<Span> {
    select.clause(draft.source(), HAVING).map(|clause| clause.start + 1..clause.end)
}
