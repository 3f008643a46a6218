// Release of 2026-12-24, as record.py found it. Do not edit.

fn ParquetFile(it: pao_files::ParquetFile) { match it { pao_files::ParquetFile { .. } => { } } }
fn ParquetFile_path() { let _: for<'s> fn(&'s pao_files::ParquetFile) -> &'s std::path::Path = <pao_files::ParquetFile>::path; }
fn ParquetFile_object() { let _: for<'s> fn(&'s pao_files::ParquetFile) -> std::option::Option<&'s pao_files::Object> = <pao_files::ParquetFile>::object; }
fn ParquetFile_schema() { let _: for<'s> fn(&'s pao_files::ParquetFile) -> &'s datafusion::arrow::datatypes::SchemaRef = <pao_files::ParquetFile>::schema; }
fn ParquetFile_metadata() { let _: for<'s> fn(&'s pao_files::ParquetFile) -> &'s datafusion::parquet::file::metadata::ParquetMetaData = <pao_files::ParquetFile>::metadata; }
fn ParquetFile_keys() { let _: for<'s> fn(&'s pao_files::ParquetFile) -> &'s [datafusion::arrow::array::ArrayRef] = <pao_files::ParquetFile>::keys; }
fn ParquetFile_traits_0(it: pao_files::ParquetFile) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Diagnostic(it: pao_files::Diagnostic) { match it { pao_files::Diagnostic { .. } => { } } }
fn Diagnostic_line() { let _: fn(&pao_files::Diagnostic) -> std::option::Option<u64> = <pao_files::Diagnostic>::line; }
fn Diagnostic_column() { let _: for<'s> fn(&'s pao_files::Diagnostic) -> std::option::Option<&'s str> = <pao_files::Diagnostic>::column; }
fn Diagnostic_settings() { let _: for<'s> fn(&'s pao_files::Diagnostic) -> &'s [pao_files::Setting] = <pao_files::Diagnostic>::settings; }
fn Diagnostic_traits_0(it: pao_files::Diagnostic) -> impl std::clone::Clone + std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Setting(it: pao_files::Setting) { match it { pao_files::Setting::Encoding => {} pao_files::Setting::Delimiter => {} pao_files::Setting::HeaderLine => {} pao_files::Setting::DecimalMark => {} pao_files::Setting::DateOrder => {} pao_files::Setting::Null => {} pao_files::Setting::TextColumn => {} pao_files::Setting::Quotes => {} pao_files::Setting::FooterRows => {} pao_files::Setting::Sheet => {} pao_files::Setting::RowsKey => {} pao_files::Setting::UnionByName => {} pao_files::Setting::MaxUnpacked => {} _ => {} } }
fn Setting_traits_0(it: pao_files::Setting) -> impl std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }

fn is_decoding() { let _: fn() -> bool = pao_files::is_decoding; }

fn files() { let _: fn(&std::path::Path) -> std::result::Result<std::vec::Vec<std::path::PathBuf>, pao_files::Diagnostic> = pao_files::files; }

fn is_table_name() { let _: fn(&std::path::Path) -> bool = pao_files::is_table_name; }

fn DateOrder(it: pao_files::DateOrder) { match it { pao_files::DateOrder::DayFirst => {} pao_files::DateOrder::MonthFirst => {} _ => {} } }
fn DateOrder_traits_0(it: pao_files::DateOrder) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn DateOrder_traits_1<'de>(it: pao_files::DateOrder) -> impl serde::Deserialize<'de> { it }

fn DecimalMark(it: pao_files::DecimalMark) { match it { pao_files::DecimalMark::Point => {} pao_files::DecimalMark::Comma => {} _ => {} } }
fn DecimalMark_traits_0(it: pao_files::DecimalMark) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn DecimalMark_traits_1<'de>(it: pao_files::DecimalMark) -> impl serde::Deserialize<'de> { it }

fn ReadOptions(it: pao_files::ReadOptions) { match it { pao_files::ReadOptions { .. } => { } } }
fn ReadOptions_with_encoding() { let _: fn(pao_files::ReadOptions, &str) -> std::result::Result<pao_files::ReadOptions, pao_files::Diagnostic> = <pao_files::ReadOptions>::with_encoding; }
fn ReadOptions_with_delimiter() { let _: fn(pao_files::ReadOptions, char) -> std::result::Result<pao_files::ReadOptions, pao_files::Diagnostic> = <pao_files::ReadOptions>::with_delimiter; }
fn ReadOptions_with_header_line() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_header_line; }
fn ReadOptions_with_header_expected() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_header_expected; }
fn ReadOptions_with_lines_skipped() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_lines_skipped; }
fn ReadOptions_with_column_names() { let _: fn(pao_files::ReadOptions, std::vec::Vec<std::string::String>) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_column_names; }
fn ReadOptions_with_decimal_mark() { let _: fn(pao_files::ReadOptions, pao_files::DecimalMark) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_decimal_mark; }
fn ReadOptions_with_date_order() { let _: fn(pao_files::ReadOptions, pao_files::DateOrder) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_date_order; }
fn ReadOptions_with_null(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_null(a0, a1) }
fn ReadOptions_with_text_column() { let _: fn(pao_files::ReadOptions, &str) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_text_column; }
fn ReadOptions_with_spaces_kept() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_spaces_kept; }
fn ReadOptions_with_all_text() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_all_text; }
fn ReadOptions_with_quotes() { let _: fn(pao_files::ReadOptions, bool) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_quotes; }
fn ReadOptions_with_footer_rows() { let _: fn(pao_files::ReadOptions, usize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_footer_rows; }
fn ReadOptions_with_sheet(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_sheet(a0, a1) }
fn ReadOptions_with_rows_key(a0: pao_files::ReadOptions, a1: impl std::convert::Into<std::string::String>) -> pao_files::ReadOptions { <pao_files::ReadOptions>::with_rows_key(a0, a1) }
fn ReadOptions_with_syntax() { let _: fn(pao_files::ReadOptions, pao_files::Syntax) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_syntax; }
fn ReadOptions_with_union_by_name() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_union_by_name; }
fn ReadOptions_with_partitions_ignored() { let _: fn(pao_files::ReadOptions) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_partitions_ignored; }
fn ReadOptions_with_file_name_column() { let _: fn(pao_files::ReadOptions, &str) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_file_name_column; }
fn ReadOptions_with_max_unpacked() { let _: fn(pao_files::ReadOptions, u64) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_max_unpacked; }
fn ReadOptions_with_threads() { let _: fn(pao_files::ReadOptions, std::num::NonZeroUsize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_threads; }
fn ReadOptions_with_cache_bytes() { let _: fn(pao_files::ReadOptions, usize) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_cache_bytes; }
fn ReadOptions_with_storage() { let _: fn(pao_files::ReadOptions, std::sync::Arc<dyn pao_files::Storage>) -> pao_files::ReadOptions = <pao_files::ReadOptions>::with_storage; }
fn ReadOptions_decode() { let _: fn(&pao_files::ReadOptions, &std::path::Path, &[u8]) -> std::result::Result<(std::string::String, std::option::Option<pao_files::Diagnostic>,), pao_files::Diagnostic> = <pao_files::ReadOptions>::decode; }
fn ReadOptions_traits_0(it: pao_files::ReadOptions) -> impl serde::Serialize + std::clone::Clone + std::default::Default + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn ReadOptions_traits_1<'de>(it: pao_files::ReadOptions) -> impl serde::Deserialize<'de> { it }

fn Syntax(it: pao_files::Syntax) { match it { pao_files::Syntax::Delimited => {} pao_files::Syntax::Json => {} _ => {} } }
fn Syntax_traits_0(it: pao_files::Syntax) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Copy + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Syntax_traits_1<'de>(it: pao_files::Syntax) -> impl serde::Deserialize<'de> { it }

fn Object(it: pao_files::Object) { match it { pao_files::Object { url: f0, size: f1, modified: f2, tag: f3, .. } => { let _: std::string::String = f0; let _: u64 = f1; let _: std::time::SystemTime = f2; let _: std::option::Option<std::string::String> = f3; } } }
fn Object_new() { let _: fn(std::string::String, u64, std::time::SystemTime, std::option::Option<std::string::String>) -> pao_files::Object = <pao_files::Object>::new; }
fn Object_traits_0(it: pao_files::Object) -> impl serde::Serialize + std::clone::Clone + std::cmp::Eq + std::cmp::PartialEq + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
fn Object_traits_1<'de>(it: pao_files::Object) -> impl serde::Deserialize<'de> { it }

fn Storage_supertraits<T>(it: T) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync where T: pao_files::Storage { it }
fn Storage_list<T>() where T: pao_files::Storage { let _: fn(&T, &str) -> std::io::Result<std::vec::Vec<pao_files::Object>> = <T as pao_files::Storage>::list; }
fn Storage_read<T>() where T: pao_files::Storage { let _: fn(&T, &pao_files::Object, std::ops::Range<u64>) -> std::io::Result<bytes::Bytes> = <T as pao_files::Storage>::read; }
fn Storage_dyn(it: &dyn pao_files::Storage<>) {  }
struct StorageLeast<T>(T);
impl<T> pao_files::Storage for StorageLeast<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn list(self: &Self, url: &str) -> std::io::Result<std::vec::Vec<pao_files::Object>> { panic!() }
    fn read(self: &Self, object: &pao_files::Object, range: std::ops::Range<u64>) -> std::io::Result<bytes::Bytes> { panic!() }
}
struct StorageMost<T>(T);
impl<T> pao_files::Storage for StorageMost<T> where Self: std::fmt::Debug + std::marker::Send + std::marker::Sync {
    fn list(self: &Self, url: &str) -> std::io::Result<std::vec::Vec<pao_files::Object>> { panic!() }
    fn read(self: &Self, object: &pao_files::Object, range: std::ops::Range<u64>) -> std::io::Result<bytes::Bytes> { panic!() }
}

fn as_url() { let _: fn(&std::path::Path) -> std::option::Option<&str> = pao_files::as_url; }

fn Table(it: pao_files::Table) { match it { pao_files::Table { .. } => { } } }
fn Table_open(a0: &[impl std::convert::AsRef<std::path::Path>], a1: &pao_files::ReadOptions) -> std::result::Result<pao_files::Table, pao_files::Diagnostic> { <pao_files::Table>::open(a0, a1) }
fn Table_recipe() { let _: fn(&pao_files::Table) -> std::option::Option<std::string::String> = <pao_files::Table>::recipe; }
fn Table_reopen() { let _: fn(&str, &pao_files::ReadOptions) -> std::result::Result<pao_files::Table, pao_files::Diagnostic> = <pao_files::Table>::reopen; }
fn Table_schema() { let _: for<'s> fn(&'s pao_files::Table) -> &'s datafusion::arrow::datatypes::SchemaRef = <pao_files::Table>::schema; }
fn Table_notes() { let _: for<'s> fn(&'s pao_files::Table) -> &'s [pao_files::Diagnostic] = <pao_files::Table>::notes; }
fn Table_ambiguities() { let _: for<'s> fn(&'s pao_files::Table) -> &'s [pao_files::Diagnostic] = <pao_files::Table>::ambiguities; }
fn Table_parts() { let _: fn(&pao_files::Table) -> usize = <pao_files::Table>::parts; }
fn Table_rows() { let _: fn(&pao_files::Table, usize) -> usize = <pao_files::Table>::rows; }
fn Table_check() { let _: fn(&pao_files::Table, &[usize]) -> std::result::Result<(), pao_files::Diagnostic> = <pao_files::Table>::check; }
fn Table_read<'a>(a0: &'a pao_files::Table, a1: usize, a2: &'a [usize]) -> std::result::Result<impl std::iter::Iterator<Item = std::result::Result<datafusion::arrow::array::RecordBatch, pao_files::Diagnostic>> + 'a, pao_files::Diagnostic> { <pao_files::Table>::read(a0, a1, a2) }
fn Table_plain_parquet() { let _: fn(&pao_files::Table) -> std::option::Option<std::vec::Vec<pao_files::ParquetFile>> = <pao_files::Table>::plain_parquet; }
fn Table_with_nested_as_text() { let _: fn(&pao_files::Table) -> std::option::Option<pao_files::Table> = <pao_files::Table>::with_nested_as_text; }
fn Table_traits_0(it: pao_files::Table) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }
