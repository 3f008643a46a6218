//! Driving the passes of a query: planning takes them as far as the first samples, and execution
//! goes on from there.

use std::sync::{Arc, OnceLock};
use std::task::Poll;

use datafusion::common::{Result, internal_datafusion_err};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;
use futures::FutureExt;

use crate::answers::Answers;
use crate::bill::{Account, Bill};
use crate::block::{Block, Tools};
use crate::calls::Callee;
use crate::demand::IN_PLACE;
use crate::engine::Engine;
use crate::exec::StagedExec;
use crate::forecast::Forecast;
use crate::options::Options;
use crate::passes::{Passes, Progress, Rest, tools};
use crate::report::Watched;
use crate::sync::lock;

/// A query whose first samples have been taken.
pub(crate) struct Run {
    pub(crate) engine: Arc<Engine>,
    pub(crate) plan: Plan,
    pub(crate) physical: Arc<dyn ExecutionPlan>,
    /// The bill once all calls are made.
    pub(crate) paid: Arc<OnceLock<Bill>>,
}

/// What is known when planning ends.
#[derive(Debug, Clone, Default)]
pub(crate) struct Plan {
    pub(crate) blocks: Vec<Block>,
    pub(crate) notes: Vec<String>,
    pub(crate) watched: Vec<Arc<Watched>>,
    pub(crate) bill: Option<Bill>,
    pub(crate) forecast: Vec<Forecast>,
    /// Each callee, with its calls so far.
    pub(crate) callees: Vec<(Arc<Callee>, u64)>,
}

impl Run {
    pub(crate) async fn start(
        options: &Options,
        state: &SessionState,
        query: LogicalPlan,
        is_forecast: bool,
    ) -> Result<Self> {
        let engine = Arc::new(Engine::new(state));
        let passes = Passes::new(options, &engine, is_forecast)?;
        let (progress, paid) = (Arc::clone(&passes.progress), Arc::clone(&passes.paid));
        let (answers, doubts) = (passes.demand.answers.clone(), Arc::clone(&passes.demand.doubts));
        let mut passes = passes.run(query).boxed();
        let until_sampled = std::future::poll_fn(|context| match passes.poll_unpin(context) {
            Poll::Pending if lock(&progress).sampled.is_none() => Poll::Pending,
            Poll::Pending => Poll::Ready(Ok(None)),
            Poll::Ready(rest) => Poll::Ready(rest.map(Some)),
        });
        let rest = until_sampled.await?;

        let mut progress = lock(&progress);
        let doubt = lock(&doubts).first().cloned();
        let plan = Plan::new(&mut progress, tools(options, &engine), &answers, paid.get(), doubt);
        let physical = match rest {
            Some(Rest::Whole(physical)) => physical,
            rest => {
                let (engine, schema) = (Arc::clone(&engine), progress.schema.clone());
                let rows = async move {
                    let rest = if let Some(rest) = rest { rest } else { passes.await? };
                    rest.start(&engine).await
                };
                let schema =
                    schema.ok_or_else(|| internal_datafusion_err!("the query has no schema"))?;
                Arc::new(StagedExec::new(schema, rows.boxed()))
            }
        };
        Ok(Self { engine, plan, physical, paid })
    }
}

impl Plan {
    fn new(
        progress: &mut Progress,
        tools: Tools,
        answers: &Answers,
        paid: Option<&Bill>,
        doubt: Option<String>,
    ) -> Self {
        let Progress { findings, callees, notes, sampled, promised, .. } = progress;
        let is_in_place = doubt.as_deref() == Some(IN_PLACE);
        let is_all = sampled.as_ref().map_or(paid.is_some(), |(_, is_last)| *is_last);
        let sampled = sampled.as_ref().map(|(bill, _)| bill);
        let later = "only a run can tell the calls that depend on the answers of these";
        let (doubt, alpha) =
            (doubt.or((!is_all).then(|| later.into())), tools.settings.alpha().get());
        let account = Account { answers, callees, alpha, doubt, before: None, is_paid: false };
        *promised = sampled.map(|bill| Bill::new(bill, account));
        let bill = promised.as_ref().or(paid).cloned();

        let stages = bill.as_ref().map_or(&[][..], Bill::stages);
        let blocks = findings.models.iter().filter_map(|model| model.block(tools, stages));
        // How the joins were ordered does not bear on a bill.
        let of_joins = findings.notes.iter().filter(|note| note.is_of_a_limit || bill.is_none());
        let forecast = |callee| Forecast::new(callee, answers, sampled, is_all && !is_in_place);
        Self {
            blocks: blocks.collect(),
            notes: notes.iter().chain(of_joins.map(|note| &note.text)).cloned().collect(),
            watched: findings.watched.clone(),
            forecast: callees.iter().filter(|callee| callee.is_forecast).map(forecast).collect(),
            callees: callees.iter().map(|callee| (Arc::clone(callee), callee.calls())).collect(),
            bill,
        }
    }
}
