//! A query as plain expressions over tables of answers, and its value by brute force.

/// The position of an expression, which comes after those that it uses.
pub(crate) type Id = usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Value {
    Null,
    True,
    False,
    Failed,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Expr {
    Constant(Option<bool>),
    /// A site and an argument.
    Call(usize, usize),
    /// A site, an input, and the argument if that is true and if it is not.
    Nested(usize, Id, [usize; 2]),
    /// Whether two values differ, which only the engine can compute.
    Differ(Id, Id),
    NotTrue(Id),
    And(Vec<Id>),
    Or(Vec<Id>),
    Case(Id, Id, Id),
    List(Vec<Id>),
    /// A list and a count.
    AtLeast(Id, usize),
    First(Id, usize),
    /// A list, a position and a count.
    FewerBefore(Id, usize, usize),
    Picked(Id, usize, usize),
    KnownBefore(Id, usize),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Query {
    pub(crate) exprs: Vec<Expr>,
    pub(crate) roots: Vec<Id>,
    /// The function of each site.
    pub(crate) sites: Vec<usize>,
    /// For each function, its price and its answer for each argument.
    pub(crate) prices: Vec<f64>,
    pub(crate) answers: Vec<Vec<Value>>,
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }
}

impl Query {
    /// Adds a function, and returns its first site.
    pub(crate) fn function<V: Into<Value>>(
        &mut self,
        price: f64,
        answers: impl IntoIterator<Item = V>,
    ) -> usize {
        self.sites.push(self.prices.len());
        self.prices.push(price);
        self.answers.push(answers.into_iter().map(Into::into).collect());
        self.sites.len() - 1
    }

    pub(crate) fn add(&mut self, expr: Expr) -> Id {
        self.exprs.push(expr);
        self.exprs.len() - 1
    }

    pub(crate) fn require(&mut self, expr: Expr) -> Id {
        self.roots.push(self.exprs.len());
        self.add(expr)
    }

    pub(crate) fn list(&self, list: Id) -> &[Id] {
        match &self.exprs[list] {
            Expr::List(conditions) => conditions,
            other => panic!("{other:?} is not a list"),
        }
    }

    /// The site and the argument of an expression that makes a call.
    pub(crate) fn call_of(&self, id: Id, values: &[Value]) -> Option<(usize, usize)> {
        match self.exprs[id] {
            Expr::Call(site, argument) => Some((site, argument)),
            Expr::Nested(site, input, [then, otherwise]) if values[input] != Value::Failed => {
                Some((site, if values[input] == Value::True { then } else { otherwise }))
            }
            _ => None,
        }
    }

    /// The value of each expression under these answers.
    pub(crate) fn values(&self, answers: &[Vec<Value>]) -> Vec<Value> {
        use Value::{Failed, False, Null, True};
        let mut values: Vec<Value> = Vec::with_capacity(self.exprs.len());
        for (id, expr) in self.exprs.iter().enumerate() {
            let count = |ids: &[Id], value| ids.iter().filter(|&&id| values[id] == value).count();
            let unless_failed =
                |ids: &[Id], value| if count(ids, Failed) > 0 { Failed } else { value };
            let at_least = |ids: &[Id], wanted| match count(ids, True) >= wanted {
                true => True,
                false => unless_failed(ids, False),
            };
            let value = match *expr {
                Expr::Constant(value) => value.map_or(Null, Value::from),
                Expr::Call(..) | Expr::Nested(..) => (self.call_of(id, &values))
                    .map_or(Failed, |(site, argument)| answers[self.sites[site]][argument]),
                Expr::Differ(a, b) => unless_failed(&[a, b], (values[a] != values[b]).into()),
                Expr::NotTrue(a) => unless_failed(&[a], (values[a] != True).into()),
                Expr::And(ref all) if count(all, False) + count(all, Null) > 0 => False,
                Expr::And(ref all) | Expr::List(ref all) => unless_failed(all, True),
                Expr::Or(ref any) => at_least(any, 1),
                Expr::Case(guard, then, otherwise) => unless_failed(
                    &[guard],
                    values[if values[guard] == True { then } else { otherwise }],
                ),
                Expr::AtLeast(list, wanted) => at_least(self.list(list), wanted),
                Expr::First(list, wanted) => {
                    let read = &self.list(list)[..self.end(list, wanted, &values)];
                    unless_failed(read, at_least(read, wanted))
                }
                Expr::FewerBefore(list, position, wanted) => {
                    (count(&self.list(list)[..position], True) < wanted).into()
                }
                Expr::Picked(list, position, wanted) => {
                    let (before, rest) = self.list(list).split_at(position);
                    (values[rest[0]] == True && count(before, True) < wanted).into()
                }
                Expr::KnownBefore(list, position) => {
                    unless_failed(&self.list(list)[..position], True)
                }
            };
            values.push(value);
        }
        values
    }

    /// How many conditions of a list are read until `wanted` of them hold.
    pub(crate) fn end(&self, list: Id, wanted: usize, values: &[Value]) -> usize {
        let mut found = 0;
        let is_read = |&&id: &&Id| {
            let is_read = found < wanted;
            found += usize::from(values[id] == Value::True);
            is_read
        };
        self.list(list).iter().take_while(is_read).count()
    }
}
