//! Parquet and Arrow IPC.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, Date32Array, Decimal128Array, DictionaryArray, Float64Array, Int32Array,
    Int64Array, IntervalDayTimeArray, ListArray, RecordBatch, StringArray, StructArray,
    TimestampMillisecondArray, UInt64Array,
};
use arrow::datatypes::{Float64Type, Int8Type, Int64Type, IntervalDayTime};
use arrow::ipc::CompressionType;
use arrow::ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use pao_files::{Diagnostic, ReadOptions, Setting};
use parquet::arrow::ArrowWriter;
use parquet::data_type::{FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::{Table, assert_says, chain, folder, folder_of, open, read_as};

fn array(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}

fn batch(name: &str, values: ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter([(name, values)]).unwrap()
}

pub(crate) fn sample() -> RecordBatch {
    let lists = [Some(vec![Some(1), None]), None];
    let columns = [
        ("ID", array(Int64Array::from(vec![1, 2]))),
        ("kind", array(DictionaryArray::<Int8Type>::from_iter(["a", "b"]))),
        ("list", array(ListArray::from_iter_primitive::<Int64Type, _, _>(lists))),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

pub(crate) fn parquet(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub(crate) fn ipc_file(batch: &RecordBatch, compression: Option<CompressionType>) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let mut writer =
        FileWriter::try_new_with_options(Vec::new(), &batch.schema(), options).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

pub(crate) fn ipc_stream(batch: &RecordBatch) -> Vec<u8> {
    let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    (0..batch.num_rows()).for_each(|row| writer.write(&batch.slice(row, 1)).unwrap());
    writer.into_inner().unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Table, Diagnostic> {
    read_as("t", bytes, ReadOptions::default())
}

/// A column `v` that two files store in different ways.
fn both(a: ArrayRef, b: ArrayRef) -> Result<Table, Diagnostic> {
    folder(&[("a.parquet", parquet(&batch("v", a))), ("b.parquet", parquet(&batch("V", b)))])
}

/// Timestamps as Spark writes them, each as its day since 1970 and its nanoseconds.
fn int96(values: &[(i32, u64)]) -> Vec<u8> {
    let schema = "message m { required group event { required int96 at; } }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let words = |(day, nanos): &(i32, u64)| {
        vec![*nanos as u32, (nanos >> 32) as u32, (day + 2_440_588) as u32]
    };
    let values: Vec<_> = values.iter().map(|value| Int96::from(words(value))).collect();
    column.typed::<Int96Type>().write_batch(&values, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn arrow_is_read_as_a_file_and_as_a_stream() {
    let compressions = [None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)];
    let files = compressions.map(|compression| ipc_file(&sample(), compression));
    for bytes in files.into_iter().chain([ipc_stream(&sample())]) {
        assert_eq!(
            read(&bytes).unwrap().text(),
            "id:Int64|kind:Utf8|list:List(Int64)\n1|a|[1, ∅]\n2|b|∅"
        );
        assert_says(read(&bytes[..bytes.len() - 20]).unwrap_err(), "damaged or cut short");
    }
    assert_says(read(ipc_stream(&sample()).repeat(2)).unwrap_err(), "damaged");
    let zeros = ipc_file(&batch("n", array(Int64Array::from(vec![0; 200_000]))), compressions[2]);
    let error = read_as("t", zeros, ReadOptions::default().with_max_unpacked(1 << 20)).unwrap_err();
    assert_eq!(error.settings(), [Setting::MaxUnpacked]);
}

#[test]
fn text_is_not_read_under_the_name_of_a_binary_format() {
    for (name, format) in [("t.parquet", "as Parquet"), ("t.feather", "as Arrow")] {
        assert_says(read_as(name, "a,b\n", ReadOptions::default()).unwrap_err(), format);
    }
}

#[test]
fn an_int96_keeps_its_year_and_says_what_it_loses() {
    let (far, fine) = (int96(&[(2_932_896, 1000), (-719_162, 0)]), int96(&[(0, 1)]));
    let table = read(&far).unwrap();
    assert_eq!(table.rows, [["{at: 9999-12-31T00:00:00.000001}"], ["{at: 0001-01-01T00:00:00}"]]);
    assert!(table.notes.is_empty());
    assert_eq!(read(&fine).unwrap().rows, [["{at: 1970-01-01T00:00:00.000000001}"]]);
    let table = folder(&[("a.parquet", fine), ("b.parquet", far)]).unwrap();
    assert_eq!(
        table.rows[..2],
        [["{at: 1970-01-01T00:00:00}"], ["{at: 9999-12-31T00:00:00.000001}"]]
    );
    assert_says(&table.notes[0], "a.parquet, column \"event\": timestamps outside");
}

#[test]
fn the_months_of_an_interval_are_not_dropped() {
    let days =
        parquet(&batch("v", array(IntervalDayTimeArray::from(vec![IntervalDayTime::new(3, 0)]))));
    assert_eq!(read(days).unwrap().rows, [["3 days"]]);
    let schema = "message m { required fixed_len_byte_array(12) v (INTERVAL); }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let value = [14_u32, 3, 0].map(u32::to_le_bytes).concat();
    column.typed::<FixedLenByteArrayType>().write_batch(&[value.into()], None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    assert_says(read(writer.into_inner().unwrap()).unwrap_err(), "intervals with months");
}

#[test]
fn the_row_groups_count_and_not_the_total_in_the_footer() {
    let sound = parquet(&batch("n", array(Int64Array::from_iter_values(0..37))));
    // In Thrift, the total is 37 as a zigzag number, and the list of one row group follows it.
    let at = sound.windows(4).rposition(|bytes| bytes == [0x16, 74, 0x19, 0x1c]).unwrap() + 1;
    for total in [37, 0, 5, 60] {
        let mut bytes = sound.clone();
        bytes[at] = total * 2;
        assert_eq!(read(&bytes).unwrap().rows.len(), 37);
        let files = folder_of(&[("t.parquet", bytes)]);
        let table = open(files.path(), &ReadOptions::default()).unwrap();
        assert_eq!(table.plain_parquet().is_some(), total == 37);
    }
    let mut bytes = sound.clone();
    bytes[sound.windows(3).rposition(|bytes| bytes == [0x16, 74, 0x26]).unwrap() + 1] = 0;
    assert_says(read(bytes).unwrap_err(), "its footer contradicts itself");
}

#[test]
fn a_column_gets_a_type_that_holds_it_in_all_files() {
    let (one, half) = (array(Int32Array::from(vec![1])), array(Float64Array::from(vec![0.5])));
    let cents = array(Decimal128Array::from(vec![150]).with_precision_and_scale(5, 2).unwrap());
    let record = |name, value: &ArrayRef| array(StructArray::from(batch(name, value.clone())));
    let integers = array(ListArray::from_iter_primitive::<Int64Type, _, _>([Some([Some(1)])]));
    let floats = array(ListArray::from_iter_primitive::<Float64Type, _, _>([Some([Some(0.5)])]));
    for (a, b, expected) in [
        (one.clone(), half.clone(), "Float64 1.0 0.5"),
        (one.clone(), array(Int64Array::from(vec![i64::MAX])), "Int64 1 9223372036854775807"),
        (
            one.clone(),
            array(UInt64Array::from(vec![u64::MAX])),
            "Decimal128(20, 0) 1 18446744073709551615",
        ),
        (one.clone(), cents.clone(), "Decimal128(21, 2) 1.00 1.50"),
        (cents, half.clone(), "Float64 1.5 0.5"),
        (
            arrow::array::new_null_array(&arrow::datatypes::DataType::Null, 1),
            one.clone(),
            "Int32 ∅ 1",
        ),
        (
            array(Date32Array::from(vec![1])),
            array(TimestampMillisecondArray::from(vec![1000])),
            "Timestamp(ms) 1970-01-02T00:00:00 1970-01-01T00:00:01",
        ),
        (integers, floats, "List(Float64) [1.0] [0.5]"),
        (
            record("x", &one),
            record("y", &one),
            "Struct(\"x\": Int32, \"y\": Int32) {x: 1, y: ∅} {x: ∅, y: 1}",
        ),
    ] {
        let table = both(a, b).unwrap();
        assert_eq!(
            (table.text().replace('\n', " "), table.notes.len()),
            (format!("v:{expected}"), 0)
        );
    }
    let table = both(one.clone(), array(StringArray::from(vec!["x"]))).unwrap();
    assert_eq!(table.text(), "v:Utf8\n1\nx");
    assert_says(&table.notes[0], "so it is read as text");
    assert_says(
        both(one.clone(), record("x", &one)).unwrap_err(),
        "b.parquet, column \"v\": is of the type",
    );
    for large in [(1 << 53) + 1, i64::MAX] {
        let error = both(array(Int64Array::from(vec![large])), half.clone()).unwrap_err();
        assert_says(chain(&error), &format!("\"{large}\" would be rounded"));
    }
}

#[test]
fn folders_add_their_keys_and_null_for_a_missing_column() {
    let file = |name, n: i64| parquet(&batch(name, array(Int64Array::from(vec![n]))));
    let table = folder(&[
        ("a.parquet", file("n", 1)),
        ("b.parquet", Vec::new()),
        ("deep/c.parquet", file("m", 2)),
    ]);
    assert_eq!(table.unwrap().text(), "n:Int64|m:Int64\n1|∅\n∅|2");
    let mut files = vec![("month=11/a.parquet", file("n", 1)), ("month=8/a.parquet", file("n", 2))];
    assert_eq!(folder(&files).unwrap().text(), "n:Int64|month:Int64\n1|11\n2|8");
    files.push(("stray.parquet", file("n", 3)));
    assert_says(chain(&folder(&files).unwrap_err()), "not partitioned as");
    let arrow = ipc_file(&batch("n", array(Int64Array::from(vec![1]))), None);
    assert_eq!(folder(&[("month=8/a.arrow", arrow)]).unwrap().text(), "n:Int64|month:Int64\n1|8");
}
