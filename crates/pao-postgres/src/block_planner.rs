//! The steps for one block: check that it may be touched, measure, sample, compare, rewrite.

use std::collections::BTreeSet;
use std::mem::take;

use pao_optimizer::{JoinOptimizer, PlanSpace};

use crate::alone::{self, Alone};
use crate::block::{self, Graph};
use crate::catalog::Catalog;
use crate::compare::{self, Calls};
use crate::error::{Stop, leave};
use crate::harm::Comparison;
use crate::measure::Measurer;
use crate::model::{Model, Tree};
use crate::options::Options;
use crate::own_plan::{self, OwnPlan};
use crate::planned::{Block, Planned, about};
use crate::rewrite::Writer;
use crate::rows::Column;
use crate::sample::{Sampler, TIMED_CALLS};
use crate::session::Session;
use crate::syntax::{Edit, Select, Statement};
use crate::top_k;

/// A function is timed only if it has this many arguments, so that the calls are a small share.
const WORTH_TIMING: f64 = 30.0 * TIMED_CALLS as f64;

/// Counts and samples may always scan this many joined rows, which take about 0.1 s.
const SMALL: f64 = 1.5e6;

/// They may also cost this share of the query, if its functions answer at once,
const SHARE: f64 = 0.3;

/// which is taken to cost this many joined rows,
const INSTANT_CALL: f64 = 10.0;

/// and this share of the calls, at the price that they are found to have.
const SHARE_OF_CALLS: f64 = 0.02;

/// A scan for samples also computes their columns, so it gets this much more than a bare one costs.
const MARGIN: f64 = 1.2;

pub(crate) struct BlockPlanner<'a> {
    pub(crate) options: &'a Options,
    pub(crate) session: &'a Session<'a>,
    pub(crate) statement: &'a Statement,
    pub(crate) select: &'a Select,
    /// How notes begin that speak of this block.
    pub(crate) name: &'a str,
    pub(crate) planned: &'a mut Planned,
}

impl BlockPlanner<'_> {
    /// Adds the block and its notes to the result, and its edits if it is worth rewriting.
    pub(crate) async fn run(
        mut self,
        catalog: &mut Catalog,
        edits: &mut Vec<Edit>,
    ) -> Result<(), Stop> {
        let Self { options, session, statement, select, name, .. } = self;
        if edits.iter().any(|edit| edit.span.contains(&select.head.start)) {
            return leave("it is inside a part that is rewritten");
        }
        let Alone { sql, plan: own_plan, cost } =
            alone::check(session, catalog, statement, select).await?;
        let sought = block::sought::values(session, catalog, statement, select).await?;
        let mut graph = block::bind(session, catalog, statement, select, &own_plan, sought).await?;
        block::inspect(session, catalog, &mut graph, &sql).await?;
        if graph.costly.iter().all(|costly| costly.calls == 0) {
            self.note(format!(
                "{name} needs no plan: the server inlines its functions, calls them once or answers them from an index."
            ));
            return Ok(());
        }
        let own_plan = own_plan::read(&graph, &own_plan)?;
        if let Some(new) = self.sorted_first(catalog, &graph, &own_plan, edits).await? {
            edits.extend(new);
            self.note(format!(
                "{name} is rewritten to sort first, and to call only until it has its rows."
            ));
            self.planned.doubt(name, "its calls depend on where the search for those rows ends");
            return Ok(());
        }
        let branching = graph.costly.iter().find(|costly| costly.has_branches);
        let mut doubt =
            branching.map(|costly| format!("pao cannot tell how often {} calls", costly.label));
        // A wrong price could put the conditions in a worse order than the server's.
        if let Some(doubt) = doubt.as_ref().filter(|_| graph.costly.len() > 1) {
            return leave(format!("{doubt}, and so where it belongs among the others"));
        }
        // Better to learn that the block cannot be rewritten before any sample is paid for.
        let with_keys =
            Vec::from_iter(graph.costly.iter().position(|costly| !costly.keys.is_empty()));
        self.verify(
            edits,
            &self.writer(&graph).edits(&Tree::late(&graph, own_plan.order()), &with_keys),
        )
        .await?;

        let mut measurer = Measurer::new(session, catalog, 0.0);
        let mut sampler = Sampler::new(session, options.seed, select.head.start);
        self.set_budgets(&mut graph, cost, &mut measurer, &mut sampler).await?;
        measurer.require_safe_joins(&graph).await?;
        measurer.count_populations(&graph).await?;
        let theirs = match own_plan.is_countable {
            true => Some(Calls::plain(&graph, &mut measurer, &own_plan.placements).await?),
            false => None,
        };
        measurer.require_partners(&mut graph).await?;
        let Model { query, populations, is_exact } = Model::measure(&graph, &mut measurer).await?;
        sampler.budget += take(&mut measurer.budget);
        let optimizer = JoinOptimizer::new(query, options.cost_model, PlanSpace::Bushy)
            .map_err(|error| Stop::Leave(error.to_string()))?;

        let mut writer = self.writer(&graph);
        let (outcome, cut_short) =
            sampler.run(&mut writer, &optimizer, &populations, &options.settings).await?;
        let estimates = compare::estimates(&outcome);
        let Some(tree) =
            Tree::of(&optimizer.explain(outcome.plan(), &estimates), optimizer.query())
        else {
            return leave("its plan names an unknown table");
        };
        let placements = tree.placements();
        measurer.budget = take(&mut sampler.budget);
        let ours = Calls::memoizing(&graph, &mut measurer, &placements, &outcome).await?;
        let function_cost = ours.cost(&estimates);
        let is_good_enough = |calls: &Calls| {
            calls.are_good_enough(&ours, &optimizer, &outcome, options.settings.alpha())
        };
        let is_rewritten = !theirs.as_ref().is_some_and(is_good_enough);
        if is_rewritten {
            let comparison = Comparison {
                session,
                statement,
                graph: &graph,
                theirs: theirs.as_ref(),
                at: &estimates,
                earlier: edits,
            };
            let forgetful = Calls::plain(&graph, &mut measurer, &placements).await?;
            let (calls, mut new) = comparison.fastest(&tree, [&ours, &forgetful]).await?;
            if !std::ptr::eq(calls, &ours) && !is_good_enough(calls) {
                doubt = Some("memoizing answers would save calls, but take longer".into());
            }
            sampler.budget = measurer.budget;
            let at_stake = theirs.as_ref().map_or(function_cost, |theirs| theirs.cost(&estimates));
            match sampler.require_unguarded(&mut writer, &own_plan, &placements, at_stake).await {
                Err(Stop::Leave(reason)) => {
                    let tree = Tree::late(&graph, own_plan.order());
                    let ours =
                        Calls::memoizing(&graph, &mut measurer, &tree.placements(), &outcome)
                            .await?;
                    new = match comparison.fastest(&tree, [&ours, &ours]).await {
                        Err(Stop::Leave(_)) => return leave(reason),
                        fastest => fastest?.1,
                    };
                    doubt = Some(format!("its calls keep the server's order, because {reason}"));
                }
                result => result?,
            }
            self.verify(edits, &new).await?;
            edits.extend(new);
        }
        let server_function_cost = theirs.map(|theirs| theirs.cost(&estimates));
        let block = Block {
            optimizer,
            outcome,
            is_rewritten,
            is_exact,
            function_cost,
            server_function_cost,
        };

        self.note(match doubt.is_some() && is_rewritten {
            true => format!("{name} is rewritten to make fewer calls."),
            false => format!("{name} {}", block.verdict()),
        });
        let calls = statement.source.calls(select.body.clone());
        let volatile = calls.iter().filter(|call| catalog.is_volatile(call));
        for function in volatile.map(|call| &call.name).collect::<BTreeSet<_>>() {
            self.note(format!(
                "{function} is VOLATILE, but was named: pao takes it to have no side effects, and to \
                 give equal answers for equal arguments."
            ));
        }
        if !is_exact {
            self.note(format!(
                "{name} has tables or joins that would take too long to count. Their rows are only the \
                 server's estimates, and the guarantee holds only as far as those are right."
            ));
        }
        if let Some(reason) = cut_short {
            self.note(format!("{name} was not sampled to the end: {reason}."));
        }
        match doubt {
            Some(doubt) => self.planned.doubt(name, &doubt),
            None => self.planned.blocks.push(block),
        }
        Ok(())
    }

    /// The edits that put the block's sort before its calls, if that is clearly cheaper.
    async fn sorted_first(
        &self,
        catalog: &Catalog,
        graph: &Graph,
        own_plan: &OwnPlan,
        earlier: &[Edit],
    ) -> Result<Option<Vec<Edit>>, Stop> {
        let Self { session, statement, select, .. } = *self;
        let keys = top_k::sort_keys(&statement.source, catalog, select, graph);
        let Some(keys) = keys.filter(|_| graph.guarded_condition().is_none()) else {
            return Ok(None);
        };
        let new = self.writer(graph).sorted_first(&keys, &own_plan.order());
        self.verify(earlier, &new).await?;
        let theirs = session.explain(&statement.edited(earlier)).await?;
        let ours = session.explain(&statement.edited(&[earlier, &new].concat())).await?;
        Ok((2.0 * ours.cost() < theirs.cost()).then_some(new))
    }

    /// Shares out what planning may cost. On the way it times the functions whose price nobody has
    /// stated, and the costliest one if the tables are large. `cost` is the server's for the block.
    async fn set_budgets(
        &mut self,
        graph: &mut Graph,
        cost: f64,
        measurer: &mut Measurer<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<(), Stop> {
        let (session, count) = (self.session, graph.costly.len());
        let joined = graph.standalone(&format!("SELECT {}", graph.body_of(graph.all())));
        let relational = session.explain(&joined).await?.cost().min(cost) / session.row_cost;
        let declared: f64 = graph.costly.iter().map(|costly| costly.price.declared).sum();
        let calls = (cost / session.row_cost - relational) / declared;
        let prices = || graph.costly.iter().map(|costly| costly.price.value).enumerate();
        let costliest = prices().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(number, _)| number);
        let mut slowest = 0.0_f64;
        for number in 0..count {
            let price = graph.costly[number].price;
            let is_wanted =
                price.is_guess || Some(number) == costliest && 10.0 * relational > SMALL;
            if !is_wanted || measurer.estimate(graph, number).await? < WORTH_TIMING {
                continue;
            }
            let timed = sampler.time(&mut self.writer(graph), number).await?;
            slowest = slowest.max(timed);
            if price.or_timed(timed) > price.value {
                let costly = &mut graph.costly[number];
                costly.price.value = timed;
                self.note(format!(
                    "{} has the default COST, but {TIMED_CALLS} timed calls put its price at {}.",
                    costly.label,
                    about(timed)
                ));
            }
        }
        let budget =
            SMALL + SHARE * (relational + calls * INSTANT_CALL) + SHARE_OF_CALLS * calls * slowest;
        let mut scans = 0.0;
        for costly in &graph.costly {
            let rows = graph.standalone(&format!("SELECT {}", graph.body_of(costly.units)));
            scans += MARGIN * session.explain_serial(&rows).await?.cost() / session.row_cost;
        }
        sampler.budget = if count > 1 { scans.min(0.7 * budget) } else { 0.0 };
        measurer.budget = budget - sampler.budget;
        Ok(())
    }

    /// Has the server confirm that the statement with these edits is valid and has the same columns.
    async fn verify(&self, earlier: &[Edit], new: &[Edit]) -> Result<(), Stop> {
        let overlap = |a: &Edit, b: &Edit| a.span.start < b.span.end && b.span.start < a.span.end;
        if earlier.iter().any(|a| new.iter().any(|b| overlap(a, b))) {
            return leave("it is inside a part that is rewritten");
        }
        let sql = self.statement.edited(&[earlier, new].concat());
        let checked = async {
            let described = self.session.describe(&sql).await?;
            self.session.explain(&sql).await?;
            Ok(described.columns().iter().map(Column::of).collect::<Vec<_>>())
        };
        match checked.await {
            Ok(columns) if columns == self.planned.columns => Ok(()),
            Ok(_) => leave("a rewrite would change its columns"),
            Err(Stop::Leave(reason)) => leave(format!("when pao tried a rewrite, {reason}")),
            Err(fatal) => Err(fatal),
        }
    }

    fn writer<'a>(&self, graph: &'a Graph) -> Writer<'a> {
        Writer::new(graph, self.session.quoter.clone(), &self.statement.source)
    }

    fn note(&mut self, note: String) {
        self.planned.notes.push(note);
    }
}
