//! The tables of the workload: their columns and keys, for each engine.

use datafusion::arrow::datatypes::{DataType, Field, Schema, TimeUnit};

use Type::{Date, Double, Integer, Money, Text, Timestamp};

/// A table of TPC-H or of nycflights13.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) name: &'static str,
    /// Empty where the data have none.
    pub(crate) primary_key: &'static [&'static str],
    /// The column lists that refer to other tables.
    pub(crate) foreign_keys: &'static [&'static [&'static str]],
    pub(super) dataset: Dataset,
    columns: &'static [(&'static str, Type)],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dataset {
    Tpch,
    Flights,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Integer,
    Double,
    Money,
    Text,
    Date,
    Timestamp,
}

impl Table {
    /// The statement that creates the table in PostgreSQL or DuckDB, without keys.
    pub(crate) fn create_sql(&self) -> String {
        let columns: Vec<_> =
            self.columns.iter().map(|(name, kind)| format!("\"{name}\" {}", kind.sql())).collect();
        format!("CREATE TABLE {} ({})", self.name, columns.join(", "))
    }

    /// The statements that index the table's keys in PostgreSQL.
    pub(crate) fn index_sql(&self) -> Vec<String> {
        let name = self.name;
        let primary = (!self.primary_key.is_empty()).then(|| {
            format!("ALTER TABLE {name} ADD PRIMARY KEY ({})", self.primary_key.join(", "))
        });
        let foreign = self
            .foreign_keys
            .iter()
            .map(|key| format!("CREATE INDEX ON {name} ({})", key.join(", ")));
        primary.into_iter().chain(foreign).collect()
    }

    pub(super) fn schema(&self) -> Schema {
        let fields = self.columns.iter().map(|(name, kind)| Field::new(*name, kind.arrow(), true));
        Schema::new(fields.collect::<Vec<_>>())
    }
}

impl Type {
    pub(super) fn sql(self) -> &'static str {
        match self {
            Integer => "bigint",
            Double => "double precision",
            Money => "decimal(15, 2)",
            Text => "text",
            Date => "date",
            Timestamp => "timestamp",
        }
    }

    pub(super) fn arrow(self) -> DataType {
        match self {
            Integer => DataType::Int64,
            Double => DataType::Float64,
            Money => DataType::Decimal128(15, 2),
            Text => DataType::Utf8,
            Date => DataType::Date32,
            Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        }
    }
}

#[rustfmt::skip]
pub(super) const TABLES: &[Table] = &[
    Table {
        name: "region",
        dataset: Dataset::Tpch,
        primary_key: &["r_regionkey"],
        foreign_keys: &[],
        columns: &[
            ("r_regionkey", Integer), ("r_name", Text), ("r_comment", Text),
        ],
    },
    Table {
        name: "nation",
        dataset: Dataset::Tpch,
        primary_key: &["n_nationkey"],
        foreign_keys: &[&["n_regionkey"]],
        columns: &[
            ("n_nationkey", Integer), ("n_name", Text), ("n_regionkey", Integer),
            ("n_comment", Text),
        ],
    },
    Table {
        name: "part",
        dataset: Dataset::Tpch,
        primary_key: &["p_partkey"],
        foreign_keys: &[],
        columns: &[
            ("p_partkey", Integer), ("p_name", Text), ("p_mfgr", Text), ("p_brand", Text),
            ("p_type", Text), ("p_size", Integer), ("p_container", Text),
            ("p_retailprice", Money), ("p_comment", Text),
        ],
    },
    Table {
        name: "supplier",
        dataset: Dataset::Tpch,
        primary_key: &["s_suppkey"],
        foreign_keys: &[&["s_nationkey"]],
        columns: &[
            ("s_suppkey", Integer), ("s_name", Text), ("s_address", Text),
            ("s_nationkey", Integer), ("s_phone", Text), ("s_acctbal", Money),
            ("s_comment", Text),
        ],
    },
    Table {
        name: "partsupp",
        dataset: Dataset::Tpch,
        primary_key: &["ps_partkey", "ps_suppkey"],
        foreign_keys: &[&["ps_suppkey"]],
        columns: &[
            ("ps_partkey", Integer), ("ps_suppkey", Integer), ("ps_availqty", Integer),
            ("ps_supplycost", Money), ("ps_comment", Text),
        ],
    },
    Table {
        name: "customer",
        dataset: Dataset::Tpch,
        primary_key: &["c_custkey"],
        foreign_keys: &[&["c_nationkey"]],
        columns: &[
            ("c_custkey", Integer), ("c_name", Text), ("c_address", Text),
            ("c_nationkey", Integer), ("c_phone", Text), ("c_acctbal", Money),
            ("c_mktsegment", Text), ("c_comment", Text),
        ],
    },
    Table {
        name: "orders",
        dataset: Dataset::Tpch,
        primary_key: &["o_orderkey"],
        foreign_keys: &[&["o_custkey"]],
        columns: &[
            ("o_orderkey", Integer), ("o_custkey", Integer), ("o_orderstatus", Text),
            ("o_totalprice", Money), ("o_orderdate", Date), ("o_orderpriority", Text),
            ("o_clerk", Text), ("o_shippriority", Integer), ("o_comment", Text),
        ],
    },
    Table {
        name: "lineitem",
        dataset: Dataset::Tpch,
        primary_key: &["l_orderkey", "l_linenumber"],
        foreign_keys: &[&["l_partkey", "l_suppkey"], &["l_suppkey"]],
        columns: &[
            ("l_orderkey", Integer), ("l_partkey", Integer), ("l_suppkey", Integer),
            ("l_linenumber", Integer), ("l_quantity", Money), ("l_extendedprice", Money),
            ("l_discount", Money), ("l_tax", Money), ("l_returnflag", Text),
            ("l_linestatus", Text), ("l_shipdate", Date), ("l_commitdate", Date),
            ("l_receiptdate", Date), ("l_shipinstruct", Text), ("l_shipmode", Text),
            ("l_comment", Text),
        ],
    },
    Table {
        name: "airlines",
        dataset: Dataset::Flights,
        primary_key: &["carrier"],
        foreign_keys: &[],
        columns: &[
            ("carrier", Text), ("name", Text),
        ],
    },
    Table {
        name: "airports",
        dataset: Dataset::Flights,
        primary_key: &["faa"],
        foreign_keys: &[],
        columns: &[
            ("faa", Text), ("name", Text), ("lat", Double), ("lon", Double), ("alt", Integer),
            ("tz", Integer), ("dst", Text), ("tzone", Text),
        ],
    },
    Table {
        name: "planes",
        dataset: Dataset::Flights,
        primary_key: &["tailnum"],
        foreign_keys: &[],
        columns: &[
            ("tailnum", Text), ("year", Integer), ("type", Text), ("manufacturer", Text),
            ("model", Text), ("engines", Integer), ("seats", Integer), ("speed", Integer),
            ("engine", Text),
        ],
    },
    Table {
        name: "weather",
        dataset: Dataset::Flights,
        primary_key: &["origin", "time_hour"],
        foreign_keys: &[],
        columns: &[
            ("origin", Text), ("year", Integer), ("month", Integer), ("day", Integer),
            ("hour", Integer), ("temp", Double), ("dewp", Double), ("humid", Double),
            ("wind_dir", Integer), ("wind_speed", Double), ("wind_gust", Double),
            ("precip", Double), ("pressure", Double), ("visib", Double), ("time_hour", Timestamp),
        ],
    },
    Table {
        name: "flights",
        dataset: Dataset::Flights,
        primary_key: &[],
        foreign_keys: &[&["carrier"], &["tailnum"], &["dest"], &["origin", "time_hour"]],
        columns: &[
            ("year", Integer), ("month", Integer), ("day", Integer), ("dep_time", Integer),
            ("sched_dep_time", Integer), ("dep_delay", Integer), ("arr_time", Integer),
            ("sched_arr_time", Integer), ("arr_delay", Integer), ("carrier", Text),
            ("flight", Integer), ("tailnum", Text), ("origin", Text), ("dest", Text),
            ("air_time", Integer), ("distance", Integer), ("hour", Integer), ("minute", Integer),
            ("time_hour", Timestamp),
        ],
    },
];
