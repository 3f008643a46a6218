//! Programs and language models as functions, with an answer store and budgets.
