//! What the server's catalogue, and the user, say about each function.

use std::collections::BTreeMap;

use sqlparser::tokenizer::Token;

use crate::error::Error;
use crate::options::Function;
use crate::session::{Session, get};
use crate::syntax::{Call, Source};

/// The `COST` of a function that is not written in C and declares none.
const DEFAULT_COST: f64 = 100.0;

/// A function that an extension writes in C at the lowest cost is as good as built in, and one
/// with a support function already tells the server what it keeps.
///
/// An operator stands for its function, unless a built-in one has its name: without the types,
/// every `=` would be suspect.
const LOOKUP: &str = "\
    WITH found (name, function, is_visible, fewest, most) AS ( \
        SELECT proname, oid, pg_catalog.pg_function_is_visible(oid), pronargs - pronargdefaults, \
            CASE WHEN provariadic = 0 THEN pronargs END \
        FROM pg_catalog.pg_proc WHERE prokind <> 'p' \
        UNION ALL SELECT oprname, oprcode::oid, true, 0, NULL FROM pg_catalog.pg_operator \
        WHERE oprname NOT IN (SELECT oprname FROM pg_catalog.pg_operator \
            WHERE oprnamespace = 'pg_catalog'::regnamespace)) \
    SELECT f.name::text, n.nspname::text, f.is_visible, f.fewest::int4, f.most::int4, \
        p.procost::float8, p.provolatile = 'v', \
        n.nspname NOT IN ('pg_catalog', 'information_schema') AND p.prosupport = 0 \
            AND p.prokind = 'f' AND (l.lanname NOT IN ('c', 'internal') OR p.procost > 1), \
        p.provolatile = 'i', p.proisstrict, p.proretset, p.prokind = 'a', \
        CASE WHEN l.lanname = 'sql' AND n.nspname <> 'pg_catalog' \
            THEN coalesce(nullif(p.prosrc, ''), pg_catalog.pg_get_functiondef(p.oid)) END \
    FROM found f JOIN pg_catalog.pg_proc p ON p.oid = f.function \
        JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace \
        JOIN pg_catalog.pg_language l ON l.oid = p.prolang \
    WHERE f.name = ANY ($1::name[]) ORDER BY p.oid";

/// Aggregates that are syntax, and so not in the catalogue.
const SYNTAX_AGGREGATES: &[&str] = &["json_arrayagg", "json_objectagg"];

/// How deep pao looks into SQL functions that call each other.
const WRAPPER_DEPTH: usize = 4;

/// How a call is treated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Treatment {
    /// Like a built-in operator.
    Cheap,
    Opaque(Price),
    /// Neither sampled nor moved.
    Volatile,
}

/// The price of one call, in joined rows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Price {
    pub(crate) value: f64,
    /// What the server takes it to be.
    pub(crate) declared: f64,
    /// Whether nobody has stated it, so that it is worth measuring.
    pub(crate) is_guess: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Catalog {
    overloads: BTreeMap<String, Vec<Overload>>,
}

#[derive(Debug)]
struct Overload {
    schema: String,
    is_visible: bool,
    fewest_arguments: usize,
    most_arguments: Option<usize>,
    declared: f64,
    has_default_cost: bool,
    is_volatile: bool,
    is_opaque: bool,
    is_immutable: bool,
    is_strict: bool,
    returns_rows: bool,
    is_aggregate: bool,
    is_sql: bool,
    /// The calls in its body, if it is written in SQL.
    inner: Vec<Inner>,
    named: Option<Function>,
}

#[derive(Debug)]
struct Inner {
    call: Call,
    is_in_branch: bool,
    /// How many of its arguments are not constant.
    variables: usize,
}

impl Price {
    /// A guess gives way to a timed price that is far above it.
    pub(crate) fn or_timed(self, timed: f64) -> f64 {
        if self.is_guess && timed > 16.0 * self.value { timed } else { self.value }
    }

    /// The price of both calls.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            declared: self.declared + other.declared,
            is_guess: self.is_guess || other.is_guess,
        }
    }
}

impl Catalog {
    /// Finds the functions that the user names, as SQL would or by their exact name.
    pub(crate) async fn new(
        session: &Session<'_>,
        named: &[(String, Function)],
    ) -> Result<Self, Error> {
        let mut catalog = Self::default();
        for (given, function) in named {
            let refuse =
                |problem: &str| Error::Function { name: given.clone(), problem: problem.into() };
            if function.cost.is_some_and(|cost| !(cost >= 0.0 && cost.is_finite())) {
                return Err(refuse("its cost must be finite and at least 0"));
            }
            let mut found = false;
            for (schema, name) in read_name(given).into_iter().chain([(None, given.clone())]) {
                catalog.load_names(session, vec![&name]).await?;
                let overloads = catalog.overloads.get_mut(&name).into_iter().flatten();
                for overload in overloads.filter(|o| schema.as_ref().is_none_or(|s| *s == o.schema))
                {
                    let earlier = overload.named.as_ref().and_then(|earlier| earlier.cost);
                    overload.named = Some(Function { cost: function.cost.or(earlier) });
                    found = true;
                }
            }
            if !found {
                return Err(refuse("the database has no function of this name"));
            }
        }
        Ok(catalog)
    }

    /// Forgets the functions of a name that one of the client's hides.
    pub(crate) fn hide(&mut self, name: &str) {
        self.overloads.insert(name.into(), Vec::new());
    }

    /// Must come before [`Self::treatment`] of these calls.
    pub(crate) async fn load(
        &mut self,
        session: &Session<'_>,
        calls: &[Call],
    ) -> Result<(), Error> {
        let mut calls = calls.to_vec();
        for _ in 0..=WRAPPER_DEPTH {
            self.load_names(session, calls.iter().map(|call| call.name.as_str()).collect()).await?;
            let inner = calls.iter().flat_map(|call| self.candidates(call)).flat_map(|o| &o.inner);
            calls = inner.map(|inner| inner.call.clone()).collect();
        }
        Ok(())
    }

    /// The types of the arguments are not known, so the most demanding overload decides. The price
    /// is the call's own only if it [has one price](Self::has_one_price).
    pub(crate) fn treatment(&self, call: &Call) -> Treatment {
        if self.candidates(call).any(|overload| overload.is_volatile && overload.named.is_none()) {
            return Treatment::Volatile;
        }
        let merge = |a: Price, b: Price| Price {
            value: a.value.max(b.value),
            // The server may test it as early as the cheapest.
            declared: a.declared.min(b.declared),
            is_guess: a.is_guess && b.is_guess,
        };
        let prices = self.candidates(call).filter_map(|overload| self.price_of(overload));
        prices.reduce(merge).map_or(Treatment::Cheap, Treatment::Opaque)
    }

    /// Whether all overloads that the call may mean cost the same.
    pub(crate) fn has_one_price(&self, call: &Call) -> bool {
        let mut prices = self.candidates(call).map(|o| self.price_of(o).map(|price| price.value));
        prices.next().is_none_or(|first| prices.all(|price| price == first))
    }

    pub(crate) fn price(&self, call: &Call) -> Option<Price> {
        if let Treatment::Opaque(price) = self.treatment(call) { Some(price) } else { None }
    }

    /// Whether the function is declared `VOLATILE`, named or not.
    pub(crate) fn is_volatile(&self, call: &Call) -> bool {
        self.candidates(call).any(|overload| overload.is_volatile)
    }

    /// Whether the user has said that it may be called on any row.
    pub(crate) fn is_free(&self, call: &Call) -> bool {
        self.candidates(call).any(|o| o.named.as_ref().is_some_and(|named| named.cost == Some(0.0)))
    }

    pub(crate) fn is_immutable(&self, call: &Call) -> bool {
        self.candidates(call).all(|overload| overload.is_immutable)
    }

    /// Whether a NULL argument gives NULL without a call.
    pub(crate) fn is_strict(&self, call: &Call) -> bool {
        self.candidates(call).all(|overload| overload.is_strict)
    }

    pub(crate) fn returns_rows(&self, call: &Call) -> bool {
        self.candidates(call).any(|overload| overload.returns_rows)
    }

    pub(crate) fn is_aggregate(&self, call: &Call) -> bool {
        SYNTAX_AGGREGATES.contains(&call.name.as_str())
            || self.visible(call).any(|overload| overload.is_aggregate)
    }

    /// Whether a function of this name exists, with any arguments.
    pub(crate) fn knows(&self, call: &Call) -> bool {
        self.visible(call).next().is_some()
    }

    /// The names under which a call may show in a plan: its own, and those of the opaque functions
    /// that remain if the server inlines it.
    pub(crate) fn names(&self, call: &Call) -> Vec<String> {
        let inner = self.wrapped_by(call).into_iter().map(|inner| inner.call.name.clone());
        [call.name.clone()].into_iter().chain(inner).collect()
    }

    /// Whether it is an SQL function with no stated price and no opaque call inside, such as one that
    /// reads a setting.
    pub(crate) fn is_plain_sql(&self, call: &Call) -> bool {
        self.candidates(call).all(|o| o.is_sql && o.has_default_cost && o.named.is_none())
            && self.wrapped_by(call).is_empty()
    }

    /// Whether a row may skip one of the opaque calls inside this SQL function.
    pub(crate) fn branches_inside(&self, call: &Call) -> bool {
        self.wrapped_by(call).iter().any(|inner| inner.is_in_branch)
    }

    /// An opaque function that may be left with constants alone when this call is inlined.
    pub(crate) fn folded_inside(&self, call: &Call, has_constant: bool) -> Option<&str> {
        let most = if has_constant { call.arguments.len() - 1 } else { 0 };
        let mut inner = self.wrapped_by(call).into_iter();
        inner.find(|inner| inner.variables <= most).map(|inner| inner.call.name.as_str())
    }

    /// Whether it is opaque, or would be if it were not volatile.
    pub(crate) fn is_of_interest(&self, call: &Call) -> bool {
        match self.treatment(call) {
            Treatment::Cheap => false,
            Treatment::Opaque(_) => true,
            Treatment::Volatile => self.candidates(call).any(|overload| overload.is_opaque),
        }
    }

    fn candidates(&self, call: &Call) -> impl Iterator<Item = &Overload> {
        let count = call.arguments.len();
        self.visible(call).filter(move |overload| {
            overload.fewest_arguments <= count
                && overload.most_arguments.is_none_or(|most| count <= most)
        })
    }

    fn visible(&self, call: &Call) -> impl Iterator<Item = &Overload> {
        let schema = call.schema.clone();
        self.overloads.get(&call.name).into_iter().flatten().filter(move |overload| {
            schema.as_ref().map_or(overload.is_visible, |schema| *schema == overload.schema)
        })
    }

    fn wrapped_by(&self, call: &Call) -> Vec<&Inner> {
        self.candidates(call).flat_map(|overload| self.wrapped(overload, WRAPPER_DEPTH)).collect()
    }

    /// The opaque calls that are left of an SQL function when all that can be is inlined.
    fn wrapped<'a>(&'a self, overload: &'a Overload, depth: usize) -> Vec<&'a Inner> {
        let mut found = Vec::new();
        for inner in overload.inner.iter().filter(|_| depth > 0) {
            let before = found.len();
            found.extend(self.candidates(&inner.call).flat_map(|o| self.wrapped(o, depth - 1)));
            let is_opaque = |o: &Overload| o.price().is_some() && o.inner.is_empty();
            if found.len() == before && self.candidates(&inner.call).any(is_opaque) {
                found.push(inner);
            }
        }
        found
    }

    /// An SQL function costs at least what it calls.
    fn price_of(&self, overload: &Overload) -> Option<Price> {
        let own = overload.price()?;
        let inner = self.wrapped(overload, WRAPPER_DEPTH).into_iter();
        let inner =
            inner.filter_map(|inner| self.candidates(&inner.call).find_map(Overload::price));
        let is_given = overload.named.as_ref().is_some_and(|function| function.cost.is_some());
        inner.reduce(Price::plus).filter(|sum| !is_given && sum.value >= own.value).or(Some(own))
    }

    async fn load_names(
        &mut self,
        session: &Session<'_>,
        mut names: Vec<&str>,
    ) -> Result<(), Error> {
        names.retain(|name| !self.overloads.contains_key(*name));
        if names.is_empty() {
            return Ok(());
        }
        let rows = session.query_by_names(LOOKUP, &names).await?;
        self.overloads.extend(names.into_iter().map(|name| (name.to_owned(), Vec::new())));
        for row in rows {
            let cost: f64 = get(&row, 5)?;
            let name: String = get(&row, 0)?;
            let inner = get::<Option<&str>>(&row, 12)?.map(|body| Inner::all(&name, body));
            self.overloads.entry(name).or_default().push(Overload {
                schema: get(&row, 1)?,
                is_visible: get(&row, 2)?,
                fewest_arguments: get::<i32>(&row, 3)? as usize,
                most_arguments: get::<Option<i32>>(&row, 4)?.map(|count| count as usize),
                declared: cost * session.operator_cost / session.row_cost,
                has_default_cost: cost == DEFAULT_COST,
                is_volatile: get(&row, 6)?,
                is_opaque: get(&row, 7)?,
                is_immutable: get(&row, 8)?,
                is_strict: get(&row, 9)?,
                returns_rows: get(&row, 10)?,
                is_aggregate: get(&row, 11)?,
                is_sql: inner.is_some(),
                inner: inner.unwrap_or_default(),
                named: None,
            });
        }
        Ok(())
    }
}

impl Overload {
    /// `None` if it is not opaque.
    fn price(&self) -> Option<Price> {
        let given = self.named.as_ref().and_then(|function| function.cost);
        let price = Price {
            value: given.unwrap_or(self.declared),
            declared: self.declared,
            is_guess: given.is_none() && self.has_default_cost,
        };
        (price.value != 0.0 && (self.is_opaque || self.named.is_some())).then_some(price)
    }
}

impl Inner {
    /// The calls in the body of the SQL function of this name.
    fn all(name: &str, body: &str) -> Vec<Self> {
        let Ok(source) = Source::new(body) else { return Vec::new() };
        let inner = |call: Call| Self {
            is_in_branch: source.is_in_branch(&call, source.all()),
            variables: call.arguments.iter().filter(|&a| !source.is_constant(a.clone())).count(),
            call,
        };
        source.calls(source.all()).into_iter().filter(|call| call.name != name).map(inner).collect()
    }
}

/// Reads `name` or `schema.name`.
fn read_name(text: &str) -> Option<(Option<String>, String)> {
    let source = Source::new(text).ok()?;
    match (source.all().len(), source.token(1)) {
        (1, _) => Some((None, source.name(0)?)),
        (3, Token::Period) => Some((Some(source.name(0)?), source.name(2)?)),
        _ => None,
    }
}
