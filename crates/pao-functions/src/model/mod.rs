//! Tasks for a language model behind an OpenAI-compatible chat service.

mod answer;
mod client;
mod config;
mod dialect;
mod faults;
mod gate;
mod hosted;
mod http;
mod media;
mod prose;
mod question;
mod reply;
mod retry;
mod service;
mod task;
mod tokens;

pub use config::Model;
pub(crate) use http::{Http, Target};
pub use media::Media;
pub use service::Service;
pub use task::Task;
