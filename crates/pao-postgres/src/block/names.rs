//! Which columns a piece of text may name.
//!
//! The answer may hold too many and never too few: a column that is passed along needlessly costs
//! a little time, while a missing one could change the rows.

use std::collections::BTreeSet;
use std::ops::Range;

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::relations::{Column, Relation};
use crate::error::{Stop, leave};
use crate::syntax::{Edit, Quoter, Span, Statement};

const SYSTEM_COLUMNS: &[&str] = &["ctid", "tableoid", "xmin", "xmax", "cmin", "cmax"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ColumnId {
    pub(crate) relation: usize,
    /// `None` is the whole row, which travels as a column under the relation's name.
    pub(crate) column: Option<usize>,
}

impl ColumnId {
    pub(crate) fn get(self, relations: &[Relation]) -> Option<&Column> {
        self.column.map(|column| &relations[self.relation].columns[column])
    }

    pub(crate) fn name(self, relations: &[Relation]) -> &str {
        self.get(relations).map_or(&relations[self.relation].name, |column| &column.name)
    }

    pub(crate) fn sql(self, relations: &[Relation], quoter: &Quoter) -> String {
        let relation = quoter.quote(&relations[self.relation].name);
        match self.get(relations) {
            Some(column) => format!("{relation}.{}", quoter.quote(&column.name)),
            None => relation,
        }
    }
}

pub(super) struct Names<'a> {
    pub(super) statement: &'a Statement,
    pub(super) quoter: &'a Quoter,
    pub(super) relations: &'a [Relation],
    /// The names of the select list.
    pub(super) outputs: Vec<String>,
    /// The keys of `GROUP BY`, where such a name comes after a column and before a whole row.
    pub(super) groups: Span,
    /// The names that `USING` merges into something other than the column on its left.
    pub(super) blended: BTreeSet<String>,
    /// Qualifiers for the names that are unambiguous only where they stand.
    pub(super) edits: Vec<Edit>,
}

impl Names<'_> {
    /// The columns of this name in these relations, from left to right.
    pub(super) fn called(&self, name: &str, within: Range<usize>) -> Vec<ColumnId> {
        let find = |relation: usize| {
            let column = self.relations[relation].columns.iter().position(|c| c.name == name)?;
            Some(ColumnId { relation, column: Some(column) })
        };
        within.filter_map(find).collect()
    }

    /// The columns of the `visible` relations that `span` may name.
    pub(super) fn columns(
        &mut self,
        span: Span,
        visible: Range<usize>,
    ) -> Result<BTreeSet<ColumnId>, Stop> {
        let source = &self.statement.source;
        let subqueries = source.subqueries(span.clone());
        let mut found = BTreeSet::new();
        for at in span {
            let Some(name) = source.name(at).filter(|_| self.can_start_column(at)) else {
                continue;
            };
            let is_nested = subqueries.iter().any(|subquery| subquery.contains(&at));
            if *source.token(at + 1) == Token::Period {
                found.extend(self.qualified(at, is_nested, visible.clone())?);
            } else {
                found.extend(self.unqualified(at, &name, is_nested, visible.clone())?);
            }
        }
        Ok(found)
    }

    /// The column, if `span` is nothing else.
    pub(super) fn column(&mut self, span: Span, visible: Range<usize>) -> Option<ColumnId> {
        let source = &self.statement.source;
        let span = source.bare(span);
        let is_name = match span.len() {
            1 => self.statement.values.contains(&span.start),
            3 => *source.token(span.start + 1) == Token::Period,
            _ => false,
        };
        let columns = self.columns(span, visible).ok().filter(|_| is_name)?;
        columns.first().copied().filter(|id| columns.len() == 1 && id.column.is_some())
    }

    pub(super) fn check_unblended(&self, name: &str) -> Result<(), Stop> {
        if self.blended.contains(name) {
            return leave(format!(
                "USING merges {name} across a RIGHT or FULL join, or from different types; \
                 write the join with ON"
            ));
        }
        Ok(())
    }

    fn can_start_column(&self, at: usize) -> bool {
        let source = &self.statement.source;
        let is_field = *source.before(at) == Token::LParen
            && source.is(at.wrapping_sub(2), Keyword::EXTRACT)
            && source.is(at + 1, Keyword::FROM);
        let is_type_or_label = matches!(source.before(at), Token::Period | Token::DoubleColon)
            || source.is(at.wrapping_sub(1), Keyword::AS);
        let is_function_or_type =
            matches!(source.token(at + 1), Token::LParen | Token::SingleQuotedString(_));
        !(is_field || is_type_or_label || is_function_or_type)
    }

    /// Reads `table.column` and `schema.table.column`.
    fn qualified(
        &mut self,
        first: usize,
        is_nested: bool,
        mut visible: Range<usize>,
    ) -> Result<Option<ColumnId>, Stop> {
        let source = &self.statement.source;
        let mut table = first;
        while *source.token(table + 3) == Token::Period {
            table += 2;
        }
        let name = source.name(table).filter(|_| *source.token(table + 3) != Token::LParen);
        let Some(relation) = visible.find(|&r| Some(&self.relations[r].name) == name.as_ref())
        else {
            return Ok(None);
        };
        let column = source.name(table + 2).map(|name| self.called(&name, relation..relation + 1));
        let Some(&id) = column.as_ref().and_then(|found| found.first()) else {
            return leave(format!("{} is not an ordinary column", source.label(first..table + 3)));
        };
        if table > first && !is_nested {
            self.edit(first..table + 3, id);
        }
        Ok(Some(id))
    }

    fn unqualified(
        &mut self,
        at: usize,
        name: &str,
        is_nested: bool,
        mut visible: Range<usize>,
    ) -> Result<Vec<ColumnId>, Stop> {
        let is_value = self.statement.values.contains(&at);
        if !is_nested
            && self.statement.sort_keys.contains(&at)
            && self.outputs.iter().any(|o| o == name)
        {
            return Ok(Vec::new());
        }
        let found = self.called(name, visible.clone());
        let is_unique = self.called(name, 0..self.relations.len()).len() <= 1;
        match found[..] {
            [] if SYSTEM_COLUMNS.contains(&name) => leave(format!("{name} is a system column")),
            [] => match visible.find(|&relation| self.relations[relation].name == name) {
                Some(_) if !is_value => Ok(found),
                // The row would travel as a column, which hides the result column.
                Some(_) if self.groups.contains(&at) && self.outputs.iter().any(|o| o == name) => {
                    leave(format!("{name} in GROUP BY names both a table and a result column"))
                }
                // A column of that name would hide an inner table of that name.
                Some(_) if is_nested || !self.called(name, 0..self.relations.len()).is_empty() => {
                    leave(format!("{name} may mean a whole row or a column"))
                }
                Some(relation) => Ok(vec![ColumnId { relation, column: None }]),
                None => Ok(found),
            },
            // The query is valid, so several columns of one name have been merged by USING.
            [leftmost, ..] if is_value && !is_nested && !is_unique => {
                self.check_unblended(name)?;
                self.edit(at..at + 1, leftmost);
                Ok(vec![leftmost])
            }
            _ => Ok(found),
        }
    }

    fn edit(&mut self, span: Span, id: ColumnId) {
        if self.edits.iter().all(|edit| edit.span != span) {
            self.edits.push(Edit { span, text: id.sql(self.relations, self.quoter) });
        }
    }
}
