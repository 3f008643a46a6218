//! Exact join ordering with optimal placement of costly predicates.
