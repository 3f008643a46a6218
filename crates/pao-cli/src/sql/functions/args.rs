//! The flags for programs, models, the answer store and budgets.

use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use pao_functions::{MAX_UNDER_WAY, Model, Program, Settings, TokenPrices, Type};

use crate::args::{count, seconds};

const FUNCTIONS: &str = "Functions";
const MODELS: &str = "Language models, for ai_filter('question', value, …)";
const SPENDING: &str = "Stored answers and caps";

#[derive(Debug, clap::Args)]
pub(crate) struct FunctionArgs {
    /// A program as an SQL function: it reads one JSON array of arguments a line, and writes one
    /// JSON value a line. TYPE is boolean (the default), bigint, double or text
    #[arg(long = "function", value_name = "NAME[:TYPE]=COMMAND", value_parser = definition)]
    #[arg(help_heading = FUNCTIONS)]
    pub(super) functions: Vec<Definition>,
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

    /// The base URL, ending in /v1, of an OpenAI-compatible service. Its key is read from
    /// OPENAI_API_KEY
    #[arg(long, value_name = "URL", requires = "llm_model", help_heading = MODELS)]
    llm_url: Option<String>,
    /// The model's name at that service
    #[arg(long, value_name = "NAME", requires = "llm_url", help_heading = MODELS)]
    llm_model: Option<String>,
    /// The price of a million input tokens, in any currency
    #[arg(long, value_name = "MONEY", value_parser = money, help_heading = MODELS)]
    #[arg(requires_all = ["llm_url", "llm_output_price"])]
    llm_input_price: Option<f64>,
    /// The price of a million output tokens
    #[arg(long, value_name = "MONEY", value_parser = money, help_heading = MODELS)]
    #[arg(requires = "llm_input_price")]
    llm_output_price: Option<f64>,
    /// Requests a minute, at most
    #[arg(long, value_name = "N", value_parser = positive, requires = "llm_url")]
    #[arg(help_heading = MODELS)]
    llm_rpm: Option<NonZeroU64>,
    /// Tokens a minute, at most
    #[arg(long, value_name = "N", value_parser = positive, requires = "llm_url")]
    #[arg(help_heading = MODELS)]
    llm_tpm: Option<NonZeroU64>,
    /// Tokens in a reply, at most; a model that reasons needs far more [default: 32]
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
    pub(super) no_cache: bool,
    /// Remove all stored answers first
    #[arg(long, conflicts_with = "no_cache", help_heading = SPENDING)]
    pub(super) clear_cache: bool,
    /// Calls in all, samples and retries included; the run stops with exit code 3 instead of
    /// passing it
    #[arg(long, value_name = "N", value_parser = count, help_heading = SPENDING)]
    max_calls: Option<u64>,
    /// Money spent on the model, at most, in the currency of its prices
    #[arg(long, value_name = "MONEY", value_parser = money, help_heading = SPENDING)]
    #[arg(requires = "llm_input_price")]
    max_spend: Option<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct Definition {
    /// In lower case, as SQL reads an unquoted name.
    pub(super) name: String,
    program: Program,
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
            ("--cache", self.cache.is_some()),
            ("--no-cache", self.no_cache),
            ("--clear-cache", self.clear_cache),
            ("--max-calls", self.max_calls.is_some()),
        ];
        flags.into_iter().find_map(|(flag, given)| given.then_some(flag))
    }

    pub(super) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings = set(settings, self.jobs.map(usize::from), Settings::with_jobs);
        settings = set(settings, self.call_timeout, Settings::with_timeout);
        settings = set(settings, self.max_calls, Settings::with_max_calls);
        set(settings, self.max_spend, Settings::with_max_spend)
    }

    pub(super) fn program(&self, definition: &Definition) -> Program {
        set(definition.program.clone(), self.jobs.map(usize::from), Program::with_copies)
    }

    pub(super) fn model(&self) -> Result<Option<Model>> {
        let (Some(url), Some(name)) = (&self.llm_url, &self.llm_model) else { return Ok(None) };
        let mut model = Model::new(url, name).context("--llm-url and --llm-model")?;
        let key = std::env::var_os("OPENAI_API_KEY").unwrap_or_default();
        model = model.with_key(key.to_str().context("OPENAI_API_KEY is not valid text")?);
        model = set(model, self.prices()?, Model::with_prices);
        model = set(model, self.llm_rpm, Model::with_requests_per_minute);
        model = set(model, self.llm_tpm, Model::with_tokens_per_minute);
        model = set(model, self.llm_max_tokens, Model::with_max_tokens);
        Ok(Some(set(model, self.llm_retries, Model::with_retries)))
    }

    pub(super) fn prices(&self) -> Result<Option<TokenPrices>> {
        let prices = self.llm_input_price.zip(self.llm_output_price);
        Ok(prices.map(|(input, output)| TokenPrices::per_million(input, output)).transpose()?)
    }

    /// Whether programs' answers are stored too, which they are only on request.
    pub(super) fn stores_programs(&self) -> bool {
        self.cache.is_some()
    }

    /// The store's file, if this run needs one.
    pub(super) fn store_path(&self) -> Result<Option<PathBuf>> {
        const FILE: &str = "answers.sqlite";
        Ok(match &self.cache {
            _ if self.no_cache => None,
            Some(path) if path.is_dir() || path.to_string_lossy().ends_with('/') => {
                Some(path.join(FILE))
            }
            Some(path) => Some(path.clone()),
            None if self.llm_url.is_some() || self.clear_cache => {
                Some(cache_folder()?.join("pao").join(FILE))
            }
            None => None,
        })
    }
}

/// Leaves the library's default where a flag is not given.
pub(super) fn set<B, T>(builder: B, value: Option<T>, with: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => with(builder, value),
        None => builder,
    }
}

fn cache_folder() -> Result<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|p| p.is_absolute());
    (variable("XDG_CACHE_HOME").or_else(|| variable("LOCALAPPDATA")))
        .or_else(|| Some(std::env::home_dir()?.join(".cache")))
        .context("there is no home folder to keep answers in; give --cache PATH or --no-cache")
}

fn definition(text: &str) -> Result<Definition> {
    let (head, command) = text.split_once('=').context("expected NAME[:TYPE]=COMMAND")?;
    let (name, returns) = match head.split_once(':') {
        Some((name, returns)) => (name, returns.trim().parse()?),
        None => (head, Type::Boolean),
    };
    let name = name.trim().to_ascii_lowercase();
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || !name.chars().all(|c| c.is_alphanumeric() || c == '_')
    {
        bail!("a function's name is a letter followed by letters, digits and underscores");
    }
    if name == super::AI_FILTER {
        bail!("{name} is built in; choose another name");
    }
    Ok(Definition { program: Program::new(&name, command)?.returning(returns), name })
}

fn cost(text: &str) -> Result<(String, f64)> {
    let (name, cost) = text.rsplit_once('=').context("expected NAME=N")?;
    Ok((name.trim().into(), number(cost).context("expected a cost of 0 or more after =")?))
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
