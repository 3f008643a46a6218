//! What the planner costs in time when calls are cheap, and so there is little to save.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use datafusion::arrow::array::{AsArray, BooleanArray};
use datafusion::arrow::datatypes::{DataType, Int64Type};
use datafusion::logical_expr::{ColumnarValue, ScalarUDF, Volatility, create_udf};
use datafusion::prelude::SessionContext;
use pao_datafusion::Planner;

use super::harness::{furnish, plain, planned};
use crate::sql::workload::{self, Workload, geometric_mean};

const RUNS: usize = 3;

/// The joins of some TPC-H queries, with a function that takes about a nanosecond. Those marked
/// as badly written join the largest tables first.
const QUERIES: &[(&str, &str)] = &[
    (
        "Q1",
        "SELECT l_returnflag, l_linestatus, sum(l_quantity), max(l_extendedprice * (1 - l_discount)) \
         FROM lineitem WHERE l_shipdate <= DATE '1998-09-02' AND mostly(l_partkey) GROUP BY 1, 2",
    ),
    (
        "Q3",
        "SELECT l_orderkey, max(l_extendedprice) AS revenue FROM customer, orders, lineitem \
         WHERE c_mktsegment = 'BUILDING' AND c_custkey = o_custkey AND l_orderkey = o_orderkey \
         AND o_orderdate < DATE '1995-03-15' AND l_shipdate > DATE '1995-03-15' \
         AND mostly(l_orderkey) GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10",
    ),
    (
        "Q5",
        "SELECT n_name, max(l_extendedprice), count(*) \
         FROM customer, orders, lineitem, supplier, nation, region \
         WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey AND l_suppkey = s_suppkey \
         AND c_nationkey = s_nationkey AND s_nationkey = n_nationkey AND n_regionkey = r_regionkey \
         AND r_name = 'ASIA' AND o_orderdate >= DATE '1994-01-01' AND o_orderdate < DATE '1995-01-01' \
         AND mostly(c_custkey) AND mostly(l_suppkey) GROUP BY 1",
    ),
    (
        "Q9",
        "SELECT n_name, max(l_extendedprice - ps_supplycost), max(o_orderdate), count(*) \
         FROM part, supplier, lineitem, partsupp, orders, nation \
         WHERE s_suppkey = l_suppkey AND ps_suppkey = l_suppkey AND ps_partkey = l_partkey \
         AND p_partkey = l_partkey AND o_orderkey = l_orderkey AND s_nationkey = n_nationkey \
         AND p_name LIKE '%green%' AND mostly(o_custkey) GROUP BY 1",
    ),
    (
        "Q10",
        "SELECT c_custkey, c_name, n_name, max(l_extendedprice) FROM customer, orders, lineitem, nation \
         WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey AND c_nationkey = n_nationkey \
         AND o_orderdate >= DATE '1993-10-01' AND o_orderdate < DATE '1994-01-01' \
         AND l_returnflag = 'R' AND mostly(o_orderkey) GROUP BY 1, 2, 3 ORDER BY 4 DESC, 1 LIMIT 20",
    ),
    (
        "Q12",
        "SELECT l_shipmode, o_orderpriority, count(*) FROM orders, lineitem \
         WHERE o_orderkey = l_orderkey AND l_shipmode IN ('MAIL', 'SHIP') \
         AND l_commitdate < l_receiptdate AND l_shipdate < l_commitdate \
         AND l_receiptdate >= DATE '1994-01-01' AND l_receiptdate < DATE '1995-01-01' \
         AND mostly(l_orderkey) GROUP BY 1, 2",
    ),
    (
        "Q14",
        "SELECT p_type, max(l_extendedprice) FROM lineitem, part WHERE l_partkey = p_partkey \
         AND l_shipdate >= DATE '1995-09-01' AND l_shipdate < DATE '1995-10-01' \
         AND mostly(p_partkey) GROUP BY 1",
    ),
    (
        "Q18",
        "SELECT c_name, o_orderkey, sum(l_quantity) FROM customer, orders, lineitem \
         WHERE o_orderkey IN (SELECT l_orderkey FROM lineitem GROUP BY 1 HAVING sum(l_quantity) > 300) \
         AND c_custkey = o_custkey AND o_orderkey = l_orderkey AND mostly(c_custkey) GROUP BY 1, 2",
    ),
    (
        "Q5, badly written",
        "SELECT n_name, max(l_extendedprice), count(*) \
         FROM lineitem, orders, customer, supplier, nation \
         WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey AND l_suppkey = s_suppkey \
         AND c_nationkey = s_nationkey AND s_nationkey = n_nationkey AND n_name = 'CHINA' \
         AND mostly(c_custkey) GROUP BY 1",
    ),
    (
        "Q9, badly written",
        "SELECT p_brand, max(l_extendedprice - ps_supplycost), max(o_orderdate), count(*) \
         FROM lineitem, orders, partsupp, part \
         WHERE ps_suppkey = l_suppkey AND ps_partkey = l_partkey AND p_partkey = l_partkey \
         AND o_orderkey = l_orderkey AND p_name LIKE '%green%' AND mostly(o_custkey) GROUP BY 1",
    ),
];

pub(super) async fn run(options: &workload::Options) -> Result<()> {
    let workload = Workload::prepare(options).await?;
    let context = SessionContext::new();
    furnish(&context, &workload).await?;
    context.register_udf(mostly());
    let own = QUERIES.iter().map(|(name, sql)| (*name, sql.to_string()));
    let shared = workload.queries().iter().map(|query| (query.name, query.sql()));
    println!("| query | DataFusion | pao | ratio |\n|---|--:|--:|--:|");
    let mut ratios = Vec::new();
    for (name, sql) in own.chain(shared) {
        let (mut theirs, mut ours) = (Duration::MAX, Duration::MAX);
        for _ in 0..RUNS {
            let start = Instant::now();
            let expected = plain(&context, &sql).await?;
            theirs = theirs.min(start.elapsed());
            // No price is given, so timing the functions is part of the run.
            let start = Instant::now();
            let (rows, _) = planned(&context, &Planner::default(), &sql).await?;
            ours = ours.min(start.elapsed());
            ensure!(rows == expected, "{name} gives other rows than plain DataFusion");
        }
        let ratio = ours.div_duration_f64(theirs);
        println!("| {name} | {} ms | {} ms | {ratio:.2} |", theirs.as_millis(), ours.as_millis());
        ratios.push(ratio);
    }
    println!("| **geometric mean** | | | {:.2} |", geometric_mean(&ratios));
    Ok(())
}

/// Keeps seven numbers in eight.
fn mostly() -> ScalarUDF {
    let evaluate = |arguments: &[ColumnarValue]| {
        let numbers = arguments[0].to_array(1)?;
        let keep = |n: i64| n.wrapping_mul(0x2545_f491_4f6c_dd1d) >> 61 != 0;
        let answers = BooleanArray::from_unary(numbers.as_primitive::<Int64Type>(), keep);
        Ok(ColumnarValue::Array(Arc::new(answers)))
    };
    let (takes, gives) = (vec![DataType::Int64], DataType::Boolean);
    create_udf("mostly", takes, gives, Volatility::Immutable, Arc::new(evaluate))
}
