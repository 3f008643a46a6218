//! The calls that a query needs, and its right rows, from the truth and without any engine.

use std::cell::RefCell;
use std::collections::HashSet;

use super::data::{Data, Question};

/// Rows as lines of CSV. They are made one at a time, so that a limit ends the asking.
pub(super) type Rows<'a> = Box<dyn Iterator<Item = String> + 'a>;

/// A query, and the thriftiest way to answer it with its call sites in a given order.
pub(super) struct Query {
    pub(super) name: &'static str,
    /// A question is written as a function, as in `angry(body)`.
    pub(super) sql: &'static str,
    /// The `LIMIT` of a query without `ORDER BY`, for which any of its rows are right.
    pub(super) any: Option<usize>,
    pub(super) ideal: for<'a> fn(&'a Data, &'a Oracle<'a>) -> Rows<'a>,
}

pub(super) struct Needed {
    pub(super) calls: usize,
    /// Sorted, and before any limit that leaves the choice of rows open.
    rows: Vec<String>,
    count: usize,
}

/// Answers questions, and counts each distinct one once.
pub(super) struct Oracle<'a> {
    data: &'a Data,
    /// The rank of each call site of a condition.
    ranks: [usize; 3],
    asked: RefCell<HashSet<(Question, &'a str)>>,
}

impl Query {
    /// The least over all orders of the call sites.
    pub(super) fn needed(&self, data: &Data) -> Needed {
        let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        let in_order = |ranks| {
            let oracle = Oracle { data, ranks, asked: RefCell::default() };
            let mut ideal = (self.ideal)(data, &oracle);
            let mut rows: Vec<_> = ideal.by_ref().take(self.any.unwrap_or(usize::MAX)).collect();
            let (calls, count) = (oracle.asked.borrow().len(), rows.len());
            rows.extend(ideal);
            rows.sort();
            Needed { calls, rows, count }
        };
        let fewer = |a: Needed, b: Needed| if b.calls < a.calls { b } else { a };
        orders[1..].iter().copied().map(in_order).fold(in_order(orders[0]), fewer)
    }
}

impl Needed {
    /// Whether these lines are a right result, in any order.
    pub(super) fn accepts<'a>(&self, lines: impl Iterator<Item = &'a str>) -> bool {
        let mut lines: Vec<_> = lines.collect();
        lines.sort();
        let mut right = self.rows.iter();
        lines.len() == self.count && lines.iter().all(|line| right.any(|row| row == line))
    }
}

impl<'a> Oracle<'a> {
    pub(super) fn ask(&self, question: Question, text: &'a str) -> bool {
        self.asked.borrow_mut().insert((question, text));
        self.data.answer(question, text)
    }

    /// A condition on up to three sites. Each is asked in its turn, and only if its answer can
    /// still change the outcome.
    pub(super) fn decide<const N: usize>(
        &self,
        sites: [(Question, &'a str); N],
        condition: fn([bool; N]) -> bool,
    ) -> bool {
        let holds =
            |answers: usize| condition(std::array::from_fn(|site| answers >> site & 1 == 1));
        let mut order: [usize; N] = std::array::from_fn(|site| site);
        order.sort_by_key(|&site| self.ranks[site]);
        // Each is a set of answers, a bit for each site, that fits those given so far.
        let mut possible: Vec<usize> = (0..1 << N).collect();
        for site in order {
            if possible.iter().any(|&answers| holds(answers) != holds(answers ^ 1 << site)) {
                let answer = self.ask(sites[site].0, sites[site].1);
                possible.retain(|answers| (answers >> site & 1 == 1) == answer);
            }
        }
        holds(possible[0])
    }
}

#[cfg(test)]
mod tests {
    use super::super::queries::QUERIES;
    use super::*;

    fn needed(name: &str, data: &Data) -> Needed {
        QUERIES.iter().find(|query| query.name == name).unwrap().needed(data)
    }

    #[test]
    fn an_or_needs_its_commoner_part_on_every_text_and_the_other_on_the_rest() {
        let data = Data::generate(500, 1);
        let texts: HashSet<_> = data.reviews.iter().map(|review| &review.body).collect();
        let foreign = texts.iter().filter(|text| !data.answer(Question::English, text)).count();
        assert!(texts.len() < 500 && foreign > 0);
        assert_eq!(needed("or", &data).calls, texts.len() + foreign);
    }

    #[test]
    fn a_limit_needs_the_rows_up_to_its_last_and_accepts_any_that_match() {
        let data = Data::generate(500, 1);
        let matches = data.reviews.iter().filter(|r| data.answer(Question::Spoiler, &r.body));
        let ids: Vec<_> = matches.map(|review| review.id).collect();
        let read: HashSet<_> = data.reviews[..=ids[9] as usize].iter().map(|r| &r.body).collect();
        let needed = needed("limit", &data);
        assert_eq!(needed.calls, read.len());

        let accepts = |ids: &[u32]| {
            let lines: Vec<_> = ids.iter().map(u32::to_string).collect();
            needed.accepts(lines.iter().map(String::as_str))
        };
        assert!(accepts(&ids[5..15]));
        assert!(!accepts(&ids[..9]) && !accepts(&ids[..11]) && !accepts(&[ids[0]; 10]));
        assert!(!accepts(&[&ids[..9], &[500]].concat()));
    }
}
