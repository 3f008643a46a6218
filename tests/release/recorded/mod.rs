// Release 5397b93, as record.py found it. Do not edit.

mod pao_core;
mod pao_cost;
mod pao_datafusion;
mod pao_functions;
mod pao_optimizer;
mod pao_postgres;
mod pao_sim;
