//! One function with one set of constant arguments: its calls, its clock and its price.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use datafusion::arrow::array::{Array, ArrayRef, UInt32Array};
use datafusion::arrow::compute::{concat, take};
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{DataFusionError, Result, ScalarValue, exec_err};
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs, ScalarUDF, Volatility};

use super::memo::{Claim, Key, Lookup, Memo};
use crate::{Function, ROW_TIME, describe, lock};

/// Up to this price, a call costs about as much as remembering its answer or measuring its input.
const CHEAP: f64 = 50.0;
/// A cheap function's answers are remembered for this many calls.
const CHEAP_CALLS_REMEMBERED: u64 = 1 << 16;

/// A count of the calls made for one step of a plan.
pub(crate) type Meter = Option<Arc<AtomicU64>>;

#[derive(Debug)]
pub(crate) struct Callee {
    pub(crate) udf: Arc<ScalarUDF>,
    pub(crate) constants: Vec<Option<ScalarValue>>,
    pub(crate) label: String,
    /// Tells this function's answers from those of others.
    id: usize,
    options: Function,
    memo: Arc<Memo>,
    calls: AtomicU64,
    clock: Mutex<Clock>,
    price: OnceLock<f64>,
    direct: AtomicBool,
}

/// The timings of a callee's batches.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Clock {
    pub(crate) batches: u64,
    pub(crate) last: Duration,
    /// The calls and the time of all batches but the first, which may have paid for start-up.
    /// While that is the only one, they are its own.
    calls: usize,
    time: Duration,
}

impl Clock {
    fn add(&mut self, calls: usize, time: Duration) {
        let earlier = if self.batches > 1 { *self } else { Self::default() };
        let (calls, last, time) = (earlier.calls + calls, time, earlier.time + time);
        *self = Self { batches: self.batches + 1, last, calls, time };
    }

    /// The mean, since a slow function may be quick to answer for NULL or an empty text.
    fn price(&self) -> Option<f64> {
        (self.calls > 0).then(|| self.time.div_duration_f64(ROW_TIME) / self.calls as f64)
    }
}

impl Callee {
    pub(super) fn new(
        id: usize,
        udf: Arc<ScalarUDF>,
        constants: Vec<Option<ScalarValue>>,
        options: Function,
        memo: &Arc<Memo>,
    ) -> Arc<Self> {
        Arc::new(Self {
            label: describe::callee(udf.name(), &constants),
            udf,
            constants,
            id,
            options,
            memo: Arc::clone(memo),
            calls: AtomicU64::new(0),
            clock: Mutex::default(),
            price: OnceLock::new(),
            direct: AtomicBool::new(false),
        })
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    pub(crate) fn clock(&self) -> Clock {
        *lock(&self.clock)
    }

    pub(crate) fn memo(&self) -> &Memo {
        &self.memo
    }

    /// The price, once it is fixed. It never changes after that.
    pub(crate) fn price(&self) -> Option<f64> {
        self.price.get().copied()
    }

    /// Fixes the price as given, as the hooks state it, or as measured so far, if any is known.
    pub(crate) fn settle_price(&self) -> Option<f64> {
        self.price().or_else(|| {
            let measured = self.clock().price().map(round_to_two_digits);
            let stated = || self.options.hooks.as_ref()?.price(&self.constants, measured);
            let valid = |price: &f64| price.is_finite() && *price >= 0.0;
            let price = self.options.cost.or_else(stated).filter(valid).or(measured)?;
            Some(*self.price.get_or_init(|| price))
        })
    }

    pub(crate) fn is_async(&self) -> bool {
        self.udf.as_async().is_some()
    }

    pub(crate) fn has_hooks(&self) -> bool {
        self.options.hooks.is_some()
    }

    /// Whether calls are worth saving, as far as can be told without making one.
    pub(crate) fn is_dear(&self) -> bool {
        let by_kind = self.is_async() || self.has_hooks();
        by_kind || self.price().is_some_and(|price| price > CHEAP)
    }

    /// Whether calling again is as good as remembering. A volatile function may answer otherwise.
    pub(crate) fn is_cheap(&self) -> bool {
        let price = self.price().or(self.clock().price());
        let is_volatile = self.udf.signature().volatility == Volatility::Volatile;
        !self.is_dear() && !is_volatile && price.is_some_and(|price| price <= CHEAP)
    }

    /// Whether answers are no longer remembered. Those of a sampled block always are, as its
    /// certificate counts on that.
    pub(crate) fn is_direct(&self) -> bool {
        self.direct.load(Relaxed)
    }

    pub(crate) fn call_directly(&self) {
        self.direct.store(true, Relaxed);
    }

    /// The answers, if all are remembered.
    pub(super) fn remembered(&self, args: &ScalarFunctionArgs) -> Result<Option<ArrayRef>> {
        self.memo.get(&Key::all(self.id, args)?)
    }

    /// The answers for all rows. Calls are made for the arguments that nobody has asked about,
    /// and unless the caller `may_wait`, for those whose calls are under way too.
    pub(super) async fn answers(
        self: &Arc<Self>,
        args: &ScalarFunctionArgs,
        meter: &Meter,
        may_wait: bool,
    ) -> Result<ArrayRef> {
        let keys = Key::all(self.id, args)?;
        loop {
            let changed = self.memo.changed();
            match self.memo.look_up(&keys, may_wait)? {
                Lookup::Answers(answers) => return Ok(answers),
                Lookup::UnderWay => changed.await,
                Lookup::Missing(claim) => {
                    let args = select(args, claim.rows())?;
                    let call = Arc::clone(self).fulfil(claim, args, meter.clone());
                    if self.is_async() {
                        // Others may wait for these answers, so the call must not depend on
                        // this stream being polled.
                        let joined = SpawnedTask::spawn(call).join_unwind().await;
                        joined.map_err(|error| DataFusionError::ExecutionJoin(error.into()))??;
                    } else {
                        call.await?;
                    }
                }
            }
        }
    }

    /// Calls a sync function on every row.
    pub(super) fn invoke(&self, args: ScalarFunctionArgs, meter: &Meter) -> Result<ColumnarValue> {
        let (rows, start) = (args.number_rows, self.start(args.number_rows, meter)?);
        self.finish(rows, start, self.udf.invoke_with_args(args))
    }

    async fn fulfil(
        self: Arc<Self>,
        claim: Claim,
        args: ScalarFunctionArgs,
        meter: Meter,
    ) -> Result<()> {
        let rows = args.number_rows;
        let Some(udf) = self.udf.as_async() else {
            let answers = self.checked(self.invoke(args, &meter)?, rows)?;
            if meter.is_none() && self.calls() >= CHEAP_CALLS_REMEMBERED && self.is_cheap() {
                self.call_directly();
            }
            return claim.fill(&answers);
        };
        let all: Vec<u32> = (0..rows as u32).collect();
        let mut parts = Vec::new();
        for part in all.chunks(udf.ideal_batch_size().unwrap_or(rows).max(1)) {
            let start = self.start(part.len(), &meter)?;
            let answers = udf.invoke_async_with_args(select(&args, part)?).await;
            parts.push(self.checked(self.finish(part.len(), start, answers)?, part.len())?);
        }
        claim.fill(&concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())?)
    }

    fn start(&self, rows: usize, meter: &Meter) -> Result<Instant> {
        self.memo.check()?;
        for counter in std::iter::once(&self.calls).chain(meter.as_deref()) {
            counter.fetch_add(rows as u64, Relaxed);
        }
        Ok(Instant::now())
    }

    fn finish<T>(&self, rows: usize, start: Instant, result: Result<T>) -> Result<T> {
        let last = start.elapsed();
        let is_fatal = |error| self.options.hooks.as_ref().is_some_and(|h| h.is_fatal(error));
        if result.as_ref().is_err_and(is_fatal) {
            return result.map_err(|error| self.memo.halt(error));
        }
        if result.is_ok() {
            lock(&self.clock).add(rows, last);
        }
        result
    }

    fn checked(&self, answers: ColumnarValue, rows: usize) -> Result<ArrayRef> {
        let answers = answers.into_array(rows)?;
        if answers.len() != rows {
            return exec_err!("{} gave {} answers for {rows} rows", self.label, answers.len());
        }
        Ok(answers)
    }
}

/// The arguments of some rows. Constants stay scalars, as functions may expect.
fn select(args: &ScalarFunctionArgs, rows: &[u32]) -> Result<ScalarFunctionArgs> {
    let indices = UInt32Array::from(rows.to_vec());
    let mut selected = ScalarFunctionArgs { number_rows: rows.len(), ..args.clone() };
    for arg in &mut selected.args {
        if let ColumnarValue::Array(array) = arg {
            *array = take(array, &indices, None)?;
        }
    }
    Ok(selected)
}

fn round_to_two_digits(price: f64) -> f64 {
    let unit = 10_f64.powf(price.max(10.0).log10().floor() - 1.0);
    ((price / unit).round() * unit).max(1.0)
}
