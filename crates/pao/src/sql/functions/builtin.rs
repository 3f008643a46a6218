//! The model functions of SQL: their names, their arguments, and the task that those describe.

use datafusion::arrow::datatypes::{DataType, Field, Fields};
use datafusion::common::{Result, plan_err};
use pao_functions::{Error, FILE_FIELD, Task};
use serde_json::Value as Json;

/// `model => 'name'` reaches a function as a last argument: a struct whose one field is called this
/// and the name. A type is known while the query is planned, and no row's data can pose as one.
pub(super) const MODEL_FIELD: &str = "model => ";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Builtin {
    Filter,
    Classify,
    Score,
    Extract,
    Complete,
}

/// What a call says by the types of its arguments alone.
#[derive(Debug)]
pub(super) struct Form {
    builtin: Builtin,
    /// The places of the arguments that describe the task.
    pub(super) settings: std::ops::Range<usize>,
    /// The places of those that go to the model as data.
    pub(super) values: std::ops::Range<usize>,
    /// The fields to extract, which also come as those of a struct.
    fields: Vec<String>,
    pub(super) model: Option<String>,
}

impl Builtin {
    pub(super) const ALL: [Self; 5] =
        [Self::Filter, Self::Classify, Self::Score, Self::Extract, Self::Complete];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Filter => "ai_filter",
            Self::Classify => "ai_classify",
            Self::Score => "ai_score",
            Self::Extract => "ai_extract",
            Self::Complete => "ai_complete",
        }
    }

    pub(super) fn usage(self) -> String {
        let usage = match self {
            Self::Filter => {
                "one prompt, or a question and at least one value, as in \
                 ai_filter('Is this review angry?', text)"
            }
            Self::Classify => {
                "a value, a list of labels and perhaps an instruction, as in \
                 ai_classify(text, ['praise', 'complaint'])"
            }
            Self::Score => {
                "a value, a rubric and perhaps a low and a high end, as in \
                 ai_score(text, 'How angry it is', 1, 5)"
            }
            Self::Extract => {
                "a value and a list of fields, written out as in ai_extract(text, ['name', 'city'])"
            }
            Self::Complete => "a prompt, as in ai_complete('Summarize: ' || text)",
        };
        format!("{} takes {usage}", self.name())
    }

    /// The places of the settings and of the values among this many arguments, the model aside.
    pub(super) fn places(self, count: usize) -> Option<[std::ops::Range<usize>; 2]> {
        match (self, count) {
            (Self::Filter, 1) | (Self::Complete, 1..) => Some([0..0, 0..count]),
            (Self::Filter, 2..) => Some([0..1, 1..count]),
            (Self::Classify, 2 | 3) | (Self::Score, 2 | 4) => Some([1..count, 0..1]),
            (Self::Extract, 2) => Some([0..0, 0..1]),
            _ => None,
        }
    }

    /// The task that these settings describe, or `None` if one of them is NULL.
    pub(super) fn task(self, settings: &[Json], fields: &[String]) -> Result<Option<Task>, Error> {
        if settings.iter().any(Json::is_null) {
            return Ok(None);
        }
        let end = |end: &Json| end.as_f64().unwrap_or(f64::NAN);
        let task = match (self, settings) {
            (Self::Filter, []) => Ok(Task::yes_or_no()),
            (Self::Filter, [Json::String(question)]) => match question.trim() {
                "" => Err(Error::Invalid("the question is empty".into())),
                _ => Ok(Task::question(question)),
            },
            (Self::Classify, [Json::Array(labels), rest @ ..]) => {
                Task::classify(labels.iter().map(text), rest.first().and_then(Json::as_str))
            }
            (Self::Score, [Json::String(rubric)]) => Task::score(rubric, 0.0, 1.0),
            (Self::Score, [Json::String(rubric), low, high]) => {
                Task::score(rubric, end(low), end(high))
            }
            (Self::Extract, _) => Task::extract(fields),
            (Self::Complete, _) => Ok(Task::complete()),
            _ => return Err(Error::Invalid(self.usage())),
        };
        task.map(Some).map_err(|error| Error::Invalid(format!("{}: {error}", self.name())))
    }
}

impl Form {
    /// An argument's type is `None` if it is not known.
    pub(super) fn new(builtin: Builtin, types: &[Option<DataType>]) -> Result<Self> {
        let model = types.last().and_then(|last| match field_names(last.as_ref()?)?.as_slice() {
            [only] => only.strip_prefix(MODEL_FIELD).map(String::from),
            _ => None,
        });
        let types = &types[..types.len() - usize::from(model.is_some())];
        let Some([settings, values]) = builtin.places(types.len()) else {
            return plan_err!("{}", builtin.usage());
        };
        let is = |place: usize, test: fn(&DataType) -> bool| {
            let given = types.get(place).and_then(Option::as_ref).map(plain);
            given.is_none_or(|given| given.is_null() || test(given))
        };
        let fields = match builtin {
            Builtin::Extract => types[1].as_ref().and_then(field_names).unwrap_or_default(),
            _ => Vec::new(),
        };
        let fits = match builtin {
            Builtin::Filter | Builtin::Complete => is(0, DataType::is_string),
            Builtin::Classify => is(1, DataType::is_list) && is(2, DataType::is_string),
            Builtin::Score => {
                is(1, DataType::is_string) && (2..4).all(|i| is(i, DataType::is_numeric))
            }
            Builtin::Extract => !fields.is_empty(),
        };
        if !fits {
            return plan_err!("{}", builtin.usage());
        }
        Ok(Self { builtin, settings, values, fields, model })
    }

    pub(super) fn returns(&self) -> DataType {
        match self.builtin {
            Builtin::Filter => DataType::Boolean,
            Builtin::Classify | Builtin::Complete => DataType::Utf8,
            Builtin::Score => DataType::Float64,
            Builtin::Extract => {
                let fields = self.fields.iter().map(|name| Field::new(name, DataType::Utf8, true));
                DataType::Struct(fields.collect::<Fields>())
            }
        }
    }

    /// The task that these values of its settings describe, or `None` if one of them is NULL.
    pub(super) fn task(&self, settings: &[Json]) -> Result<Option<Task>, Error> {
        let task = self.builtin.task(settings, &self.fields)?;
        Ok(task.map(|task| self.model.iter().fold(task, Task::with_model)))
    }
}

/// Whether a value of this type may hold what `ai_file` gives.
pub(super) fn holds_files(data_type: &DataType) -> bool {
    match data_type {
        DataType::Struct(fields) => {
            fields.iter().any(|field| field.name() == FILE_FIELD || holds_files(field.data_type()))
        }
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            holds_files(item.data_type())
        }
        _ => false,
    }
}

fn plain(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => values,
        other => other,
    }
}

fn field_names(data_type: &DataType) -> Option<Vec<String>> {
    let DataType::Struct(fields) = data_type else { return None };
    Some(fields.iter().map(|field| field.name().clone()).collect())
}

/// A number may be a label too. NULL counts as an empty one.
fn text(label: &Json) -> String {
    match label {
        Json::String(text) => text.clone(),
        Json::Null => String::new(),
        other => other.to_string(),
    }
}
