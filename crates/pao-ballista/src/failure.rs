//! A query's own errors, carried whole through Ballista, which would turn them into debug dumps.
//! The planner needs their kinds: after a row's fault it tries another order, and after a lack of
//! memory other joins.

use ballista_core::error::BallistaError;
use base64::prelude::{BASE64_STANDARD, Engine};
use datafusion::common::DataFusionError::{
    self, ArrowError, Execution, External, Internal, NotImplemented, ResourcesExhausted,
};

const MARK: &str = "pao-failure:";

/// Ballista's own errors stay as they are, since it recovers from some.
pub(crate) fn pack(error: DataFusionError, executor: &str) -> DataFusionError {
    let root = error.find_root();
    let (kind, message) = match root {
        External(cause) if cause.is::<BallistaError>() => return error,
        Execution(message) if message.contains(MARK) => return error,
        ArrowError(..) | Execution(_) => ("row", root.message().into_owned()),
        ResourcesExhausted(why) => ("memory", format!("on the executor at {executor}: {why}")),
        NotImplemented(what) => ("unsupported", what.clone()),
        Internal(why) => ("internal", why.clone()),
        External(cause) => {
            let causes =
                std::iter::successors(Some(&**cause as &dyn std::error::Error), |e| e.source());
            let causes = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
            ("other", format!("on the executor at {executor}: {causes}"))
        }
        other => ("other", format!("on the executor at {executor}: {}", other.message())),
    };
    Execution(format!("{MARK}{kind}:{}:", BASE64_STANDARD.encode(message)))
}

/// The error inside the message of a failed job, unless the fault was the cluster's.
pub(crate) fn unpack(message: &str) -> Option<DataFusionError> {
    let mut parts = message.split_once(MARK)?.1.split(':');
    let (kind, text) = (parts.next()?, BASE64_STANDARD.decode(parts.next()?).ok()?);
    let text = String::from_utf8(text).ok()?;
    Some(match kind {
        "row" => Execution(text),
        "memory" => ResourcesExhausted(text),
        "unsupported" => NotImplemented(text),
        "internal" => Internal(text),
        _ => External(text.into()),
    })
}
