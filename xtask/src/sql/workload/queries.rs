//! The queries of the workload, in SQL that DataFusion, DuckDB and PostgreSQL all accept.

use super::functions::*;
use super::tables::Dataset::{self, Flights, Tpch};

/// One block of inner joins, cheap filters and calls.
#[derive(Debug)]
pub(crate) struct Query {
    pub(crate) name: &'static str,
    /// What makes the query hard, or easy.
    pub(crate) about: &'static str,
    pub(super) dataset: Dataset,
    /// The functions with their arguments, in written order.
    pub(super) calls: &'static [(&'static Function, &'static [&'static str])],
    select: &'static str,
    from: &'static str,
    filters: &'static [&'static str],
    group_by: Option<&'static str>,
}

impl Query {
    pub(crate) fn sql(&self) -> String {
        let calls =
            self.calls.iter().map(|(f, arguments)| format!("{}({})", f.name, arguments.join(", ")));
        let sql = self.block(self.select, calls);
        match self.group_by {
            Some(keys) => format!("{sql} GROUP BY {keys}"),
            None => sql,
        }
    }

    /// The functions called, in written order.
    pub(crate) fn functions(&self) -> impl Iterator<Item = &'static Function> {
        self.calls.iter().map(|(function, _)| *function)
    }

    /// A query for the arguments of all calls, on the rows that pass the joins and cheap filters.
    pub(super) fn arguments_sql(&self) -> String {
        let arguments = self.calls.iter().flat_map(|(_, arguments)| arguments.iter());
        let columns: Vec<_> = arguments.enumerate().map(|(n, a)| format!("{a} AS a{n}")).collect();
        self.block(&columns.join(", "), std::iter::empty())
    }

    fn block(&self, select: &str, calls: impl Iterator<Item = String>) -> String {
        let conditions: Vec<_> = self.filters.iter().map(|f| f.to_string()).chain(calls).collect();
        let keyword = if conditions.is_empty() { "" } else { " WHERE " };
        format!("SELECT {select} FROM {}{keyword}{}", self.from, conditions.join(" AND "))
    }
}

pub(super) const QUERIES: &[Query] = &[
    Query {
        name: "fraud",
        about: "three functions on one table, the most selective last",
        dataset: Tpch,
        select: "o_orderkey, o_clerk",
        from: "orders",
        filters: &["o_orderdate >= DATE '1995-01-01'", "o_orderdate < DATE '1997-01-01'"],
        calls: &[
            (IS_ENGLISH, &["o_comment"]),
            (ASKS_FAVOUR, &["o_comment"]),
            (LOOKS_FRAUDULENT, &["o_custkey", "o_clerk"]),
        ],
        group_by: None,
    },
    Query {
        name: "lawsuits",
        about: "the most selective function is by far the costliest",
        dataset: Tpch,
        select: "o_orderpriority, count(*) AS orders",
        from: "orders",
        filters: &["o_orderstatus = 'F'"],
        calls: &[
            (THREATENS_SUIT, &["o_comment"]),
            (IS_COMPLAINT, &["o_comment"]),
            (SOUNDS_ANGRY, &["o_comment"]),
        ],
        group_by: Some("o_orderpriority"),
    },
    Query {
        name: "triage",
        about: "a cascade from cheap to expensive, as a careful person writes it",
        dataset: Tpch,
        select: "l_orderkey, l_linenumber",
        from: "lineitem",
        filters: &["l_returnflag = 'R'", "l_shipmode = 'AIR'"],
        calls: &[
            (SOUNDS_ANGRY, &["l_comment"]),
            (REPORTS_DAMAGE, &["l_comment"]),
            (THREATENS_SUIT, &["l_comment"]),
        ],
        group_by: None,
    },
    Query {
        name: "damage",
        about: "functions on the largest table, under joins that keep under 1% of it",
        dataset: Tpch,
        select: "c_name, l_orderkey, l_linenumber",
        from: "lineitem JOIN orders ON l_orderkey = o_orderkey \
               JOIN customer ON o_custkey = c_custkey JOIN nation ON c_nationkey = n_nationkey",
        filters: &["n_name = 'GERMANY'", "c_mktsegment = 'BUILDING'"],
        calls: &[(IS_ENGLISH, &["l_comment"]), (REPORTS_DAMAGE, &["l_comment"])],
        group_by: None,
    },
    Query {
        name: "hazards",
        about: "a 1% function under a join that multiplies its rows by 30",
        dataset: Tpch,
        select: "p_brand, count(*) AS shipments",
        from: "part JOIN lineitem ON p_partkey = l_partkey",
        filters: &[],
        calls: &[(IS_HAZARDOUS, &["p_name"]), (REPORTS_DAMAGE, &["l_comment"])],
        group_by: Some("p_brand"),
    },
    Query {
        name: "sanctions",
        about: "functions on both sides of a join",
        dataset: Tpch,
        select: "c_name, o_orderkey",
        from: "orders JOIN customer ON o_custkey = c_custkey",
        filters: &["o_orderdate >= DATE '1994-01-01'"],
        calls: &[
            (IS_COMPLAINT, &["o_comment"]),
            (IS_CREDITWORTHY, &["c_custkey"]),
            (IS_SANCTIONED, &["c_name", "c_address"]),
        ],
        group_by: None,
    },
    Query {
        name: "customs",
        about: "the costliest function has 28 distinct arguments",
        dataset: Tpch,
        select: "l_shipmode, count(*) AS shipments",
        from: "lineitem",
        filters: &["l_shipdate >= DATE '1997-01-01'"],
        calls: &[
            (REPORTS_DAMAGE, &["l_comment"]),
            (NEEDS_CUSTOMS, &["l_shipmode", "l_shipinstruct"]),
        ],
        group_by: Some("l_shipmode"),
    },
    Query {
        name: "sourcing",
        about: "a function over two tables, and others on each of them",
        dataset: Tpch,
        select: "s_name, p_partkey",
        from: "partsupp JOIN part ON ps_partkey = p_partkey JOIN supplier ON ps_suppkey = s_suppkey",
        filters: &["p_size <= 25"],
        calls: &[
            (CAN_MAKE, &["s_comment", "p_name"]),
            (PASSED_AUDIT, &["s_name"]),
            (IS_RECYCLABLE, &["p_type", "p_container"]),
            (IS_METAL, &["p_type"]),
        ],
        group_by: None,
    },
    Query {
        name: "local_trade",
        about: "six tables joined in a cycle, with functions on three",
        dataset: Tpch,
        select: "n_name, count(*) AS shipments",
        from: "lineitem JOIN orders ON l_orderkey = o_orderkey \
               JOIN customer ON o_custkey = c_custkey \
               JOIN supplier ON l_suppkey = s_suppkey AND c_nationkey = s_nationkey \
               JOIN nation ON s_nationkey = n_nationkey JOIN region ON n_regionkey = r_regionkey",
        filters: &["r_name = 'ASIA'"],
        calls: &[
            (IS_CREDITWORTHY, &["c_custkey"]),
            (PASSED_AUDIT, &["s_name"]),
            (IS_COMPLAINT, &["o_comment"]),
        ],
        group_by: Some("n_name"),
    },
    Query {
        name: "affiliates",
        about: "matching pairs of a many-to-many join, after screening one side",
        dataset: Tpch,
        select: "s_name, c_name",
        from: "customer JOIN supplier ON c_nationkey = s_nationkey",
        filters: &["c_acctbal > 5000"],
        calls: &[(IS_SANCTIONED, &["c_name", "c_address"]), (SAME_COMPANY, &["s_name", "c_name"])],
        group_by: None,
    },
    Query {
        name: "refunds",
        about: "correlated functions of real delays, with NULL arguments",
        dataset: Flights,
        select: "f.carrier, count(*) AS flights",
        from: "flights f",
        filters: &["f.distance > 500"],
        calls: &[
            (OWES_REFUND, &["f.carrier", "f.distance", "f.arr_delay"]),
            (MADE_UP_TIME, &["f.dep_delay", "f.arr_delay"]),
            (LEFT_LATE, &["f.dep_delay"]),
        ],
        group_by: Some("f.carrier"),
    },
    Query {
        name: "recalls",
        about: "an expensive function of few, skewed arguments and a cheap one of many",
        dataset: Flights,
        select: "p.model, f.month, f.day, f.flight",
        from: "flights f JOIN planes p ON f.tailnum = p.tailnum",
        filters: &["f.month <= 6"],
        calls: &[
            (HAS_RECALL, &["p.manufacturer", "p.model"]),
            (HAD_INCIDENT, &["f.tailnum", "f.month", "f.day"]),
        ],
        group_by: None,
    },
    Query {
        name: "storms",
        about: "functions on both sides of a join on two columns",
        dataset: Flights,
        select: "f.origin, count(*) AS flights",
        from: "flights f JOIN weather w ON f.origin = w.origin AND f.time_hour = w.time_hour",
        filters: &["w.visib < 10"],
        calls: &[
            (CREW_WAS_RESTED, &["f.carrier", "f.flight", "f.month", "f.day"]),
            (STORM_WARNING, &["w.origin", "w.month", "w.day", "w.hour"]),
            (LEFT_LATE, &["f.dep_delay"]),
        ],
        group_by: Some("f.origin"),
    },
    Query {
        name: "runways",
        about: "a star with four functions, one of them over two of its points",
        dataset: Flights,
        select: "l.name, count(*) AS flights",
        from: "flights f JOIN planes p ON f.tailnum = p.tailnum \
               JOIN airports a ON f.dest = a.faa JOIN airlines l ON f.carrier = l.carrier",
        filters: &["p.seats >= 100", "f.origin = 'JFK'"],
        calls: &[
            (IS_LEASED, &["p.tailnum"]),
            (HAD_INCIDENT, &["f.tailnum", "f.month", "f.day"]),
            (SUITS_RUNWAY, &["p.model", "a.name"]),
            (IS_INTERNATIONAL, &["a.name"]),
        ],
        group_by: Some("l.name"),
    },
    Query {
        name: "turnarounds",
        about: "a self-join of each plane's flights on one day",
        dataset: Flights,
        select: "a.tailnum, a.day, a.flight AS earlier, b.flight AS later",
        from: "flights a JOIN flights b \
               ON a.tailnum = b.tailnum AND a.month = b.month AND a.day = b.day",
        filters: &["a.month >= 10", "a.sched_dep_time < b.sched_dep_time"],
        calls: &[
            (IS_LEASED, &["a.tailnum"]),
            (TIGHT_TURNAROUND, &["a.dest", "a.sched_arr_time", "b.sched_dep_time"]),
            (LEFT_LATE, &["b.dep_delay"]),
        ],
        group_by: None,
    },
    Query {
        name: "mountains",
        about: "one function, under a join that keeps few flights",
        dataset: Flights,
        select: "a.name, f.month, f.day, f.flight",
        from: "flights f JOIN airports a ON f.dest = a.faa",
        filters: &["a.alt > 4000"],
        calls: &[(HAD_INCIDENT, &["f.tailnum", "f.month", "f.day"])],
        group_by: None,
    },
];
