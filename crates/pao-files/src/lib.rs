//! Tables as people save them, read as Arrow batches.
