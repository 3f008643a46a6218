//! DuckDB's functions, written in terms of DataFusion's.
//!
//! A function of the user's goes before any of these, and these go before DataFusion's. In a body,
//! `$1` is the first argument. A call that no macro fits is left to DataFusion.

use datafusion::arrow::datatypes::DataType;

use super::bound::Bound;
use super::types;

/// What an argument must be for a macro to fit.
#[derive(Clone, Copy)]
enum Is {
    Any,
    Text,
    NoText,
    Truth,
    Whole,
    Float,
    Date,
    /// A date, or a timestamp without a zone.
    Moment,
    Zoned,
    /// The difference of two timestamps.
    Duration,
    /// Not the same for all rows.
    Varying,
    List,
    Map,
    /// One of these constant texts, in any case, with or without a plural s.
    Part(&'static str),
}

use Is::*;

/// Other names of DataFusion's functions, or of macros.
const SYNONYMS: &[(&str, &str)] = &[
    ("argmax max_by", "arg_max"),
    ("argmin min_by", "arg_min"),
    ("arbitrary", "first"),
    ("approx_count_distinct", "approx_distinct"),
    ("countif", "count_if"),
    ("datediff", "date_diff"),
    ("dateadd", "date_add"),
    ("datesub", "date_sub"),
    ("fsum kahan_sum sumkahan", "sum"),
    ("favg", "avg"),
    ("json_extract_path", "json_extract"),
    ("json_extract_path_text", "json_extract_string"),
    ("list_dot_product list_inner_product array_dot_product array_inner_product", "inner_product"),
    ("list_cosine_distance array_cosine_distance", "cosine_distance"),
    ("array_cosine_similarity", "list_cosine_similarity"),
    ("editdist3", "levenshtein"),
    ("gen_random_uuid", "uuid"),
    ("get_current_timestamp", "now"),
    ("group_concat listagg", "string_agg"),
    ("lcase", "lower"),
    ("ucase", "upper"),
    ("list", "array_agg"),
    ("list_value list_pack array_value", "make_array"),
    ("list_apply apply array_apply", "array_transform"),
    ("filter", "array_filter"),
    ("array_contains list_has", "list_contains"),
    ("list_min", "array_min"),
    ("list_to_string", "array_to_string"),
    ("ord unicode", "ascii"),
    ("prefix", "starts_with"),
    ("suffix", "ends_with"),
    ("quantile percentile_disc", "quantile_disc"),
    ("regexp_matches", "regexp_like"),
    ("str_split split string_split", "string_to_array"),
    ("str_split_regex string_split_regex", "regexp_split_to_array"),
    ("variance", "var_samp"),
    ("week", "weekofyear"),
    ("weekday", "dayofweek"),
    ("dayofmonth", "day"),
];

type Macro = (&'static str, &'static [Is], &'static str);

/// The first that fits a call is taken.
#[rustfmt::skip]
const SCALARS: &[Macro] = &[
    // Dates and times
    ("year", &[Any], "CAST(date_part('year', $1) AS BIGINT)"),
    ("quarter", &[Any], "CAST(date_part('quarter', $1) AS BIGINT)"),
    ("month", &[Any], "CAST(date_part('month', $1) AS BIGINT)"),
    ("day", &[Any], "CAST(date_part('day', $1) AS BIGINT)"),
    ("hour", &[Any], "CAST(date_part('hour', $1) AS BIGINT)"),
    ("minute", &[Any], "CAST(date_part('minute', $1) AS BIGINT)"),
    ("second", &[Any], "CAST(date_part('second', $1) AS BIGINT)"),
    ("millisecond", &[Any], "CAST(date_part('millisecond', $1) AS BIGINT)"),
    ("microsecond", &[Any], "CAST(date_part('microsecond', $1) AS BIGINT)"),
    ("weekofyear", &[Any], "CAST(date_part('week', $1) AS BIGINT)"),
    ("dayofweek", &[Any], "CAST(date_part('dow', $1) AS BIGINT)"),
    ("dayofyear", &[Any], "CAST(date_part('doy', $1) AS BIGINT)"),
    ("isodow", &[Any], "(dayofweek($1) + 6) % 7 + 1"),
    ("isoyear", &[Any], "CAST(to_char($1, '%G') AS BIGINT)"),
    ("yearweek", &[Any], "isoyear($1) * 100 + weekofyear($1)"),
    ("decade", &[Any], "year($1) / 10"),
    ("century", &[Any], "(year($1) + 99) / 100"),
    ("dayname", &[Any], "to_char($1, '%A')"),
    ("monthname", &[Any], "to_char($1, '%B')"),
    ("date_part", &[Part("epoch"), Duration], "pao_micros($2) / 1e6"),
    ("date_part", &[Part("hour"), Duration], "pao_micros($2) / 3600000000 % 24"),
    ("date_part", &[Part("minute"), Duration], "pao_micros($2) / 60000000 % 60"),
    ("date_part", &[Part("second"), Duration], "pao_micros($2) / 1000000 % 60"),
    ("date_part", &[Part("dayofweek weekday"), Any], "dayofweek($2)"),
    ("date_part", &[Part("dayofyear"), Any], "dayofyear($2)"),
    ("date_part", &[Part("dayofmonth"), Any], "day($2)"),
    ("date_part", &[Part("weekofyear"), Any], "weekofyear($2)"),
    ("date_part", &[Part("isodow"), Any], "isodow($2)"),
    ("date_part", &[Part("yearweek"), Any], "yearweek($2)"),
    ("date_part", &[Part("decade"), Any], "decade($2)"),
    ("date_part", &[Part("century"), Any], "century($2)"),
    ("epoch", &[Any], "date_part('epoch', $1)"),
    ("epoch_ms", &[Whole], "to_timestamp_millis($1)"),
    ("epoch_ms", &[Any], "epoch_us($1) / 1000"),
    ("epoch_us", &[Any], "CAST(CAST($1 AS DATETIME) AS BIGINT)"),
    ("epoch_ns", &[Any], "CAST(to_timestamp_nanos($1) AS BIGINT)"),
    ("age", &[Any], "pao_age(current_date, $1)"),
    ("age", &[Any, Any], "pao_age($1, $2)"),
    ("days_in_month", &[Any], "day(last_day($1))"),
    ("date", &[Any], "CAST($1 AS DATE)"),
    ("last_day", &[Any], "CAST(date_trunc('month', CAST($1 AS DATETIME)) + INTERVAL '1 month' - INTERVAL '1 day' AS DATE)"),
    ("strftime", &[Text, Date], "strftime($2, $1)"),
    ("strftime", &[Zoned, Any], "to_char($1, pao_time_format($2))"),
    ("strftime", &[Any, Any], "to_char(CAST($1 AS DATETIME), pao_time_format($2))"),
    ("pao_time_format", &[Any], "replace(replace(replace(replace(replace($1, '%f', '%6f'), '%g', '%3f'), '%n', '%9f'), '%c', '%F %T'), '%x', '%F')"),
    ("strptime", &[Any, List], "coalesce(try_strptime($1, $2), strptime($1, $2[1]))"),
    ("try_strptime", &[Any, List], "array_compact(array_transform($2, lambda pao_form: try_strptime($1, pao_form)))[1]"),
    ("make_timestamp", &[Whole], "to_timestamp_micros($1)"),
    ("make_timestamp", &[Any; 6], "CAST(make_date($1, $2, $3) AS DATETIME) + to_seconds($4 * 3600 + $5 * 60 + $6)"),
    ("time_bucket", &[Any, Date], "CAST(time_bucket($1, CAST($2 AS DATETIME)) AS DATE)"),
    ("time_bucket", &[Any, Any], "date_bin($1, $2, CASE WHEN date_part('month', $1) + date_part('year', $1) = 0 THEN TIMESTAMP '2000-01-03' ELSE TIMESTAMP '2000-01-01' END)"),
    ("date_add", &[Any, Any], "$1 + $2"),
    ("date_diff", &[Part("year"), Any, Any], "year($3) - year($2)"),
    ("date_diff", &[Part("quarter"), Any, Any], "(year($3) - year($2)) * 4 + quarter($3) - quarter($2)"),
    ("date_diff", &[Part("month"), Any, Any], "(year($3) - year($2)) * 12 + month($3) - month($2)"),
    ("date_diff", &[Part("week"), Any, Any], "date_diff('day', $2, $3) / 7"),
    ("date_diff", &[Part("day"), Any, Any], "CAST(CAST(CAST($3 AS DATE) AS INT) - CAST(CAST($2 AS DATE) AS INT) AS BIGINT)"),
    ("date_diff", &[Part("hour"), Any, Any], "CAST(floor(epoch_us($3) / 3600e6) - floor(epoch_us($2) / 3600e6) AS BIGINT)"),
    ("date_diff", &[Part("minute"), Any, Any], "CAST(floor(epoch_us($3) / 60e6) - floor(epoch_us($2) / 60e6) AS BIGINT)"),
    ("date_diff", &[Part("second"), Any, Any], "CAST(floor(epoch_us($3) / 1e6) - floor(epoch_us($2) / 1e6) AS BIGINT)"),
    ("date_diff", &[Part("millisecond"), Any, Any], "epoch_ms($3) - epoch_ms($2)"),
    ("date_diff", &[Part("microsecond"), Any, Any], "epoch_us($3) - epoch_us($2)"),
    ("date_sub", &[Part("year"), Any, Any], "pao_whole_months($3, $2) / 12"),
    ("date_sub", &[Part("quarter"), Any, Any], "pao_whole_months($3, $2) / 3"),
    ("date_sub", &[Part("month"), Any, Any], "pao_whole_months($3, $2)"),
    ("date_sub", &[Part("week"), Any, Any], "date_sub('second', $2, $3) / 604800"),
    ("date_sub", &[Part("day"), Any, Any], "date_sub('second', $2, $3) / 86400"),
    ("date_sub", &[Part("hour"), Any, Any], "date_sub('second', $2, $3) / 3600"),
    ("date_sub", &[Part("minute"), Any, Any], "date_sub('second', $2, $3) / 60"),
    ("date_sub", &[Part("second"), Any, Any], "(epoch_us($3) - epoch_us($2)) / 1000000"),
    ("to_years", &[Any], "INTERVAL ($1) YEAR"),
    ("to_months", &[Any], "INTERVAL ($1) MONTH"),
    ("to_weeks", &[Any], "INTERVAL ($1) WEEK"),
    ("to_days", &[Any], "INTERVAL ($1) DAY"),
    ("to_hours", &[Any], "INTERVAL ($1) HOUR"),
    ("to_minutes", &[Any], "INTERVAL ($1) MINUTE"),
    ("to_seconds", &[Any], "INTERVAL ($1) SECOND"),
    // Text and hashes
    ("len", &[List], "length($1)"),
    ("len", &[Any], "CAST(length($1) AS BIGINT)"),
    ("length", &[List], "CAST(array_length($1) AS BIGINT)"),
    ("strlen", &[Any], "CAST(octet_length($1) AS BIGINT)"),
    ("contains", &[List, Any], "list_contains($1, $2)"),
    ("list_contains", &[Any, Any], "CASE WHEN $1 IS NOT NULL AND $2 IS NOT NULL THEN array_has($1, $2) IS TRUE END"),
    ("contains", &[Map, Any], "map_contains($1, $2)"),
    ("string_to_array", &[Any, Part("")], "string_to_array($1, NULL)"),
    ("regexp_extract", &[Any, Any], "regexp_extract($1, $2, 0)"),
    ("regexp_extract", &[Any, Any, Any, Any], "regexp_extract($1, '(?' || $4 || ')' || $2, $3)"),
    ("regexp_extract_all", &[Any, Any], "regexp_extract_all($1, $2, 0)"),
    ("regexp_full_match", &[Any, Any], "regexp_like($1, '^(?:' || $2 || ')$')"),
    ("array_slice", &[Text, Any, Any], "left(substr($1, greatest(CASE WHEN $2 < 0 THEN len($1) + $2 + 1 ELSE $2 END, 1)), greatest(CASE WHEN $3 < 0 THEN len($1) + $3 + 1 ELSE $3 END - greatest(CASE WHEN $2 < 0 THEN len($1) + $2 + 1 ELSE $2 END, 1) + 1, 0))"),
    ("sha256", &[Any], "encode(digest($1, 'sha256'), 'hex')"),
    ("hex", &[Whole], "upper(to_hex($1))"),
    ("hex", &[Any], "upper(encode($1, 'hex'))"),
    ("unhex", &[Any], "decode($1, 'hex')"),
    ("base64", &[Any], "encode($1, 'base64pad')"),
    ("to_base64", &[Any], "base64($1)"),
    ("from_base64", &[Any], "decode($1, 'base64')"),
    // Numbers and conditions
    ("if", &[Any, Any, Any], "CASE WHEN $1 THEN $2 ELSE $3 END"),
    ("sign", &[Any], "CAST(signum($1) AS TINYINT)"),
    ("mod", &[Any, Any], "$1 % $2"),
    ("fmod", &[Any, Any], "$1 - $2 * floor(CAST($1 AS DOUBLE) / $2)"),
    ("ceiling", &[Any], "ceil($1)"),
    ("isinf", &[Any], "abs(CAST($1 AS DOUBLE)) = CAST('inf' AS DOUBLE)"),
    ("isfinite", &[Any], "NOT (isinf($1) OR isnan(CAST($1 AS DOUBLE)))"),
    ("xor", &[Any, Any], "$1 ^ $2"),
    // Lists, structs and maps
    ("list_unique", &[List], "len(array_distinct(array_compact($1)))"),
    ("list_count", &[List], "len(array_compact($1))"),
    ("list_reverse_sort", &[List], "array_sort($1, 'DESC', 'NULLS LAST')"),
    ("list_sort", &[List], "array_sort($1, 'ASC', 'NULLS LAST')"),
    ("list_sort", &[List, Any], "array_sort($1, $2, 'NULLS LAST')"),
    ("array_sort", &[List], "list_sort($1)"),
    ("array_sort", &[List, Any], "list_sort($1, $2)"),
    ("list_cosine_similarity", &[List, List], "1 - cosine_distance($1, $2)"),
    ("list_aggregate", &[List, Part("string_agg"), Any], "CASE WHEN list_count($1) > 0 THEN array_to_string($1, $3) END"),
    ("generate_subscripts", &[List, Whole], "unnest(generate_series(1, len($1)))"),
    ("pao_between_items", &[List, Any], "$1[CAST(floor($2) AS BIGINT) + 1] * (1 - $2 % 1) + $1[CAST(ceil($2) AS BIGINT) + 1] * ($2 % 1)"),
    ("list_distinct", &[List], "array_distinct(array_compact($1))"),
    ("list_first", &[List], "array_element($1, 1)"),
    ("list_last", &[List], "array_element($1, -1)"),
    ("list_aggregate", &[List, Part("sum")], "array_sum($1)"),
    ("list_aggregate", &[List, Part("avg")], "array_avg($1)"),
    ("list_aggregate", &[List, Part("min")], "array_min($1)"),
    ("list_aggregate", &[List, Part("max")], "array_max($1)"),
    ("list_aggregate", &[List, Part("count")], "list_count($1)"),
    ("struct_extract", &[Any, Any], "($1)[$2]"),
    ("map_contains", &[Map, Any], "array_has(map_keys($1), $2)"),
];

/// Each aggregate or window function in a body gets the `DISTINCT`, `ORDER BY`, `FILTER` and `OVER` of the call.
#[rustfmt::skip]
const AGGREGATES: &[Macro] = &[
    ("count_if", &[Any], "sum(CAST(CAST($1 AS BOOLEAN) AS INT))"),
    ("count_star", &[], "count(*)"),
    ("sum", &[Truth], "sum(CAST($1 AS INT))"),
    ("first", &[Any], "first_value($1)"),
    ("last", &[Any], "last_value($1)"),
    ("arg_max", &[Any, Any], "first_value($1 ORDER BY $2 DESC) FILTER (WHERE $1 IS NOT NULL AND $2 IS NOT NULL)"),
    ("arg_min", &[Any, Any], "first_value($1 ORDER BY $2) FILTER (WHERE $1 IS NOT NULL AND $2 IS NOT NULL)"),
    ("string_agg", &[Any], "string_agg($1, ',')"),
    ("string_agg", &[NoText, Any], "string_agg(CAST($1 AS VARCHAR), $2)"),
    ("median", &[Whole], "median(CAST($1 AS DOUBLE))"),
    ("median", &[Moment], "make_timestamp(CAST(round(median(epoch_us($1))) AS BIGINT))"),
    ("median", &[Text], "array_element(list_sort(array_compact(array_agg($1))), (count($1) + 1) / 2)"),
    ("avg", &[Moment], "make_timestamp(CAST(sum(CAST(epoch_us($1) AS HUGEINT)) / nullif(count($1), 0) AS BIGINT))"),
    ("approx_distinct", &[Float], "count(DISTINCT $1)"),
    ("weighted_avg", &[Any, Any], "sum(CAST($1 AS DOUBLE) * $2) / sum(if($1 IS NULL, NULL, $2))"),
    ("quantile_cont", &[Any, List], "array_transform($2, lambda pao_q: pao_between_items(list_sort(array_compact(array_agg($1))), pao_q * (count($1) - 1)))"),
    ("quantile_disc", &[Any, List], "array_transform($2, lambda pao_q: array_element(list_sort(array_compact(array_agg($1))), greatest(CAST(ceil(count($1) * pao_q) AS BIGINT), 1)))"),
    ("quantile_disc", &[Any, Any], "array_element(list_sort(array_compact(array_agg($1))), greatest(CAST(ceil(count($1) * $2) AS BIGINT), 1))"),
    ("approx_quantile", &[Any, Any], "approx_percentile_cont($1, $2)"),
    ("product", &[Any], "array_product(array_compact(array_agg(CAST($1 AS DOUBLE))))"),
    ("geomean", &[Any], "exp(avg(ln($1)))"),
    ("lag", &[Any, Any, Varying], "CASE WHEN lag(true, $2) THEN lag($1, $2) ELSE $3 END"),
    ("lead", &[Any, Any, Varying], "CASE WHEN lead(true, $2) THEN lead($1, $2) ELSE $3 END"),
    ("mode", &[Any], "array_element(array_agg($1), pao_most_common(array_agg($1)))"),
];

pub(super) fn synonym(name: &str) -> Option<&'static str> {
    let has = |(others, _): &&(&str, &str)| others.split(' ').any(|other| other == name);
    SYNONYMS.iter().find(has).map(|(_, known)| *known)
}

pub(super) fn has(name: &str) -> bool {
    SCALARS.iter().chain(AGGREGATES).any(|(own, ..)| *own == name)
}

pub(super) fn is_aggregate(name: &str) -> bool {
    AGGREGATES.iter().any(|(own, ..)| *own == name)
}

pub(super) fn body(name: &str, arguments: &[Bound]) -> Option<&'static str> {
    let fits = |(own, parameters, _): &&Macro| {
        *own == name
            && parameters.len() == arguments.len()
            && parameters
                .iter()
                .zip(arguments)
                .all(|(parameter, argument)| parameter.fits(argument))
    };
    SCALARS.iter().chain(AGGREGATES).find(fits).map(|(.., body)| *body)
}

impl Is {
    fn fits(self, argument: &Bound) -> bool {
        let data_type = match &argument.data_type {
            DataType::Dictionary(_, values) => values,
            other => other,
        };
        match self {
            Any => true,
            Text => data_type.is_string(),
            NoText => !data_type.is_string(),
            Truth => *data_type == DataType::Boolean,
            Whole => data_type.is_integer(),
            Float => data_type.is_floating(),
            Moment => Date.fits(argument) || matches!(data_type, DataType::Timestamp(_, None)),
            Zoned => matches!(data_type, DataType::Timestamp(_, Some(_))),
            Duration => matches!(data_type, DataType::Duration(_)),
            Varying => argument.expr.any_column_refs() || argument.expr.contains_outer(),
            Date => matches!(data_type, DataType::Date32 | DataType::Date64),
            List => types::item(data_type).is_some(),
            Map => matches!(data_type, DataType::Map(..)),
            Part(names) => argument.as_text().is_some_and(|text| {
                let text = text.to_lowercase();
                names.split(' ').any(|name| {
                    text == name || name.len() > 1 && text.strip_suffix('s') == Some(name)
                })
            }),
        }
    }
}
