//! The calls of a query, and what is proven of their price, for people and as JSON.

use pao_core::Settings;
use serde::Serialize;

use pao_report::numbers::{amount, at_most, grouped, percent};
use pao_report::printable;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Bill {
    pub(super) certified: bool,
    pub(super) proven_ratio: Option<f64>,
    /// Why it is not certified.
    doubt: Option<String>,
    stages: Vec<Stage>,
    #[serde(skip)]
    asked: (f64, f64),
    #[serde(skip)]
    is_paid: bool,
}

#[derive(Debug, Clone, Serialize)]
struct Stage {
    call: String,
    price: Option<f64>,
    arguments: Option<u64>,
    calls: u64,
    expected_calls: Option<f64>,
}

impl Bill {
    pub(super) fn new(bill: &pao_datafusion::Bill, settings: &Settings) -> Self {
        let stage = |stage: &pao_datafusion::Stage| Stage {
            call: stage.label().to_owned(),
            price: stage.price(),
            arguments: stage.arguments(),
            calls: stage.calls(),
            expected_calls: stage.expected().map(f64::round),
        };
        Self {
            certified: bill.certified(),
            proven_ratio: bill.proven_ratio(),
            doubt: bill.doubt().map(String::from),
            stages: bill.stages().iter().map(stage).collect(),
            asked: (settings.alpha().get(), settings.delta().get()),
            is_paid: bill.is_paid(),
        }
    }

    pub(super) fn on_server(
        calls: &pao_postgres::Calls,
        is_paid: bool,
        settings: &Settings,
    ) -> Self {
        let stage = |site: &pao_postgres::CallSite| Stage {
            call: site.label().to_owned(),
            price: site.price(),
            arguments: site.arguments(),
            calls: site.calls(),
            expected_calls: site
                .expected()
                .filter(|_| !is_paid)
                .map(|[_, more, _]| more.round() + site.calls() as f64),
        };
        Self {
            certified: calls.certified(),
            proven_ratio: calls.proven_ratio(),
            doubt: calls.doubt().map(String::from),
            stages: calls.sites().iter().map(stage).collect(),
            is_paid,
            ..Self::unproven("", settings)
        }
    }

    /// For calls that pao neither makes nor counts.
    pub(super) fn unproven(doubt: &str, settings: &Settings) -> Self {
        let (asked, doubt) = ((settings.alpha().get(), settings.delta().get()), Some(doubt.into()));
        Self {
            certified: false,
            proven_ratio: None,
            doubt,
            stages: Vec::new(),
            asked,
            is_paid: false,
        }
    }

    /// The call sites in the order in which they are asked.
    pub(super) fn table(&self) -> String {
        if self.stages.is_empty() {
            return String::new();
        }
        let made = if self.is_paid { "asked" } else { "sampled" };
        let mut rows = vec![["calls, in order", "arguments", made, "expected"].map(String::from)];
        rows.extend(self.stages.iter().map(|stage| {
            [
                printable(&stage.call),
                stage.arguments.map(grouped).unwrap_or_default(),
                grouped(stage.calls),
                stage.expected_calls.map(|calls| format!("~{}", amount(calls))).unwrap_or_default(),
            ]
        }));
        pao_report::table(&rows).lines().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// What was proven, or why nothing was.
    pub(super) fn verdict(&self) -> String {
        let (alpha, delta) = self.asked;
        let claim = self.proven_ratio.map(|ratio| {
            // Rounding up must not make a certified ratio look larger than alpha.
            let is_fair = |shown: &String| ratio > alpha || shown.parse().is_ok_and(|shown: f64| shown <= alpha);
            let shown = Some(at_most(ratio)).filter(is_fair).unwrap_or_else(|| alpha.to_string());
            let calls = if self.is_paid { "the calls of this run" } else { "the calls in this order" };
            format!(
                "with probability at least {}, {calls}, samples included, cost at most {shown} × those \
                 of the best fixed order",
                percent(delta)
            )
        });
        let asked = format!("alpha {alpha}, delta {delta}");
        match (&self.doubt, claim) {
            (None, Some(claim)) => format!("Certified ({asked}): {claim}."),
            (doubt, claim) => format!(
                "Not certified ({asked}): {}.\n{}",
                printable(doubt.as_deref().unwrap_or_default()),
                claim.map_or(
                    "Nothing is proven of the price of the calls.".into(),
                    |claim| format!("Proven: {claim}.")
                )
            ),
        }
    }
}
