//! Trees of joins, and sets of tables.

use std::sync::Arc;

use crate::exec::RowCounter;

/// A set of tables, one bit for each.
pub(crate) type Tables = u64;

/// A plan for a block.
#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub(crate) operation: Operation,
    /// Pins this node's side of its join, and counts its rows.
    pub(crate) counter: Option<Arc<RowCounter>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Operation {
    Scan(usize),
    /// The build side and the probe side.
    Join(Box<[Node; 2]>),
    /// A costly condition.
    Filter(usize, Box<Node>),
}

impl Node {
    pub(crate) fn new(operation: Operation) -> Self {
        Self { operation, counter: None }
    }

    pub(crate) fn inputs(&self) -> &[Node] {
        match &self.operation {
            Operation::Scan(_) => &[],
            Operation::Join(sides) => &sides[..],
            Operation::Filter(_, input) => std::slice::from_ref(input),
        }
    }

    pub(crate) fn tables(&self) -> Tables {
        match self.operation {
            Operation::Scan(table) => 1 << table,
            _ => self.inputs().iter().fold(0, |all, input| all | input.tables()),
        }
    }
}

/// The positions of the tables in a set.
pub(crate) fn members(tables: Tables) -> impl Iterator<Item = usize> {
    (0..Tables::BITS as usize).filter(move |table| tables >> table & 1 == 1)
}
