//! The flags for programs, models, the answer store and budgets.

use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use pao::{Cache, Function, Options, Session};
use pao_functions::{MAX_UNDER_WAY, Media, Model, TokenPrices, Type};

use crate::parse::{count, seconds};
use crate::tuning::given;

const FUNCTIONS: &str = "Functions";
const MODELS: &str =
    "Language models, for ai_filter, ai_classify, ai_score, ai_extract and ai_complete";
const SPENDING: &str = "Stored answers and caps";

const MAX_ERRORS: u64 = 100;

#[derive(Debug, clap::Args)]
pub(crate) struct FunctionArgs {
    /// A program as an SQL function: it reads one JSON array of arguments a line, and writes one
    /// JSON value a line. TYPE is boolean (the default), bigint, double or text
    #[arg(long = "function", value_name = "NAME[:TYPE]=COMMAND", value_parser = definition)]
    #[arg(help_heading = FUNCTIONS)]
    functions: Vec<Function>,
    /// The price of one call, in joined rows [default: measured]
    #[arg(long = "function-cost", value_name = "NAME=N", value_parser = cost)]
    #[arg(help_heading = FUNCTIONS)]
    costs: Vec<(String, f64)>,
    /// Calls under way at once [default: 8, and one process for each program]
    #[arg(long, value_name = "N", help_heading = FUNCTIONS)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_UNDER_WAY as i64))]
    jobs: Option<u16>,
    /// How long a program or a model may go without giving any answer [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[arg(help_heading = FUNCTIONS)]
    call_timeout: Option<Duration>,
    /// What a row gets whose call fails for good, of a program or a model [default: fail]
    #[arg(long, value_name = "fail|null", hide_possible_values = true, ignore_case = true)]
    #[arg(help_heading = FUNCTIONS)]
    on_error: Option<OnError>,
    /// With --on-error null, end the run after more than this many failed calls [default: 100]
    #[arg(long, value_name = "N", value_parser = count, help_heading = FUNCTIONS)]
    max_errors: Option<u64>,

    /// The base URL, ending in /v1, of an OpenAI-compatible service. Its key is read from
    /// OPENAI_API_KEY
    #[arg(long, value_name = "URL", requires = "llm_model", help_heading = MODELS)]
    llm_url: Option<String>,
    /// The model's name at that service
    #[arg(long, value_name = "NAME", requires = "llm_url", help_heading = MODELS)]
    llm_model: Option<String>,
    /// Send the key in this header, such as Azure's api-key, and not as a bearer token
    #[arg(long, value_name = "HEADER", requires = "llm_url", help_heading = MODELS)]
    llm_key_header: Option<String>,
    /// An extra field of every request, such as reasoning_effort=low. VALUE is JSON, or else text
    #[arg(long = "llm-field", value_name = "NAME=VALUE", value_parser = field)]
    #[arg(requires = "llm_url", help_heading = MODELS)]
    llm_fields: Vec<(String, serde_json::Value)>,
    /// The only folder from which ai_file reads pictures and sounds
    #[arg(long, value_name = "DIR", help_heading = MODELS)]
    media: Option<PathBuf>,
    /// The price of a million input tokens of --llm-model, in any currency
    #[arg(long, value_name = "MONEY", value_parser = money, help_heading = MODELS)]
    #[arg(requires_all = ["llm_url", "llm_output_price"])]
    llm_input_price: Option<f64>,
    /// The price of a million output tokens
    #[arg(long, value_name = "MONEY", value_parser = money, help_heading = MODELS)]
    #[arg(requires = "llm_input_price")]
    llm_output_price: Option<f64>,
    /// The prices of a million input and output tokens of one model, as for model => 'NAME'
    #[arg(long = "llm-price", value_name = "NAME=INPUT,OUTPUT", value_parser = prices)]
    #[arg(requires = "llm_url", help_heading = MODELS)]
    llm_prices: Vec<(String, TokenPrices)>,
    /// Requests a minute, at most
    #[arg(long, value_name = "N", value_parser = positive, requires = "llm_url")]
    #[arg(help_heading = MODELS)]
    llm_rpm: Option<NonZeroU64>,
    /// Tokens a minute, at most
    #[arg(long, value_name = "N", value_parser = positive, requires = "llm_url")]
    #[arg(help_heading = MODELS)]
    llm_tpm: Option<NonZeroU64>,
    /// Tokens in a reply, at most; a model that reasons needs far more [default: 32 for a yes or
    /// no, and more for longer answers]
    #[arg(long, value_name = "N", requires = "llm_url", help_heading = MODELS)]
    llm_max_tokens: Option<NonZeroU32>,
    /// How often a failed request is repeated [default: 5]
    #[arg(long, value_name = "N", requires = "llm_url", help_heading = MODELS)]
    llm_retries: Option<u32>,

    /// Where answers are kept between runs [default: a model's in the user's cache folder, a
    /// program's nowhere]
    #[arg(long, value_name = "PATH", help_heading = SPENDING)]
    cache: Option<PathBuf>,
    /// Neither use nor keep stored answers
    #[arg(long, help_heading = SPENDING)]
    no_cache: bool,
    /// Remove all stored answers first
    #[arg(long, conflicts_with = "no_cache", help_heading = SPENDING)]
    clear_cache: bool,
    /// Calls in all, samples and retries included; the run stops with exit code 3 instead of
    /// passing it
    #[arg(long, value_name = "N", value_parser = count, help_heading = SPENDING)]
    max_calls: Option<u64>,
    /// Money spent on models, at most, in the currency of their prices
    #[arg(long, value_name = "MONEY", value_parser = money, help_heading = SPENDING)]
    max_spend: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum OnError {
    Fail,
    Null,
}

impl FunctionArgs {
    /// What `--function-cost` gave, as typed.
    pub(crate) fn costs(&self) -> &[(String, f64)] {
        &self.costs
    }

    /// The first flag given that concerns calls made by this process. Each flag that is not
    /// listed requires one that is.
    pub(crate) fn first_local_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--function", !self.functions.is_empty()),
            ("--llm-url", self.llm_url.is_some()),
            ("--jobs", self.jobs.is_some()),
            ("--call-timeout", self.call_timeout.is_some()),
            ("--on-error", self.on_error.is_some()),
            ("--max-errors", self.max_errors.is_some()),
            ("--media", self.media.is_some()),
            ("--max-spend", self.max_spend.is_some()),
            ("--cache", self.cache.is_some()),
            ("--no-cache", self.no_cache),
            ("--clear-cache", self.clear_cache),
            ("--max-calls", self.max_calls.is_some()),
        ];
        flags.into_iter().find_map(|(flag, given)| given.then_some(flag))
    }

    /// The flags given that only the client of a cluster has a use for.
    #[cfg(feature = "cluster")]
    pub(super) fn of_one_query(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            ("--function-cost", !self.costs.is_empty()),
            ("--call-timeout", self.call_timeout.is_some()),
            ("--on-error", self.on_error.is_some()),
            ("--max-errors", self.max_errors.is_some()),
            ("--media", self.media.is_some()),
        ];
        flags.into_iter().filter_map(|(flag, given)| given.then_some(flag))
    }

    /// Whether a program or a model is given.
    pub(super) fn any(&self) -> bool {
        !self.functions.is_empty() || self.llm_url.is_some()
    }

    pub(super) fn register(&self, session: &mut Session) -> Result<()> {
        for (position, function) in self.functions.iter().enumerate() {
            if self.functions[..position].iter().any(|other| other.name() == function.name()) {
                bail!("--function defines {} twice", function.name());
            }
            session.register_function(function.clone())?;
        }
        Ok(())
    }

    pub(super) fn apply(&self, mut options: Options) -> Result<Options> {
        let is_priced =
            self.prices()?.iter().any(|(name, _)| self.llm_model.as_ref() == Some(name));
        if self.max_spend.is_some() && !is_priced {
            bail!(
                "--max-spend needs the prices of --llm-model; give --llm-input-price and \
                 --llm-output-price"
            );
        }
        let nulls_failures = self.on_error == Some(OnError::Null);
        let max_errors = nulls_failures.then(|| self.max_errors.unwrap_or(MAX_ERRORS));
        options = given(options, self.jobs.map(usize::from), Options::with_jobs);
        options = given(options, self.call_timeout, Options::with_call_timeout);
        options = given(options, max_errors, Options::with_null_on_error);
        options = given(options, self.max_calls, Options::with_max_calls);
        options = given(options, self.max_spend, Options::with_max_spend);
        options = given(options, self.model()?, Options::with_model);
        for (name, cost) in &self.costs {
            options = options.with_function_cost(name, *cost);
        }
        let cache = self.cache.clone().map_or(Cache::User, Cache::At);
        let cache = if self.no_cache { Cache::Off } else { cache };
        Ok(options.with_cache(cache).with_cache_cleared(self.clear_cache))
    }

    fn model(&self) -> Result<Option<Model>> {
        let (Some(url), Some(name)) = (&self.llm_url, &self.llm_model) else { return Ok(None) };
        let mut model = Model::new(url, name).context("--llm-url and --llm-model")?;
        let key = std::env::var_os("OPENAI_API_KEY").unwrap_or_default();
        model = model.with_key(key.to_str().context("OPENAI_API_KEY is not valid text")?);
        if let Some(header) = &self.llm_key_header {
            model = model.with_key_header(header).context("--llm-key-header")?;
        }
        for (name, value) in &self.llm_fields {
            model = model.with_field(name, value.clone()).context("--llm-field")?;
        }
        for (name, prices) in self.prices()? {
            model = model.with_prices_of(name, prices);
        }
        let media = self.media.as_ref().map(Media::open).transpose().context("--media")?;
        model = given(model, media, Model::with_media);
        model = given(model, self.llm_rpm, Model::with_requests_per_minute);
        model = given(model, self.llm_tpm, Model::with_tokens_per_minute);
        model = given(model, self.llm_max_tokens, Model::with_max_tokens);
        Ok(Some(given(model, self.llm_retries, Model::with_retries)))
    }

    /// By the model's name.
    fn prices(&self) -> Result<Vec<(String, TokenPrices)>> {
        let mut all = Vec::new();
        if let (Some(name), Some(input), Some(output)) =
            (&self.llm_model, self.llm_input_price, self.llm_output_price)
        {
            all.push((name.clone(), TokenPrices::per_million(input, output)?));
        }
        for (name, prices) in &self.llm_prices {
            if all.iter().any(|(known, _)| known == name) {
                bail!("--llm-price gives the prices of {name} a second time");
            }
            all.push((name.clone(), *prices));
        }
        Ok(all)
    }
}

fn definition(text: &str) -> Result<Function> {
    let (head, command) = text.split_once('=').context("expected NAME[:TYPE]=COMMAND")?;
    let (name, returns) = match head.split_once(':') {
        Some((name, returns)) => (name, returns.trim().parse()?),
        None => (head, Type::Boolean),
    };
    Ok(Function::program(name, returns, command)?)
}

fn cost(text: &str) -> Result<(String, f64)> {
    let (name, cost) = text.rsplit_once('=').context("expected NAME=N")?;
    Ok((name.trim().into(), number(cost).context("expected a cost of 0 or more after =")?))
}

fn field(text: &str) -> Result<(String, serde_json::Value)> {
    let (name, value) = text.split_once('=').context("expected NAME=VALUE")?;
    let value = match serde_json::from_str(value) {
        Err(error) if value.trim_start().starts_with(['{', '[']) => {
            bail!("the value is not valid JSON: {error}")
        }
        parsed => parsed.unwrap_or_else(|_| value.into()),
    };
    Ok((name.trim().into(), value))
}

fn prices(text: &str) -> Result<(String, TokenPrices)> {
    const FORM: &str = "expected NAME=INPUT,OUTPUT, such as small=0.15,0.60";
    let (name, amounts) = text.rsplit_once('=').context(FORM)?;
    let (input, output) = amounts.split_once(',').context(FORM)?;
    let (input, output) = number(input).zip(number(output)).context(FORM)?;
    Ok((name.trim().into(), TokenPrices::per_million(input, output)?))
}

fn money(text: &str) -> Result<f64, &'static str> {
    number(text).ok_or("expected an amount of 0 or more, such as 0.25, with no currency sign")
}

fn number(text: &str) -> Option<f64> {
    text.trim().replace('_', "").parse().ok().filter(|n: &f64| *n >= 0.0 && n.is_finite())
}

fn positive(text: &str) -> Result<NonZeroU64, &'static str> {
    count(text).ok().and_then(NonZeroU64::new).ok_or("expected a whole number of at least 1")
}
