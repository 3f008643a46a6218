//! Decides the type of each column from the evidence of all its values.

use std::net::Ipv4Addr;
use std::path::Path;

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType, TimeUnit};

use super::evidence::{Evidence, Example};
use super::number;
use super::readings::Readings;
use crate::diagnostic::{Diagnostic, Setting, quote};
use crate::options::{DateOrder, DecimalMark, ReadOptions};

#[derive(Debug)]
pub(crate) struct Column {
    pub(crate) kind: Kind,
    /// Why its values cannot be told. Only a query that reads the column fails.
    pub(crate) ambiguity: Option<Diagnostic>,
    /// What a user would not expect.
    pub(crate) notes: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Without a value, it may stand where a query expects any type.
    Empty,
    Text,
    Boolean,
    Integer(DecimalMark),
    Float(DecimalMark),
    Decimal {
        mark: DecimalMark,
        precision: u8,
        scale: u8,
    },
    Date(DateOrder),
    Timestamp {
        order: DateOrder,
        is_zoned: bool,
    },
}

/// What bears on a column besides its own values.
pub(crate) struct Context<'a> {
    pub(crate) options: &'a ReadOptions,
    pub(crate) files: &'a [Origin<'a>],
}

/// A file that values come from.
pub(crate) struct Origin<'a> {
    pub(crate) path: &'a Path,
    pub(crate) sheet: Option<&'a str>,
    /// JSON and sheets have none.
    pub(crate) delimiter: Option<u8>,
}

impl Kind {
    pub(crate) fn data_type(self) -> DataType {
        match self {
            Self::Empty => DataType::Null,
            Self::Text => DataType::Utf8,
            Self::Boolean => DataType::Boolean,
            Self::Integer(_) => DataType::Int64,
            Self::Float(_) => DataType::Float64,
            Self::Decimal { precision, scale, .. } => DataType::Decimal128(precision, scale as i8),
            Self::Date(_) => DataType::Date32,
            Self::Timestamp { is_zoned, .. } => {
                DataType::Timestamp(TimeUnit::Microsecond, is_zoned.then(|| "+00:00".into()))
            }
        }
    }

    fn mark(self) -> Option<DecimalMark> {
        match self {
            Self::Integer(mark) | Self::Float(mark) | Self::Decimal { mark, .. } => Some(mark),
            _ => None,
        }
    }
}

/// Types the columns, which are given with their names.
pub(crate) fn decide(columns: &[(&str, &Evidence)], context: &Context<'_>) -> Vec<Column> {
    let options = context.options;
    let has = |delimiter| context.files.iter().any(|file| file.delimiter == Some(delimiter));
    let votes = |(name, evidence): &&(&str, &Evidence)| {
        !options.is_text_column(name)
            && evidence.readings.meets(Readings::FULL_YEAR)
            && !is_addresses(evidence)
    };
    let shown: Vec<_> = columns.iter().filter(votes).map(|c| c.1.readings).collect();
    let habits = Habits {
        mark: habit(&shown, MARKS).filter(|mark| *mark == DecimalMark::Point || !has(b',')),
        order: habit(&shown, ORDERS),
        has_commas: has(b','),
        has_semicolons: has(b';'),
        has_decimal_commas: shown.iter().any(|readings| {
            let any = Readings::POINT | Readings::COMMA_INTEGER;
            readings.meets(Readings::COMMA_FLOAT) && !readings.meets(any)
        }),
    };
    let column = |&(name, evidence): &(&str, &Evidence)| {
        if options.is_text_column(name) || evidence.values == 0 {
            let is_empty = !options.is_text_column(name) && evidence.missing.is_none();
            let kind = if is_empty { Kind::Empty } else { Kind::Text };
            return Column { kind, ambiguity: None, notes: Vec::new() };
        }
        let about = |(example, what, settings): Remark<'_>| {
            let file = &context.files[example.file];
            let remark = Diagnostic::new(format!("{} {what}", quote(&example.text)));
            let remark = remark.in_file(file.path).in_sheet(file.sheet).at(example.line);
            settings.iter().fold(remark.in_column(name), |remark, s| remark.settled_by(*s))
        };
        let (kind, doubt) = choose(evidence, &habits, context);
        let ambiguity = doubt.zip(evidence.lacking(Readings::PLAIN));
        let ambiguity = ambiguity.map(|((what, settings), marked)| about((marked, what, settings)));
        let notes = match kind {
            Kind::Text => Vec::from_iter(why_text(evidence, options)),
            _ => changes(evidence, kind, ambiguity.is_some(), &habits, options),
        };
        Column { kind, ambiguity, notes: notes.into_iter().map(about).collect() }
    };
    columns.iter().map(column).collect()
}

type Rivals<T> = [(T, Readings); 2];

const MARKS: Rivals<DecimalMark> =
    [(DecimalMark::Point, Readings::POINT), (DecimalMark::Comma, Readings::COMMA)];
const ORDERS: Rivals<DateOrder> =
    [(DateOrder::DayFirst, Readings::DAY_FIRST), (DateOrder::MonthFirst, Readings::MONTH_FIRST)];

/// What the columns that leave no doubt agree on, and what separates the fields.
struct Habits {
    mark: Option<DecimalMark>,
    order: Option<DateOrder>,
    has_commas: bool,
    has_semicolons: bool,
    has_decimal_commas: bool,
}

/// The one of two rivals that `readings` allow, unless they allow both or neither.
fn only<T: Copy>(readings: Readings, [first, second]: Rivals<T>) -> Option<T> {
    match (readings.meets(first.1), readings.meets(second.1)) {
        (true, false) => Some(first.0),
        (false, true) => Some(second.0),
        _ => None,
    }
}

fn habit<T: Copy + PartialEq>(columns: &[Readings], rivals: Rivals<T>) -> Option<T> {
    let mut votes = columns.iter().filter_map(|readings| only(*readings, rivals));
    votes.next().filter(|first| votes.all(|vote| vote == *first))
}

type Doubt = Option<(&'static str, &'static [Setting])>;

/// A value, what there is to say of it, and the settings that bear on that.
type Remark<'a> = (&'a Example, &'static str, &'static [Setting]);

fn choose(evidence: &Evidence, habits: &Habits, context: &Context<'_>) -> (Kind, Doubt) {
    let readings = evidence.readings;
    if !readings.is_typed() || is_addresses(evidence) {
        (Kind::Text, None)
    } else if readings.meets(Readings::BOOLEAN) {
        (Kind::Boolean, None)
    } else if readings.meets(Readings::POINT | Readings::COMMA) {
        choose_number(evidence, habits, context)
    } else {
        choose_moment(readings, habits, context.options)
    }
}

/// `192.168.100.200` would also be a number with points between its thousands.
fn is_addresses(evidence: &Evidence) -> bool {
    evidence.readings.meets(Readings::ADDRESS) && !evidence.readings.meets(Readings::PLAIN)
}

fn choose_number(evidence: &Evidence, habits: &Habits, context: &Context<'_>) -> (Kind, Doubt) {
    let (readings, digits) = (evidence.readings, evidence.digits);
    let kind = |mark| {
        let (integer, float, scale) = match mark {
            DecimalMark::Point => {
                (Readings::POINT_INTEGER, Readings::POINT_FLOAT, digits.scales[0])
            }
            DecimalMark::Comma => {
                (Readings::COMMA_INTEGER, Readings::COMMA_FLOAT, digits.scales[1])
            }
        };
        let precision = digits.whole.saturating_add(scale);
        let is_decimal = !readings.meets(Readings::SHORT)
            && readings.meets(Readings::FIXED)
            && precision <= DECIMAL128_MAX_PRECISION;
        match (readings.meets(integer), readings.meets(float)) {
            (true, _) => Kind::Integer(mark),
            (false, true) if is_decimal => Kind::Decimal { mark, precision, scale },
            (false, true) => Kind::Float(mark),
            (false, false) => Kind::Text,
        }
    };
    // Plain numbers, and those that a program wrote, need no settling.
    let is_typed_in = |marked: &&Example| {
        context.files[marked.file].delimiter.is_some()
            || (!readings.meets(Readings::NATIVE) && readings.meets(Readings::COMMA))
    };
    let Some(marked) = evidence.lacking(Readings::PLAIN).filter(is_typed_in) else {
        return (kind(DecimalMark::Point), None);
    };
    let settings = &[Setting::DecimalMark, Setting::TextColumn][..];
    let doubt = |mark, what| (Kind::Float(mark), Some((what, settings)));
    match (context.options.decimal_mark, only(readings, MARKS), habits.mark) {
        (None, Some(DecimalMark::Comma), _) if habits.has_commas => {
            doubt(DecimalMark::Comma, "may have a decimal comma, or be text")
        }
        (Some(mark), ..) | (_, Some(mark), _) | (.., Some(mark)) => (kind(mark), None),
        // Those who write `1.234` for a thousand separate their fields with semicolons.
        _ if !habits.has_semicolons && !marked.text.contains(',') => {
            (kind(DecimalMark::Point), None)
        }
        _ => doubt(DecimalMark::Point, "may have three decimals, or be in the thousands"),
    }
}

fn choose_moment(readings: Readings, habits: &Habits, options: &ReadOptions) -> (Kind, Doubt) {
    let (order, doubt) = match (options.date_order, only(readings, ORDERS)) {
        // Any of the three numbers in `12/11/10` may be its year.
        (None, _) if !readings.meets(Readings::FULL_YEAR) => return (Kind::Text, None),
        (Some(given), Some(shown)) if given != shown => return (Kind::Text, None),
        (given, shown) => match given.or(shown).or(habits.order) {
            Some(order) => (order, None),
            None if readings.meets(Readings::PLAIN) => (DateOrder::DayFirst, None),
            None => {
                let settings = &[Setting::DateOrder, Setting::TextColumn][..];
                (DateOrder::DayFirst, Some(("may have its day or its month first", settings)))
            }
        },
    };
    if readings.meets(Readings::WITHOUT_TIME) {
        (Kind::Date(order), doubt)
    } else {
        (Kind::Timestamp { order, is_zoned: readings.meets(Readings::WITH_ZONE) }, doubt)
    }
}

/// Why a column is text, where the user may expect another type.
fn why_text<'a>(evidence: &'a Evidence, options: &ReadOptions) -> Option<Remark<'a>> {
    if let Some(odd) = &evidence.odd {
        // Most values look like something else, and not because they are codes.
        let is_surprise = evidence.typed * 2 > evidence.values
            && !number::has_leading_zero(&odd.text)
            && odd.text.parse::<Ipv4Addr>().is_err();
        let what =
            "makes the column text, though it looks like one of numbers, dates or truth values";
        return is_surprise.then_some((odd, what, &[Setting::Null, Setting::TextColumn]));
    }
    match evidence.lacking(Readings::FULL_YEAR) {
        _ if is_addresses(evidence) => None,
        Some(short) if options.date_order.is_none() => {
            let what = "may be a date with a year of two digits, but is read as text";
            Some((short, what, &[Setting::DateOrder]))
        }
        _ => {
            let what = "is not written as the settings say, so the column is text";
            Some((evidence.lacking(Readings::PLAIN)?, what, &[]))
        }
    }
}

/// How the values of a typed column differ from what is written.
fn changes<'a>(
    evidence: &'a Evidence,
    kind: Kind,
    is_in_doubt: bool,
    habits: &Habits,
    options: &ReadOptions,
) -> Vec<Remark<'a>> {
    let is_guessed_comma =
        kind.mark() == Some(DecimalMark::Comma) && !is_in_doubt && options.decimal_mark.is_none();
    // Only semicolons make decimal commas a matter of course: between tabs, `1,2` may be a list.
    // And without any decimal comma, `1.234.567` may be a code.
    let marked = evidence
        .lacking(Readings::PLAIN)
        .filter(|_| is_guessed_comma && !(habits.has_semicolons && habits.has_decimal_commas));
    let marks = match kind {
        Kind::Integer(_) => "is read as a number with points between its thousands",
        _ => "is read with the comma as its decimal mark",
    };
    let rounded = evidence.lacking(Readings::SHORT).filter(|_| matches!(kind, Kind::Float(_)));
    let label = evidence.lacking(Readings::NATIVE).filter(|_| kind.mark().is_some());
    let remarks = [
        (evidence.missing.as_ref(), "is read as NULL"),
        (marked, marks),
        (rounded, "is rounded to a DOUBLE, since no DECIMAL holds all values of the column"),
        (evidence.lacking(Readings::FULL_YEAR), "is read as a date from 1969 to 2068"),
        (label, "is stored as text, and read as a number"),
    ];
    let remark =
        |(example, what): (Option<_>, _)| Some((example?, what, &[Setting::TextColumn][..]));
    remarks.into_iter().filter_map(remark).collect()
}
