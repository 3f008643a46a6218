//! Tables of settings and certificates, each row tried with pao and with `psql` on a real server.

#![cfg(unix)]

mod certificates;
mod handshake;
mod hosts;
mod lab;
mod logins;
mod modes;
mod pki;
mod revocation;
#[path = "../postgres/server.rs"]
mod server;
