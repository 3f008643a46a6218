//! Whether the server spares a block some of its rows. It then stops early or pushes conditions
//! inside, and a rewrite would prevent that.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use crate::catalog::Catalog;
use crate::error::Stop;
use crate::explain::Node;
use crate::session::Session;
use crate::syntax::{Edit, Select, Statement};

/// A difference between two of the server's prices counts from this share of a block's price.
const NOTICEABLE: f64 = 0.1;

/// `block_cost` is the server's price for all rows of the block, and `own_cost` for the block with
/// its later clauses.
pub(crate) async fn is_spared(
    session: &Session<'_>,
    catalog: &Catalog,
    statement: &Statement,
    select: &Select,
    [block_cost, own_cost]: [f64; 2],
) -> Result<bool, Stop> {
    let source = &statement.source;
    let plan = session.explain(&statement.edited(&[])).await?;
    let mut calls = source.calls(select.body.clone());
    calls.retain(|call| catalog.price(call).is_some());
    let mut tested = (cut_short(&plan).into_iter().flat_map(Node::filters))
        .flat_map(|filter| filter.calls(filter.all()));
    if plan.cost().min(own_cost) < block_cost * (1.0 - NOTICEABLE)
        || source.enclosing(Keyword::EXISTS, select.head.start).next().is_some()
        || tested.any(|made| calls.iter().any(|call| call.name == made.name))
    {
        return Ok(true);
    }
    let end = source.closing(select.head.start);
    if *source.token(end) != Token::RParen {
        return Ok(false);
    }
    let wall = Edit { span: end..end + 1, text: " OFFSET 0)".into() };
    match session.explain(&statement.edited(&[wall])).await {
        // It has an OFFSET already.
        Err(Stop::Leave(_)) => Ok(false),
        walled => Ok(walled?.cost() > plan.cost() + NOTICEABLE * block_cost),
    }
}

/// The nodes that a `LIMIT` is expected to stop before their last row. The plan's price does not
/// show this where its other parts are expensive, or for a `WITH` table, which is filled on demand.
fn cut_short(plan: &Node) -> Vec<&Node> {
    let all = plan.all();
    let mut next = Vec::new();
    for limit in all.iter().filter(|node| node.kind() == "Limit") {
        let is_cut = |input: &&Node| limit.run_cost() < input.run_cost() * (1.0 - NOTICEABLE);
        next.extend(limit.inputs().filter(is_cut));
    }
    let mut found: Vec<&Node> = Vec::new();
    while let Some(node) = next.pop() {
        if node.reads_all_first() || found.iter().any(|seen| std::ptr::eq(*seen, node)) {
            continue;
        }
        let table = format!("CTE {}", node.text("CTE Name"));
        next.extend(all.iter().copied().filter(|stored| stored.text("Subplan Name") == table));
        next.extend(node.inputs());
        found.push(node);
    }
    found
}
