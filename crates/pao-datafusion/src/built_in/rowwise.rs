//! A scalar function made from a closure on the values of one row.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, new_empty_array};
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, ScalarValue, plan_err};
use datafusion::logical_expr::{
    ColumnarValue, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

/// Called with the rows of one batch in turn, so it can keep what it has compiled.
pub(super) type Body = Box<dyn FnMut(&[ScalarValue]) -> Result<ScalarValue>>;

#[derive(Debug)]
pub(super) struct Rowwise {
    name: &'static str,
    /// The types that the first arguments are cast to.
    takes: Vec<DataType>,
    /// Whether any further arguments are taken as they are.
    is_variadic: bool,
    gives: DataType,
    body: fn() -> Body,
    signature: Signature,
}

impl Rowwise {
    /// A NULL argument gives NULL without a call of `body`.
    pub(super) fn new(
        name: &'static str,
        takes: &[DataType],
        gives: DataType,
        body: fn() -> Body,
    ) -> Self {
        let signature = Signature::user_defined(Volatility::Immutable);
        Self { name, takes: takes.to_vec(), is_variadic: false, gives, body, signature }
    }

    pub(super) fn variadic(self) -> Self {
        Self { is_variadic: true, ..self }
    }

    pub(super) fn volatile(self) -> Self {
        Self { signature: Signature::user_defined(Volatility::Volatile), ..self }
    }

    pub(super) fn into_udf(self) -> Arc<ScalarUDF> {
        Arc::new(self.into())
    }
}

impl ScalarUDFImpl for Rowwise {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, given: &[DataType]) -> Result<Vec<DataType>> {
        match given.get(self.takes.len()..) {
            Some(rest) if rest.is_empty() || self.is_variadic => Ok([&self.takes, rest].concat()),
            _ => plan_err!("{} takes {} arguments", self.name, self.takes.len()),
        }
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.gives.clone())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let (mut body, null) = ((self.body)(), ScalarValue::try_from(&self.gives)?);
        let result = |row| {
            let value = |arg: &ColumnarValue| match arg {
                ColumnarValue::Scalar(value) => Ok(value.clone()),
                ColumnarValue::Array(values) => ScalarValue::try_from_array(values, row),
            };
            let values = call.args.iter().map(value).collect::<Result<Vec<_>>>()?;
            if values.iter().any(ScalarValue::is_null) { Ok(null.clone()) } else { body(&values) }
        };
        Ok(ColumnarValue::Array(
            match (0..call.number_rows).map(result).collect::<Result<Vec<_>>>()? {
                results if results.is_empty() => new_empty_array(&self.gives),
                results => ScalarValue::iter_to_array(results)?,
            },
        ))
    }
}

impl PartialEq for Rowwise {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Rowwise {}

impl Hash for Rowwise {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

pub(super) fn text(value: &ScalarValue) -> &str {
    value.try_as_str().flatten().unwrap_or_default()
}

pub(super) fn shown(value: &ScalarValue) -> Result<String> {
    Ok(array_value_to_string(&value.to_array()?, 0)?)
}

pub(super) fn list<'t>(items: impl Iterator<Item = &'t str>) -> ScalarValue {
    let items: Vec<_> = items.map(ScalarValue::from).collect();
    ScalarValue::List(ScalarValue::new_list_nullable(&items, &DataType::Utf8))
}

/// The items of a list of any layout.
pub(super) fn items(value: &ScalarValue) -> Option<ArrayRef> {
    match value {
        ScalarValue::List(list) => Some(list.value(0)),
        ScalarValue::LargeList(list) => Some(list.value(0)),
        ScalarValue::FixedSizeList(list) => Some(list.value(0)),
        _ => None,
    }
}
