//! One function with one set of constant arguments: its calls, its clock and its price.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::common::{DataFusionError, Result, ScalarValue, exec_err, internal_err};
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs, ScalarUDF, Volatility};

use crate::describe;
use crate::function::{Function, ROW_TIME};
use crate::sync::lock;

/// Up to this price, a call costs about as much as keeping its argument and its answer.
const CHEAP: f64 = 50.0;
/// The batches by which a price is measured. The first call may pay for start-up. A quick function
/// gets the larger ones too, because that is how it will be called.
const TIMED_ROWS: [usize; 6] = [1, 1, 1, 8, 64, 512];
const SINGLE_CALLS: usize = 3;
const QUICK: Duration = Duration::from_micros(250);

#[derive(Debug)]
pub(crate) struct Callee {
    pub(crate) udf: Arc<ScalarUDF>,
    pub(crate) constants: Vec<Option<ScalarValue>>,
    pub(crate) label: String,
    /// Whether the lengths of its arguments are wanted.
    pub(crate) is_forecast: bool,
    options: Function,
    calls: AtomicU64,
    clock: Mutex<Clock>,
    price: OnceLock<f64>,
}

/// The timings of a callee's batches.
#[derive(Debug, Clone, Copy, Default)]
struct Clock {
    batches: usize,
    last: Duration,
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
        udf: Arc<ScalarUDF>,
        constants: Vec<Option<ScalarValue>>,
        options: Function,
        is_forecast: bool,
    ) -> Arc<Self> {
        Arc::new(Self {
            label: describe::callee(udf.name(), &constants),
            udf,
            constants,
            is_forecast,
            options,
            calls: AtomicU64::new(0),
            clock: Mutex::default(),
            price: OnceLock::new(),
        })
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    /// The price, once it is fixed. It never changes after that.
    pub(crate) fn price(&self) -> Option<f64> {
        self.price.get().copied()
    }

    /// Fixes the price as given, as the hooks state it, or as measured, if any is known. Fewer than
    /// the single calls are a measure only if they are `all` that there will be.
    pub(crate) fn settle_price(&self, all: bool) -> Option<f64> {
        self.price().or_else(|| {
            let clock = *lock(&self.clock);
            let measured = clock.price().filter(|_| all || clock.batches >= SINGLE_CALLS);
            let measured = measured.map(round_to_two_digits);
            let stated = || self.options.hooks.as_ref()?.price(&self.constants, measured);
            let valid = |price: &f64| price.is_finite() && *price >= 0.0;
            let price = self.options.cost.or_else(stated).filter(valid).or(measured)?;
            Some(*self.price.get_or_init(|| price))
        })
    }

    pub(crate) fn pilot_calls(&self) -> u64 {
        self.options.hooks.as_ref().map_or(0, |hooks| hooks.pilot_calls())
    }

    pub(crate) fn is_measured(&self) -> bool {
        self.options.cost.is_none()
    }

    /// The size of the next batch, while the price is being measured. A function with hooks and no
    /// clock gets only single calls: it may be quick only because its answers are stored.
    pub(crate) fn timed_rows(&self) -> Option<usize> {
        let Clock { batches, last, .. } = *lock(&self.clock);
        let is_quick = self.own_time().map_or(last < QUICK, |time| time < QUICK / 10);
        let goes_on = batches < SINGLE_CALLS || is_quick && !self.is_expensive();
        TIMED_ROWS.get(batches).copied().filter(|_| goes_on && self.price().is_none())
    }

    pub(crate) fn is_async(&self) -> bool {
        self.udf.as_async().is_some()
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.options.hooks.as_ref().is_some_and(|hooks| hooks.is_strict())
    }

    pub(crate) fn is_fatal(&self, error: &DataFusionError) -> bool {
        self.options.hooks.as_ref().is_some_and(|hooks| hooks.is_fatal(error))
    }

    /// Whether calls are worth saving, as far as can be told without making one. A volatile
    /// function counts, since it must give one answer for each argument.
    pub(crate) fn is_expensive(&self) -> bool {
        let is_volatile = self.udf.signature().volatility == Volatility::Volatile;
        let is_hooked = self.options.hooks.is_some() && self.own_time().is_none();
        let by_kind = self.is_async() || is_hooked || is_volatile;
        by_kind || self.price().is_some_and(|price| price > CHEAP)
    }

    /// Calls a sync function on every row.
    pub(crate) fn invoke(&self, args: ScalarFunctionArgs) -> Result<ArrayRef> {
        let (rows, start) = (args.number_rows, self.start(args.number_rows));
        self.finish(rows, start, self.udf.invoke_with_args(args)?)
    }

    /// Calls an async function on every row.
    pub(crate) async fn invoke_async(&self, args: ScalarFunctionArgs) -> Result<ArrayRef> {
        let Some(udf) = self.udf.as_async() else { return internal_err!("the function is sync") };
        let (rows, start) = (args.number_rows, self.start(args.number_rows));
        self.finish(rows, start, udf.invoke_async_with_args(args).await?)
    }

    /// The most rows that the function wants at a time.
    pub(crate) fn batch_rows(&self) -> usize {
        self.udf.as_async().and_then(|udf| udf.ideal_batch_size()).unwrap_or(usize::MAX).max(1)
    }

    fn own_time(&self) -> Option<Duration> {
        self.options.hooks.as_ref()?.own_time()
    }

    fn start(&self, rows: usize) -> Instant {
        self.calls.fetch_add(rows as u64, Relaxed);
        Instant::now()
    }

    fn finish(&self, rows: usize, start: Instant, answers: ColumnarValue) -> Result<ArrayRef> {
        lock(&self.clock).add(rows, start.elapsed());
        let answers = answers.into_array(rows)?;
        if answers.len() != rows {
            return exec_err!("{} gave {} answers for {rows} rows", self.label, answers.len());
        }
        Ok(answers)
    }
}

fn round_to_two_digits(price: f64) -> f64 {
    let unit = 10_f64.powf(price.max(10.0).log10().floor() - 1.0);
    ((price / unit).round() * unit).max(1.0)
}
