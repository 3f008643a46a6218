//! `SUMMARIZE`.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;

use super::binder::Binder;
use super::bound::Bound;
use super::rows::Rows;
use super::types;

/// The name of a statistic, the types that have it, and its formula for the column `#`.
type Statistic = (&'static str, fn(&DataType) -> bool, &'static str);

const STATISTICS: [Statistic; 10] = [
    ("min", |_| true, "min(#)::VARCHAR"),
    ("max", |_| true, "max(#)::VARCHAR"),
    ("approx_unique", |_| true, "approx_count_distinct(#::VARCHAR)::BIGINT"),
    ("avg", DataType::is_numeric, "avg(#::DOUBLE)::VARCHAR"),
    ("std", DataType::is_numeric, "stddev(#::DOUBLE)::VARCHAR"),
    ("q25", DataType::is_numeric, "approx_quantile(#::DOUBLE, 0.25)::VARCHAR"),
    ("q50", DataType::is_numeric, "approx_quantile(#::DOUBLE, 0.5)::VARCHAR"),
    ("q75", DataType::is_numeric, "approx_quantile(#::DOUBLE, 0.75)::VARCHAR"),
    ("count", |_| true, "count(*)"),
    (
        "null_percentage",
        |_| true,
        "(100.0 - 100.0 * count(#) / nullif(count(*), 0))::DECIMAL(9, 2)",
    ),
];

impl Binder<'_> {
    /// One row for each column, with the statistics that DuckDB gives. The rows are read once.
    pub(super) fn summarize(&mut self, Rows { plan, names }: Rows) -> Result<Rows> {
        let fields = plan.schema().fields().iter();
        let kinds: Vec<_> = fields.map(|field| field.data_type().clone()).collect();
        let each = |item: &dyn Fn(usize) -> String| (0..kinds.len()).map(item).collect::<Vec<_>>();
        let unnested = |name: &str, items: Vec<String>| {
            format!("unnest([{}]) AS \"{name}\"", items.join(", "))
        };
        let mut columns = vec![
            unnested("column_name", each(&|at| format!("${}", 2 * at + 1))),
            unnested("column_type", each(&|at| format!("${}", 2 * at + 2))),
        ];
        for (name, applies, formula) in STATISTICS {
            let item = |at: usize| match &kinds[at] {
                kind if !applies(kind) => "NULL::VARCHAR".into(),
                kind if kind.is_nested() || kind.is_null() || kind.is_binary() => {
                    formula.replace('#', &format!("pao_text(c{at})"))
                }
                _ => formula.replace('#', &format!("c{at}")),
            };
            columns.push(unnested(name, each(&item)));
        }
        let labels =
            names.into_iter().zip(&kinds).flat_map(|(name, kind)| [name, types::name(kind)]);
        self.arguments = labels.map(Bound::literal).collect();
        self.catalog.is_sealed.set(true);
        let source = Rows { plan, names: each(&|at| format!("c{at}")) }.into_source(None);
        self.select_from(source, &format!("SELECT {}", columns.join(", ")))
    }
}
