//! The steps for one block: check that it may be touched, measure, sample, compare, rewrite.

use std::collections::BTreeSet;

use pao_optimizer::{JoinOptimizer, PlanSpace};
use sqlparser::keywords::Keyword;

use crate::block::{self, Graph, standalone};
use crate::catalog::{Catalog, Treatment};
use crate::compare::{self, Calls};
use crate::error::{Stop, leave};
use crate::explain::Node;
use crate::measure::Measurer;
use crate::model::{Model, Tree};
use crate::rewrite::Writer;
use crate::sample::{Sampler, TIMED_CALLS};
use crate::session::Session;
use crate::spared::is_spared;
use crate::syntax::{Edit, Select, Statement};
use crate::{Block, Column, Planned, Planner, own_plan};

/// A function is timed only if it has this many arguments, so that the calls are a small share.
const WORTH_TIMING: f64 = 30.0 * TIMED_CALLS as f64;

pub(crate) struct Attempt<'a> {
    pub(crate) planner: &'a Planner,
    pub(crate) session: &'a Session<'a>,
    pub(crate) statement: &'a Statement,
    pub(crate) select: &'a Select,
    /// How notes begin that speak of this block.
    pub(crate) name: &'a str,
    pub(crate) planned: &'a mut Planned,
}

/// A block as a query of its own.
struct Alone {
    sql: String,
    plan: Node,
    /// The server's price for all of its rows.
    cost: f64,
}

impl Attempt<'_> {
    /// Adds the block and its notes to the result, and its edits if it is worth rewriting.
    pub(crate) async fn run(
        mut self,
        catalog: &mut Catalog,
        edits: &mut Vec<Edit>,
    ) -> Result<(), Stop> {
        let Self { planner, session, statement, select, name, .. } = self;
        let Alone { sql, plan: own_plan, cost } = self.check(catalog, edits).await?;
        let mut graph = block::bind(session, catalog, statement, select, &own_plan).await?;
        block::inspect(session, catalog, &mut graph, &sql).await?;
        if graph.costly.is_empty() {
            self.note(format!(
                "{name} needs no plan: the server inlines its functions, calls them once or answers them from an index."
            ));
            return Ok(());
        }
        let branching = graph.costly.iter().find(|costly| costly.has_branches);
        let doubt =
            branching.map(|costly| format!("pao cannot tell how often {} calls", costly.label));
        // A wrong price could put the conditions in a worse order than the server's.
        if let Some(doubt) = doubt.as_ref().filter(|_| graph.costly.len() > 1) {
            return leave(format!("{doubt}, and so where it belongs among the others"));
        }
        let theirs = own_plan::placements(&graph, &own_plan)?;
        // Better to learn that the block cannot be rewritten before any sample is paid for.
        let with_keys =
            Vec::from_iter(graph.costly.iter().position(|costly| !costly.keys.is_empty()));
        self.verify(edits, &self.writer(&graph).edits(&Tree::late(&graph), &with_keys)).await?;

        let mut measurer = Measurer::new(session, catalog, cost / session.row_cost);
        let mut sampler = Sampler::new(session, planner.seed, select.head.start);
        self.time(&mut graph, &mut measurer, &mut sampler).await?;
        let theirs = match theirs {
            Some(placements) => Some(Calls::plain(&graph, &mut measurer, &placements).await?),
            None => None,
        };
        measurer.require_partners(&mut graph).await?;
        let Model { query, populations, is_exact } = Model::measure(&graph, &mut measurer).await?;
        let optimizer = JoinOptimizer::new(query, planner.cost_model, PlanSpace::Bushy)
            .map_err(|error| Stop::Leave(error.to_string()))?;

        let mut writer = self.writer(&graph);
        let (outcome, cut_short) =
            sampler.run(&mut writer, &optimizer, &populations, &planner.settings).await?;
        let estimates = compare::estimates(&outcome);
        let Some(tree) =
            Tree::of(&optimizer.explain(outcome.plan(), &estimates), optimizer.query())
        else {
            return leave("its plan names an unknown table");
        };
        let ours = Calls::remembering(&graph, &mut measurer, &tree.placements(), &outcome).await?;
        let alpha = planner.settings.alpha();
        let is_rewritten = (theirs.as_ref())
            .is_none_or(|theirs| !theirs.are_good_enough(&ours, &optimizer, &outcome, alpha));
        if is_rewritten {
            let new = writer.edits(&tree, &ours.remembered());
            self.verify(edits, &new).await?;
            edits.extend(new);
        }
        let function_cost = ours.cost(&estimates);
        let server_function_cost = theirs.map(|theirs| theirs.cost(&estimates));
        let block = Block {
            optimizer,
            outcome,
            is_rewritten,
            is_exact,
            function_cost,
            server_function_cost,
        };

        self.note(format!("{name} {}", verdict(&block)));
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

    /// Refuses a block whose calls depend on more than its own rows.
    async fn check(&self, catalog: &Catalog, edits: &[Edit]) -> Result<Alone, Stop> {
        let Self { session, statement, select, .. } = *self;
        let source = &statement.source;
        let calls = source.calls(select.body.clone());
        if select.body.clone().any(|at| source.is(at, Keyword::TABLESAMPLE)) {
            return leave("it uses TABLESAMPLE, whose rows pao cannot count or sample in advance");
        }
        if let Some(call) = calls.iter().find(|call| catalog.treatment(call) == Treatment::Volatile)
        {
            return leave(format!(
                "{} is VOLATILE, so nothing there is sampled or moved; if equal arguments give equal \
                 answers, declare it STABLE or name it as opaque",
                call.name
            ));
        }
        if edits.iter().any(|edit| edit.span.contains(&select.head.start)) {
            return leave("it is inside a part that is rewritten");
        }
        if select.from.is_empty() || select.is_sorted_from_outside(source) {
            return leave("it has no FROM, or its ORDER BY is outside its parentheses");
        }
        let withs = statement.withs(select.head.start)?;
        let body = source.text(select.body.clone());
        let sql = standalone(&withs, &format!("SELECT {body}"));
        let all_rows = match session.explain(&sql).await {
            Err(Stop::Leave(_)) if select.head.start > statement.span.start => {
                return leave("it depends on the query around it");
            }
            plan => plan?,
        };
        // Operators, casts and views can be volatile too. The server knows: it keeps such a WITH
        // table apart.
        if !calls.iter().any(|call| catalog.is_volatile(call)) {
            let probe =
                format!("SELECT FROM (WITH pao_probe AS (SELECT {body}) TABLE pao_probe) AS q");
            let plan = session.explain(&standalone(&withs, &probe)).await?;
            if plan.all().iter().any(|node| node.text("CTE Name") == "pao_probe") {
                return leave(
                    "an operator, cast or view in it is VOLATILE, so nothing there is sampled or moved",
                );
            }
        }
        let whole = standalone(&withs, source.text(select.head.start..select.tail.end));
        let cost = all_rows.cost();
        let alone = match session.explain(&whole).await {
            Err(Stop::Leave(_)) => Alone { sql, plan: all_rows, cost },
            plan => Alone { sql: whole, plan: plan?, cost },
        };
        if is_spared(session, catalog, statement, select, [cost, alone.plan.cost()]).await? {
            return leave(
                "the server expects to need only some of its rows, for a LIMIT or for the query around it",
            );
        }
        Ok(alone)
    }

    /// Replaces the prices that nobody has stated by measured ones, where they are far too low.
    async fn time(
        &mut self,
        graph: &mut Graph,
        measurer: &mut Measurer<'_>,
        sampler: &mut Sampler<'_>,
    ) -> Result<(), Stop> {
        for costly in 0..graph.costly.len() {
            if !graph.costly[costly].price.is_guess {
                continue;
            }
            let size = measurer.population(graph, costly).await?;
            if size.is_exact
                && size.distinct >= WORTH_TIMING
                && let Some(price) = sampler.time(&mut self.writer(graph), costly).await?
            {
                let costly = &mut graph.costly[costly];
                costly.price.value = price;
                self.note(format!(
                    "{} has the default COST, but {TIMED_CALLS} timed calls put its price at {}.",
                    costly.label,
                    about(price)
                ));
            }
        }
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

/// What became of a block, after its name.
fn verdict(block: &Block) -> String {
    let verdict = match (block.is_rewritten, block.outcome.certified()) {
        (true, _) => "is rewritten to follow the plan",
        (false, true) => "is left as written: the server's own plan is good enough",
        (false, false) => {
            "is left as written: as far as the samples show, the server's own plan is good enough"
        }
    };
    let theirs = match block.server_function_cost {
        Some(cost) => format!(" and {} in the server's", about(cost)),
        None => "; the server's own may call before a cheap condition, or again for one row".into(),
    };
    format!(
        "{verdict}. At the estimates, calls cost {} in pao's plan{theirs}.",
        about(block.function_cost)
    )
}

/// A number to three digits, with separators.
fn about(number: f64) -> String {
    let unit = 10_f64.powf((number.log10().floor() - 2.0).max(0.0));
    let digits = format!("{:.0}", (number / unit).round() * unit);
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("~{}", groups.join(","))
}
