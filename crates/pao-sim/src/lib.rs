//! Random join queries and a simulated predicate sampler.
