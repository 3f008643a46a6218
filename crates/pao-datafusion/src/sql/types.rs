//! DuckDB's names of types, in both directions.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::Result;
use datafusion::logical_expr::planner::TypePlanner;
use datafusion::sql::sqlparser::ast;

/// The names that DataFusion does not know.
#[derive(Debug)]
pub(super) struct TypeNames;

impl TypePlanner for TypeNames {
    fn plan_type_field(&self, name: &ast::DataType) -> Result<Option<FieldRef>> {
        let name = name.to_string().to_uppercase();
        let data_type = match name.split('(').next().unwrap_or_default() {
            _ if name.ends_with(']') => return Ok(None),
            "UTINYINT" => DataType::UInt8,
            "USMALLINT" => DataType::UInt16,
            "UINTEGER" => DataType::UInt32,
            "UBIGINT" => DataType::UInt64,
            "INT16" | "SHORT" => DataType::Int16,
            "INT32" | "SIGNED" => DataType::Int32,
            "INT64" | "LONG" => DataType::Int64,
            "HUGEINT" | "INT128" => DataType::Decimal128(38, 0),
            "DATETIME" => DataType::Timestamp(TimeUnit::Microsecond, None),
            "BLOB" | "BINARY" | "VARBINARY" => DataType::Binary,
            "CHARACTER" | "CHARACTER VARYING" | "NVARCHAR" | "BPCHAR" | "JSON" | "UUID" => {
                DataType::Utf8View
            }
            _ => return Ok(None),
        };
        Ok(Some(Arc::new(Field::new("", data_type, true))))
    }
}

/// The type of the items, if this is a list.
pub(super) fn item(list: &DataType) -> Option<&DataType> {
    use DataType::{FixedSizeList, LargeList, LargeListView, List, ListView};
    match list {
        List(item) | LargeList(item) | FixedSizeList(item, _) => Some(item.data_type()),
        ListView(item) | LargeListView(item) => Some(item.data_type()),
        _ => None,
    }
}

pub(super) fn name(data_type: &DataType) -> String {
    use DataType::*;
    let name = match data_type {
        Null => "NULL",
        Boolean => "BOOLEAN",
        Int8 => "TINYINT",
        Int16 => "SMALLINT",
        Int32 => "INTEGER",
        Int64 => "BIGINT",
        UInt8 => "UTINYINT",
        UInt16 => "USMALLINT",
        UInt32 => "UINTEGER",
        UInt64 => "UBIGINT",
        Float16 | Float32 => "FLOAT",
        Float64 => "DOUBLE",
        Utf8 | LargeUtf8 | Utf8View => "VARCHAR",
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => "BLOB",
        Date32 | Date64 => "DATE",
        Time32(_) | Time64(_) => "TIME",
        Timestamp(_, None) => "TIMESTAMP",
        Timestamp(_, Some(_)) => "TIMESTAMP WITH TIME ZONE",
        Duration(_) | Interval(_) => "INTERVAL",
        Decimal32(digits, scale)
        | Decimal64(digits, scale)
        | Decimal128(digits, scale)
        | Decimal256(digits, scale) => return format!("DECIMAL({digits},{scale})"),
        Dictionary(_, values) => return name(values),
        Struct(fields) => {
            let fields = fields.iter().map(|f| format!("{} {}", f.name(), name(f.data_type())));
            return format!("STRUCT({})", fields.collect::<Vec<_>>().join(", "));
        }
        Map(entries, _) if let Struct(pair) = entries.data_type() => {
            let pair: Vec<_> = pair.iter().map(|field| name(field.data_type())).collect();
            return format!("MAP({})", pair.join(", "));
        }
        other => return item(other).map_or_else(|| other.to_string(), |item| name(item) + "[]"),
    };
    name.into()
}
