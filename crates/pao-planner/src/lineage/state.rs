//! What the answers so far settle. A gate that is settled stays so, whatever the open answers are.

use super::{Header, Kind, Lineage};
use crate::error::Result;
use crate::term::{Gate, State, Term};

/// How far a search has got.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cursor {
    /// All conditions before this position are known. Once the search has ended, it ended here.
    pub(crate) position: u32,
    /// How many of those hold.
    pub(crate) found: u32,
    /// A gate among them that failed, or 0.
    pub(crate) failed: Gate,
    /// Where the present wave ends.
    pub(crate) wave_end: u32,
    /// The conditions that were still open when their wave began.
    pub(crate) tried: u32,
    /// The last walk that passed demand down, where it stopped, and how many held up to there.
    pub(crate) walked: [u32; 3],
}

impl Lineage {
    /// What is known of a term, given the answers so far.
    #[inline]
    pub fn state(&mut self, term: Term) -> Result<State> {
        let mut header = self.gates.header(term.gate())?;
        if header.state == State::Open
            && header.kind != Kind::Call
            && header.visit & !1 != self.walk
        {
            self.evaluate(&mut header)?;
            header.visit = self.walk;
            self.gates.update(term.gate(), &header)?;
        }
        Ok(term.seen(header.state))
    }

    /// Forgets which gates were found open. The lowest bit of a visit is left for demand.
    pub(crate) fn begin_walk(&mut self) {
        self.walk = self.walk.wrapping_add(2).max(2);
    }

    /// The gate that holds the value or the failure of a settled term.
    pub(crate) fn origin(&mut self, term: Term) -> Result<Term> {
        let header = self.gates.header(term.gate())?;
        Ok(Term::of(match header.kind {
            Kind::Search | Kind::OrderedSearch => self.cursor(&header)?.failed,
            Kind::Bind if header.link != 0 => return self.origin(Term::of(header.link)),
            _ => header.link,
        }))
    }

    pub(crate) fn cursor(&mut self, search: &Header) -> Result<Cursor> {
        let [position, found, failed, wave_end, tried, walked @ ..] =
            self.gates.pages.record::<8>(self.cursors.0, search.link.into())?;
        Ok(Cursor { position, found, failed, wave_end, tried, walked })
    }

    /// The search must have been evaluated, which gives it a cursor of its own.
    pub(crate) fn set_cursor(&mut self, search: &Header, cursor: Cursor) -> Result<()> {
        let Cursor { position, found, failed, wave_end, tried, walked: [a, b, c] } = cursor;
        let record = [position, found, failed, wave_end, tried, a, b, c];
        self.gates.pages.set_record(self.cursors.0, search.link.into(), record)
    }

    /// The header of a gate's first input.
    pub(crate) fn first_input(&mut self, header: &Header) -> Result<Header> {
        let input = self.gates.input(header, 0)?;
        self.gates.header(input.gate())
    }

    fn evaluate(&mut self, header: &mut Header) -> Result<()> {
        match header.kind {
            Kind::Value | Kind::Call => Ok(()),
            Kind::Use => self.copy_input(header, 0),
            Kind::Bind if header.link != 0 => {
                self.state(Term::of(header.link)).map(|state| header.state = state)
            }
            Kind::Bind | Kind::Compute => self.evaluate_strict(header),
            Kind::And => self.evaluate_and(header),
            Kind::Choose => match self.input_state(header, 0)? {
                State::Open | State::Failed => self.copy_input(header, 0),
                guard => self.copy_input(header, if guard == State::True { 1 } else { 2 }),
            },
            Kind::All => self.evaluate_list(header),
            Kind::Search | Kind::OrderedSearch => self.evaluate_search(header),
            Kind::Reaches => self.evaluate_reaches(header),
        }
    }

    fn input_state(&mut self, header: &Header, position: u32) -> Result<State> {
        let input = self.gates.input(header, position)?;
        self.state(input)
    }

    fn copy_input(&mut self, header: &mut Header, position: u32) -> Result<()> {
        let input = self.gates.input(header, position)?;
        header.state = self.state(input)?;
        if matches!(header.state, State::Value | State::Failed) {
            header.link = self.origin(input)?.gate();
        }
        Ok(())
    }

    /// Only the engine can give it a value, but it fails with any of its inputs.
    fn evaluate_strict(&mut self, header: &mut Header) -> Result<()> {
        for position in 0..header.inputs {
            if self.input_state(header, position)? == State::Failed {
                return self.copy_input(header, position);
            }
        }
        Ok(())
    }

    /// A failure counts only when no other condition can reject the row.
    fn evaluate_and(&mut self, header: &mut Header) -> Result<()> {
        let (mut is_open, mut failed) = (false, None);
        for position in 0..header.inputs {
            match self.input_state(header, position)? {
                State::True => {}
                State::Open => is_open = true,
                State::Failed => failed = failed.or(Some(position)),
                _ => {
                    header.state = State::False;
                    return Ok(());
                }
            }
        }
        match failed {
            _ if is_open => {}
            Some(position) => self.copy_input(header, position)?,
            None => header.state = State::True,
        }
        Ok(())
    }

    fn evaluate_list(&mut self, header: &mut Header) -> Result<()> {
        while header.link < header.inputs {
            match self.input_state(header, header.link)? {
                State::Open => return Ok(()),
                State::Failed => return self.copy_input(header, header.link),
                _ => header.link += 1,
            }
        }
        header.state = State::True;
        Ok(())
    }

    fn evaluate_search(&mut self, header: &mut Header) -> Result<()> {
        if header.link == 0 {
            self.cursors.1 += 1;
            header.link = self.cursors.1;
        }
        let (list, mut cursor) = (self.first_input(header)?, self.cursor(header)?);
        header.state = loop {
            if cursor.found >= header.operand {
                break State::True;
            }
            if cursor.position == list.inputs {
                break if cursor.failed == 0 { State::False } else { State::Failed };
            }
            let condition = self.gates.input(&list, cursor.position)?;
            match self.state(condition)? {
                State::Open => break State::Open,
                State::Failed => {
                    cursor.failed = self.origin(condition)?.gate();
                    if header.kind == Kind::OrderedSearch {
                        break State::Failed;
                    }
                }
                state => cursor.found += u32::from(state == State::True),
            }
            cursor.position += 1;
        };
        self.set_cursor(header, cursor)
    }

    fn evaluate_reaches(&mut self, header: &mut Header) -> Result<()> {
        let state = self.input_state(header, 0)?;
        let search = self.first_input(header)?;
        let (cursor, position) = (self.cursor(&search)?, header.operand);
        let is_ordered = search.kind == Kind::OrderedSearch;
        // With an endless search the caller wants the conditions themselves to be known.
        let slack = if search.operand == u32::MAX { 1 } else { search.operand - cursor.found };
        header.state = match state {
            State::True => State::from(position < cursor.position),
            State::False => State::True,
            _ if is_ordered && position.saturating_sub(cursor.position) < slack => State::True,
            _ => return self.copy_input(header, 0),
        };
        Ok(())
    }
}
