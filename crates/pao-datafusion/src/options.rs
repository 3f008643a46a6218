//! What a [`Planner`](crate::Planner) has been told.

use std::collections::BTreeMap;

use pao_core::Settings;
use pao_cost::Model;

use crate::function::Function;

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub(crate) settings: Settings,
    pub(crate) seed: u64,
    pub(crate) model: Model,
    pub(crate) jobs: u32,
    pub(crate) functions: BTreeMap<String, Function>,
}
