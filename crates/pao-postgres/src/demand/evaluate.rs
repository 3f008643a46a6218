//! Having the server evaluate an expression for a list of values.

use super::sites::SqlType;
use super::wire;
use crate::error::Error;
use crate::sample::{NOW, price_of};
use crate::session::{Session, get};
use crate::syntax::standalone;

/// The rows of one statement.
const CHUNK: usize = 6000;

/// Parallel workers take the branches of a `UNION ALL` one at a time. Any usual number of
/// processes divides this one.
const BRANCHES: usize = 24;

/// Workers take a few milliseconds to start, so they get only statements that take as long as
/// this many joined rows.
const WORTH_WORKERS: f64 = 2e5;

/// The rows that are evaluated first, to learn how long one takes.
const FIRST_ROWS: usize = 3;

/// A row of values over `pao_0`, `pao_1` and so on.
#[derive(Debug)]
pub(super) struct Expression {
    record: String,
    parameters: Vec<SqlType>,
    withs: Vec<String>,
    /// The time of one evaluation, in joined rows.
    pub(super) timed: Option<f64>,
    /// The time of all evaluations so far, at that price.
    pub(super) spent: f64,
}

impl Expression {
    pub(super) fn new(values: &[String], parameters: Vec<SqlType>, withs: &[String]) -> Self {
        Self {
            record: wire::record(values),
            parameters,
            withs: withs.to_vec(),
            timed: None,
            spent: 0.0,
        }
    }

    fn arity(&self) -> usize {
        self.parameters.len()
    }

    /// Has the server confirm that it stands by itself.
    pub(super) async fn check(&self, session: &Session<'_>) -> Result<(), Error> {
        self.run(session, &[], 1).await.map(drop)
    }

    /// The values for each row of parameters.
    pub(super) async fn evaluate(
        &mut self,
        session: &Session<'_>,
        rows: &[Vec<Option<String>>],
    ) -> Result<Vec<Vec<Option<String>>>, Error> {
        let mut results = Vec::with_capacity(rows.len());
        while results.len() < rows.len() {
            let size = if self.timed.is_some() { CHUNK } else { FIRST_ROWS };
            let chunk = &rows[results.len()..rows.len().min(results.len() + size)];
            let is_long =
                self.timed.is_some_and(|price| price * chunk.len() as f64 > WORTH_WORKERS);
            let branches = if is_long { BRANCHES.min(chunk.len()) } else { 1 };
            let (values, seconds) = self.run(session, chunk, branches).await?;
            self.spent += *self.timed.get_or_insert_with(|| price_of(seconds)) * chunk.len() as f64;
            results.extend(values);
        }
        Ok(results)
    }

    /// Also returns the seconds that each row took, the first time.
    async fn run(
        &self,
        session: &Session<'_>,
        rows: &[Vec<Option<String>>],
        branches: usize,
    ) -> Result<(Vec<Vec<Option<String>>>, Vec<f64>), Error> {
        let (mut arrays, mut queries) = (Vec::<Vec<Option<&str>>>::new(), Vec::new());
        let clock = if self.timed.is_none() { NOW } else { "CAST(0 AS float8)" };
        for branch in 0..branches {
            let own = || rows.iter().skip(branch).step_by(branches);
            // An expression without parameters needs its rows all the same.
            let columns = 0..self.arity().max(1);
            let first = arrays.len() + 1;
            arrays
                .extend(columns.clone().map(|n| own().map(|row| row.get(n)?.as_deref()).collect()));
            let inputs: Vec<_> =
                columns.clone().map(|n| format!("pg_catalog.unnest(${})", first + n)).collect();
            let names: String = columns.map(|n| format!("c{n}, ")).collect();
            let typed = self.parameters.iter().enumerate();
            let typed: String = typed
                .map(|(n, of)| format!(", {} AS pao_{n}", of.cast(&format!("c{n}"))))
                .collect();
            queries.push(format!(
                "SELECT (pao_n - 1) * {branches} + {branch}, {clock}, {}, {clock} FROM (SELECT pao_n{typed} \
                 FROM ROWS FROM ({}) WITH ORDINALITY AS u ({names}pao_n)) AS pao_row",
                self.record,
                inputs.join(", ")
            ));
        }
        let sql = standalone(&self.withs, &queries.join(" UNION ALL "));
        if branches > 1 {
            session
                .script("SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0")
                .await?;
        }
        let answered = session.query_by_arrays(&sql, &arrays).await?;
        if branches > 1 {
            session.script("SET LOCAL parallel_setup_cost TO DEFAULT; SET LOCAL parallel_tuple_cost TO DEFAULT").await?;
        }
        let (mut values, mut seconds) = (vec![Vec::new(); rows.len()], Vec::new());
        for row in &answered {
            if let Some(place) = values.get_mut(get::<i64>(row, 0)? as usize) {
                *place = wire::fields(get(row, 2)?);
            }
            seconds.push(get::<f64>(row, 3)? - get::<f64>(row, 1)?);
        }
        Ok((values, seconds))
    }
}
