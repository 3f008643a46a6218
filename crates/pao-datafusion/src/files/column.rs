//! Decides the type of each column from the evidence of all its values.

use std::path::Path;

use datafusion::arrow::datatypes::{DataType, TimeUnit};

use super::diagnostic::quote;
use super::evidence::{Evidence, Example};
use super::readings::Readings;
use super::{DateOrder, DecimalMark, Diagnostic, ReadOptions, Setting, number};

#[derive(Debug)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) kind: Kind,
    /// Why its values cannot be told. Only a query that reads the column fails.
    pub(super) ambiguity: Option<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Without a value, it may stand where a query expects any type.
    Empty,
    Text,
    Boolean,
    Integer(DecimalMark),
    Float(DecimalMark),
    Date(DateOrder),
    Timestamp {
        order: DateOrder,
        is_zoned: bool,
    },
}

/// What bears on a column besides its own values.
pub(super) struct Context<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) files: &'a [&'a Path],
    /// Of each file, unless it is JSON.
    pub(super) delimiters: &'a [Option<u8>],
}

impl Kind {
    pub(super) fn data_type(self) -> DataType {
        match self {
            Self::Empty => DataType::Null,
            Self::Text => DataType::Utf8,
            Self::Boolean => DataType::Boolean,
            Self::Integer(_) => DataType::Int64,
            Self::Float(_) => DataType::Float64,
            Self::Date(_) => DataType::Date32,
            Self::Timestamp { is_zoned, .. } => {
                DataType::Timestamp(TimeUnit::Microsecond, is_zoned.then(|| "+00:00".into()))
            }
        }
    }
}

/// Types the columns, and adds to `notes` what a user would not expect.
pub(super) fn decide(
    columns: &[(String, Evidence)],
    context: &Context<'_>,
    notes: &mut Vec<Diagnostic>,
) -> Vec<Column> {
    let options = context.options;
    let is_free = |name: &String| !options.text_columns.contains(name);
    let shown: Vec<_> = columns.iter().filter(|c| is_free(&c.0)).map(|c| c.1.readings).collect();
    let habits = Habits {
        mark: habit(&shown, MARKS).filter(|mark| {
            *mark == DecimalMark::Point || !context.delimiters.contains(&Some(b','))
        }),
        order: habit(&shown, ORDERS),
    };
    let column = |(name, evidence): &(String, Evidence)| {
        if !is_free(name) || evidence.values == 0 {
            let is_empty = is_free(name) && evidence.missing.is_none();
            let kind = if is_empty { Kind::Empty } else { Kind::Text };
            return Column { name: name.clone(), kind, ambiguity: None };
        }
        let about = |example: &Example, what: &str| {
            let message = format!("{} {what}", quote(&example.text));
            Diagnostic::new(message)
                .in_file(context.files[example.file])
                .at(example.line)
                .in_column(name)
        };
        let (kind, doubt) = choose(evidence, &habits, context);
        notes.extend(match (kind, &evidence.odd, &evidence.missing) {
            (Kind::Text, Some(odd), _) if is_surprise(evidence, odd) => Some(
                about(
                    odd,
                    "makes the column text, though it looks like one of numbers, dates or truth values",
                )
                .settled_by(Setting::Null)
                .settled_by(Setting::TextColumn),
            ),
            (Kind::Text, None, _) => (evidence.marked.as_ref()).map(|marked| {
                about(marked, "is not written as the settings say, so the column is text")
            }),
            (Kind::Text, ..) | (.., None) => None,
            (.., Some(missing)) => {
                Some(about(missing, "is read as NULL").settled_by(Setting::TextColumn))
            }
        });
        let has_comma =
            matches!(kind, Kind::Integer(DecimalMark::Comma) | Kind::Float(DecimalMark::Comma));
        // Only semicolons make decimal commas a matter of course: between tabs, `1,2` may be a list.
        if has_comma
            && doubt.is_none()
            && options.decimal_mark.is_none()
            && !context.delimiters.contains(&Some(b';'))
        {
            let note = evidence
                .marked
                .as_ref()
                .map(|marked| about(marked, "is read with the comma as its decimal mark"));
            notes.extend(note.map(|note| note.settled_by(Setting::TextColumn)));
        }
        let ambiguity = doubt.zip(evidence.marked.as_ref()).map(|((what, setting), marked)| {
            about(marked, what).settled_by(setting).settled_by(Setting::TextColumn)
        });
        Column { name: name.clone(), kind, ambiguity }
    };
    columns.iter().map(column).collect()
}

type Rivals<T> = [(T, Readings); 2];

const MARKS: Rivals<DecimalMark> =
    [(DecimalMark::Point, Readings::POINT), (DecimalMark::Comma, Readings::COMMA)];
const ORDERS: Rivals<DateOrder> =
    [(DateOrder::DayFirst, Readings::DAY_FIRST), (DateOrder::MonthFirst, Readings::MONTH_FIRST)];

/// What the columns that leave no doubt agree on.
struct Habits {
    mark: Option<DecimalMark>,
    order: Option<DateOrder>,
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

type Doubt = Option<(&'static str, Setting)>;

fn choose(evidence: &Evidence, habits: &Habits, context: &Context<'_>) -> (Kind, Doubt) {
    let readings = evidence.readings;
    if !readings.is_typed() {
        (Kind::Text, None)
    } else if readings.meets(Readings::BOOLEAN) {
        (Kind::Boolean, None)
    } else if readings.meets(Readings::POINT | Readings::COMMA) {
        choose_number(evidence, habits, context)
    } else {
        choose_moment(readings, habits, context.options)
    }
}

fn choose_number(evidence: &Evidence, habits: &Habits, context: &Context<'_>) -> (Kind, Doubt) {
    let readings = evidence.readings;
    let kind = |mark| {
        let (integer, float) = match mark {
            DecimalMark::Point => (Readings::POINT_INTEGER, Readings::POINT_FLOAT),
            DecimalMark::Comma => (Readings::COMMA_INTEGER, Readings::COMMA_FLOAT),
        };
        match (readings.meets(integer), readings.meets(float)) {
            (true, _) => Kind::Integer(mark),
            (false, true) => Kind::Float(mark),
            (false, false) => Kind::Text,
        }
    };
    // Plain numbers and JSON's need no settling.
    let Some(marked) = evidence.marked.as_ref().filter(|m| context.delimiters[m.file].is_some())
    else {
        return (kind(DecimalMark::Point), None);
    };
    let doubt = |mark, what| (Kind::Float(mark), Some((what, Setting::DecimalMark)));
    match (context.options.decimal_mark, only(readings, MARKS), habits.mark) {
        (None, Some(DecimalMark::Comma), _) if context.delimiters.contains(&Some(b',')) => {
            doubt(DecimalMark::Comma, "may have a decimal comma, or be text")
        }
        (Some(mark), ..) | (_, Some(mark), _) | (.., Some(mark)) => (kind(mark), None),
        // Those who write `1.234` for a thousand separate their fields with semicolons.
        _ if !context.delimiters.contains(&Some(b';')) && !marked.text.contains(',') => {
            (kind(DecimalMark::Point), None)
        }
        _ => doubt(DecimalMark::Point, "may have three decimals, or be in the thousands"),
    }
}

fn choose_moment(readings: Readings, habits: &Habits, options: &ReadOptions) -> (Kind, Doubt) {
    let (order, doubt) = match (options.date_order, only(readings, ORDERS)) {
        (Some(given), Some(shown)) if given != shown => return (Kind::Text, None),
        (given, shown) => match given.or(shown).or(habits.order) {
            Some(order) => (order, None),
            None if readings.meets(Readings::PLAIN) => (DateOrder::DayFirst, None),
            None => (
                DateOrder::DayFirst,
                Some(("may have its day or its month first", Setting::DateOrder)),
            ),
        },
    };
    if readings.meets(Readings::WITHOUT_TIME) {
        (Kind::Date(order), doubt)
    } else {
        (Kind::Timestamp { order, is_zoned: readings.meets(Readings::WITH_ZONE) }, doubt)
    }
}

/// Most values of the text column look like something else, and not because they are codes.
fn is_surprise(evidence: &Evidence, odd: &Example) -> bool {
    evidence.typed * 2 > evidence.values && !number::has_leading_zero(&odd.text)
}
