// Release of 2026-12-24, as record.py found it. Do not edit.

mod pao;
mod pao_ballista;
mod pao_core;
mod pao_cost;
mod pao_datafusion;
mod pao_files;
mod pao_functions;
mod pao_optimizer;
mod pao_planner;
mod pao_postgres;
mod pao_report;
mod pao_sim;
