//! The price of the best fixed order, found by running each order on the true answers.

use std::collections::HashMap;

use super::query::{Expr, Id, Query, Value};

struct Oracle<'a> {
    query: &'a Query,
    values: Vec<Value>,
    /// Where each search ends, by its list and count.
    ends: HashMap<(Id, usize), usize>,
    /// The cheapest way on from a set of sites, if no two sites share a function.
    rest: Option<HashMap<u64, f64>>,
}

impl Query {
    /// The least that a fixed order of the sites pays. Each is told where the searches end.
    pub(crate) fn best_price(&self) -> f64 {
        let values = self.values(&self.answers);
        let mut ends = HashMap::new();
        for expr in &self.exprs {
            if let Expr::AtLeast(list, count)
            | Expr::First(list, count)
            | Expr::FewerBefore(list, _, count)
            | Expr::Picked(list, _, count) = *expr
            {
                ends.entry((list, count)).or_insert_with(|| self.end(list, count, &values));
            }
        }
        let rest = (self.sites.len() == self.prices.len()).then(HashMap::new);
        let asked: Vec<_> = self.answers.iter().map(|own| vec![false; own.len()]).collect();
        Oracle { query: self, values, ends, rest }.best(0, &asked)
    }
}

impl Oracle<'_> {
    fn best(&mut self, done: u64, asked: &[Vec<bool>]) -> f64 {
        let query = self.query;
        if done.count_ones() as usize == query.sites.len() {
            return 0.0;
        }
        if let Some(&price) = self.rest.as_ref().and_then(|rest| rest.get(&done)) {
            return price;
        }
        let (demand, blocked) = self.demand(asked, done);
        let mut best = f64::INFINITY;
        for site in (0..query.sites.len()).filter(|site| (done | blocked) >> site & 1 == 0) {
            let (function, mut asked, mut price) = (query.sites[site], asked.to_vec(), 0.0);
            for &argument in &demand[site] {
                if !std::mem::replace(&mut asked[function][argument], true) {
                    price += query.prices[function];
                }
            }
            best = best.min(price + self.best(done | 1 << site, &asked));
        }
        self.rest.as_mut().map(|rest| rest.insert(done, best));
        best
    }

    /// Whether the calls made so far settle each expression.
    fn closed(&self, asked: &[Vec<bool>], done: u64) -> Vec<bool> {
        let (query, values) = (self.query, &self.values);
        let mut closed: Vec<bool> = Vec::with_capacity(values.len());
        for (id, expr) in query.exprs.iter().enumerate() {
            let all = |ids: &[Id]| ids.iter().all(|&id| closed[id]);
            let any = |ids: &[Id], wanted: &[Value]| {
                ids.iter().any(|&id| closed[id] && wanted.contains(&values[id]))
            };
            let is_asked = || {
                let call = query.call_of(id, values);
                call.is_none_or(|(site, argument)| asked[query.sites[site]][argument])
            };
            closed.push(match *expr {
                Expr::Constant(_) | Expr::FewerBefore(..) | Expr::KnownBefore(..) => true,
                Expr::Call(..) => is_asked(),
                Expr::Nested(site, input, _) => {
                    closed[input] && is_asked() && done >> site & 1 == 1
                }
                Expr::Differ(a, b) => all(&[a, b]),
                Expr::NotTrue(a) => closed[a],
                Expr::And(ref ids) => all(ids) || any(ids, &[Value::False, Value::Null]),
                Expr::Or(ref ids) => all(ids) || any(ids, &[Value::True]),
                Expr::Case(guard, then, otherwise) => {
                    all(&[guard, if values[guard] == Value::True { then } else { otherwise }])
                }
                Expr::List(ref ids) => all(ids),
                Expr::AtLeast(list, count) | Expr::First(list, count) => {
                    all(self.read(list, count))
                }
                Expr::Picked(list, position, count) => {
                    self.read(list, count).get(position).is_none_or(|&id| closed[id])
                }
            });
        }
        closed
    }

    /// The arguments that each site still needs, and the sites that lack some of theirs.
    fn demand(&self, asked: &[Vec<bool>], done: u64) -> (Vec<Vec<usize>>, u64) {
        let (query, closed) = (self.query, self.closed(asked, done));
        let (mut demand, mut blocked) = (vec![Vec::new(); query.sites.len()], 0);
        let mut is_wanted = vec![false; closed.len()];
        query.roots.iter().for_each(|&root| is_wanted[root] = true);
        // How far the limits above a list make every order read it.
        let mut reads = vec![0; closed.len()];
        for (id, expr) in query.exprs.iter().enumerate().rev() {
            if let Expr::List(ids) = expr {
                ids[..reads[id]].iter().for_each(|&id| is_wanted[id] = true);
            }
            if !is_wanted[id] {
                continue;
            }
            let mut want = |ids: &[Id]| ids.iter().for_each(|&id| is_wanted[id] = true);
            match *expr {
                Expr::FewerBefore(list, position, count) => {
                    let end = self.ends[&(list, count)];
                    let read =
                        if position >= end { end } else { (position + 1).saturating_sub(count) };
                    reads[list] = reads[list].max(read);
                }
                Expr::KnownBefore(list, position) => reads[list] = reads[list].max(position),
                Expr::Picked(list, position, count) => {
                    reads[list] = reads[list].max(self.ends[&(list, count)].min(position + 1));
                }
                Expr::Case(guard, then, otherwise) if closed[guard] => {
                    want(&[
                        guard,
                        if self.values[guard] == Value::True { then } else { otherwise },
                    ]);
                }
                Expr::Differ(a, b) => want(&[a, b]),
                Expr::NotTrue(a) => want(&[a]),
                Expr::List(ref ids) => want(ids),
                _ if closed[id] => {}
                Expr::Constant(_) => {}
                Expr::Call(site, argument) => demand[site].push(argument),
                Expr::Nested(site, input, _) => {
                    want(&[input]);
                    blocked |= u64::from(!closed[input]) << site;
                    demand[site].extend(query.call_of(id, &self.values).map(|call| call.1));
                }
                Expr::And(ref ids) | Expr::Or(ref ids) => want(ids),
                Expr::Case(guard, then, otherwise) => want(&[guard, then, otherwise]),
                Expr::AtLeast(list, count) | Expr::First(list, count) => {
                    want(self.read(list, count))
                }
            }
        }
        (demand, blocked)
    }

    fn read(&self, list: Id, count: usize) -> &[Id] {
        &self.query.list(list)[..self.ends[&(list, count)]]
    }
}
