//! Certified plans for the costly functions in a PostgreSQL database.
