//! The lineage of a query: how its rows and values follow from answers.

mod gates;
mod state;

use std::fmt;

use crate::error::Result;
use crate::pages::{Array, Pages, Storage};
use crate::term::{Function, Site, State, Term};
use gates::Gates;
pub(crate) use gates::{Header, Kind, mix};
pub(crate) use state::Cursor;

/// Terms over the answers of functions, each stored once, with the answers so far.
///
/// An engine runs a query without its calls, and gives each possible row a term that says whether
/// it is in the result, and one for each value that depends on an answer. Bytes are the engine's
/// own. They are compared whole, so two arguments never share an answer by accident.
pub struct Lineage {
    pub(crate) gates: Gates,
    pub(crate) cursors: (Array, u32),
    /// Changes whenever an answer may have settled a gate that was found open.
    pub(crate) walk: u32,
    pub(crate) has_searches: bool,
    /// For each site, its function.
    sites: Vec<Function>,
    /// For each function, its first site and its calls that are settled.
    functions: Vec<(Site, u64)>,
}

impl Lineage {
    /// A lineage in memory. The seed decides which arguments are sampled.
    pub fn new(seed: u64) -> Result<Self> {
        Self::in_pages(Pages::new(None), seed)
    }

    /// A lineage that holds only as much in memory as `storage` allows.
    pub fn with_storage(seed: u64, storage: impl Storage + 'static) -> Result<Self> {
        Self::in_pages(Pages::new(Some(Box::new(storage))), seed)
    }

    /// Adds a function, with its first site.
    pub fn add_function(&mut self) -> (Function, Site) {
        let function = Function(self.functions.len() as u32);
        let site = self.add_site(function);
        self.functions.push((site, 0));
        (function, site)
    }

    /// Adds a further site of a function. Sites should be added in the order of the query's text.
    pub fn add_site(&mut self, function: Function) -> Site {
        self.sites.push(function);
        Site(self.sites.len() as u32 - 1)
    }

    /// The function that a site calls.
    pub fn function(&self, site: Site) -> Function {
        self.sites[site.index()]
    }

    /// The distinct calls of a function that have been answered, or have failed.
    pub fn calls(&self, function: Function) -> u64 {
        self.functions[function.index()].1
    }

    /// The number of terms stored. It grows when a new one is made.
    pub fn terms(&self) -> u64 {
        self.gates.len.into()
    }

    /// A constant that is neither NULL nor boolean.
    pub fn value(&mut self, bytes: &[u8]) -> Result<Term> {
        self.intern(Kind::Value, 0, &[], bytes)
    }

    /// A value that the engine could not compute. It fails the query only if the result needs it.
    pub fn failure(&mut self, bytes: &[u8]) -> Result<Term> {
        self.gates.append(Kind::Value, State::Failed, 0, 0, &[], bytes).map(Term::of)
    }

    /// The answer for some arguments. Long ones that many calls share are best given as
    /// [values](Self::value), and the others as `bytes`.
    pub fn call(&mut self, site: Site, values: &[Term], bytes: &[u8]) -> Result<Term> {
        let function = self.function(site);
        let call = self.intern(Kind::Call, function.0, values, bytes)?;
        if self.first_site(function) == site {
            return Ok(call);
        }
        self.intern(Kind::Use, site.0, &[call], &[])
    }

    /// The answer for arguments that depend on `inputs`. Once those are known, the engine is
    /// [asked](crate::Engine::bind) which call that is.
    pub fn nested_call(&mut self, site: Site, inputs: &[Term], bytes: &[u8]) -> Result<Term> {
        self.intern(Kind::Bind, site.0, inputs, bytes)
    }

    /// What the engine [computes](crate::Engine::compute) by its `operation` once all `inputs` are
    /// known.
    pub fn computed(&mut self, operation: u32, inputs: &[Term], bytes: &[u8]) -> Result<Term> {
        self.intern(Kind::Compute, operation, inputs, bytes)
    }

    /// Whether all conditions hold. They may be decided in any order.
    pub fn and(&mut self, conditions: &[Term]) -> Result<Term> {
        if conditions.iter().any(|&term| term == Term::FALSE || term == Term::NULL) {
            return Ok(Term::FALSE);
        }
        let mut open = conditions.iter().copied().filter(|&term| term != Term::TRUE);
        match (open.next(), open.next()) {
            (None, _) => Ok(Term::TRUE),
            (Some(only), None) => Ok(only.is_true()),
            _ => self.intern(Kind::And, 0, conditions, &[]),
        }
    }

    /// Whether any condition holds. They may be decided in any order.
    pub fn or(&mut self, conditions: &[Term]) -> Result<Term> {
        let opposites: Vec<_> = conditions.iter().map(|term| term.is_not_true()).collect();
        self.and(&opposites).map(Term::is_not_true)
    }

    /// `CASE WHEN guard THEN then ELSE otherwise END`. No call of a branch is made, even as a
    /// sample, before the guard has chosen that branch.
    pub fn choose(&mut self, guard: Term, then: Term, otherwise: Term) -> Result<Term> {
        match guard.is_true() {
            Term::TRUE => Ok(then),
            Term::FALSE => Ok(otherwise),
            _ if then == otherwise => Ok(then),
            guard if (then, otherwise) == (Term::TRUE, Term::FALSE) => Ok(guard),
            guard => self.intern(Kind::Choose, 0, &[guard, then, otherwise], &[]),
        }
    }

    /// A list of terms, for a search. As a condition it holds once all of them are known.
    pub fn list(&mut self, terms: &[Term]) -> Result<Term> {
        self.intern(Kind::All, 0, terms, &[])
    }

    /// Whether at least `count` conditions of a [list](Self::list) hold. They are tried from the
    /// front, and only until that many are found.
    pub fn at_least(&mut self, list: Term, count: u64) -> Result<Term> {
        let header = self.gates.header(list.gate())?;
        if count > header.inputs.into() {
            return Ok(Term::FALSE);
        }
        if header.inputs == 1 && count == 1 {
            return self.gates.input(&header, 0).map(Term::is_true);
        }
        let mut sure = 0;
        for position in 0..header.inputs {
            sure += u64::from(self.gates.input(&header, position)? == Term::TRUE);
        }
        if sure >= count { Ok(Term::TRUE) } else { self.search(Kind::Search, list, count) }
    }

    /// Known once the first `count` conditions that hold in a list are, or that there are fewer.
    pub fn first(&mut self, list: Term, count: u64) -> Result<Term> {
        self.search(Kind::OrderedSearch, list, count)
    }

    /// Whether fewer than `count` conditions hold before this position of a list.
    pub fn fewer_before(&mut self, list: Term, position: u32, count: u64) -> Result<Term> {
        if u64::from(position) < count || count == 0 {
            return Ok(Term::from(count > 0));
        }
        let search = self.first(list, count)?;
        self.intern(Kind::Reaches, position, &[search], &[])
    }

    /// Known once all conditions before this position of a list are.
    pub fn known_before(&mut self, list: Term, position: u32) -> Result<Term> {
        let search = self.first(list, u64::MAX)?;
        self.intern(Kind::Reaches, position, &[search], &[])
    }

    /// Whether the condition at this position of a list holds, and is one of the `count` that are
    /// picked, as by a `LIMIT` without an order. One that fails is passed over if there are others.
    pub fn is_picked(&mut self, list: Term, position: u32, count: u64) -> Result<Term> {
        let header = self.gates.header(list.gate())?;
        let condition = self.gates.input(&header, position)?;
        if u64::from(header.inputs) <= count || count == 0 {
            return Ok(if count == 0 { Term::FALSE } else { condition });
        }
        let search = self.search(Kind::Search, list, count)?;
        let reaches = self.intern(Kind::Reaches, position, &[search], &[])?;
        let holds = self.intern(Kind::And, 0, &[condition], &[])?.succeeds();
        self.choose(reaches, holds, Term::FALSE)
    }

    /// A call as an [`Engine`](crate::Engine) is given it, which is the same for all sites.
    pub fn shared_call(&mut self, call: Term) -> Result<Term> {
        let header = self.gates.header(call.gate())?;
        if header.kind == Kind::Use { self.gates.input(&header, 0) } else { Ok(call) }
    }

    /// The inputs of a call, a computed term or a list.
    pub fn inputs(&mut self, term: Term, out: &mut Vec<Term>) -> Result<()> {
        let header = self.gates.header(term.gate())?;
        (0..header.inputs).try_for_each(|i| self.gates.input(&header, i).map(|t| out.push(t)))
    }

    /// Appends the bytes with which a term was made.
    pub fn bytes(&mut self, term: Term, out: &mut Vec<u8>) -> Result<()> {
        let header = self.gates.header(term.gate())?;
        self.gates.read(&header, out)
    }

    /// The state of a term. If it is a value or a failure, its bytes are appended.
    pub fn value_of(&mut self, term: Term, out: &mut Vec<u8>) -> Result<State> {
        let state = self.state(term)?;
        if matches!(state, State::Value | State::Failed) {
            let origin = self.origin(term)?;
            self.bytes(origin, out)?;
        }
        Ok(state)
    }

    /// Settles a call or a computed term with a boolean or NULL, or with a value or a failure that
    /// was made before. A nested call is given the call that it has turned out to be. A term that
    /// is settled already stays as it is.
    pub fn settle(&mut self, term: Term, result: Term) -> Result<()> {
        let mut gate = term.gate();
        let mut header = self.gates.header(gate)?;
        if header.kind == Kind::Use {
            gate = self.gates.input(&header, 0)?.gate();
            header = self.gates.header(gate)?;
        }
        if header.state != State::Open {
            return Ok(());
        }
        header.link = result.gate();
        if header.kind != Kind::Bind || result.gate() == Term::NULL.gate() {
            header.state = result.seen(self.gates.header(result.gate())?.state);
        }
        if header.kind == Kind::Call {
            self.functions[header.operand as usize].1 += 1;
        }
        self.gates.update(gate, &header)?;
        self.begin_walk();
        Ok(())
    }

    /// Settles a call or a computed term with a value that is neither NULL nor boolean.
    pub fn answer(&mut self, term: Term, bytes: &[u8]) -> Result<()> {
        let value = self.gates.append(Kind::Value, State::Value, 0, 0, &[], bytes)?;
        self.settle(term, Term::of(value))
    }

    /// Settles a call or a computed term with a [failure](Self::failure).
    pub fn fail(&mut self, term: Term, bytes: &[u8]) -> Result<()> {
        let failure = self.failure(bytes)?;
        self.settle(term, failure)
    }

    /// Spills until about this many bytes are in memory, to make room for other work.
    pub fn shrink_to(&mut self, bytes: usize) -> Result<()> {
        self.gates.pages.shrink_to(bytes)
    }

    pub(crate) fn first_site(&self, function: Function) -> Site {
        self.functions[function.index()].0
    }

    pub(crate) fn sites(&self) -> &[Function] {
        &self.sites
    }

    /// The site that would pay for a gate, if it stands for a call.
    pub(crate) fn site_of(&self, header: &Header) -> Option<Site> {
        match header.kind {
            Kind::Call => Some(self.first_site(Function(header.operand))),
            Kind::Use | Kind::Bind => Some(Site(header.operand)),
            _ => None,
        }
    }

    fn in_pages(mut pages: Pages, seed: u64) -> Result<Self> {
        Ok(Self {
            cursors: (pages.array(), 0),
            gates: Gates::new(pages, seed)?,
            walk: 2,
            has_searches: false,
            sites: Vec::new(),
            functions: Vec::new(),
        })
    }

    fn search(&mut self, kind: Kind, list: Term, count: u64) -> Result<Term> {
        self.has_searches = true;
        self.intern(kind, count.min(u32::MAX.into()) as u32, &[list], &[])
    }

    fn intern(&mut self, kind: Kind, operand: u32, inputs: &[Term], bytes: &[u8]) -> Result<Term> {
        self.gates.intern(kind, operand, inputs, bytes).map(Term::of)
    }
}

impl fmt::Debug for Lineage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lineage").field("terms", &self.terms()).finish_non_exhaustive()
    }
}
