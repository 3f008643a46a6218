//! Certified plans for DataFusion queries that call costly functions.
