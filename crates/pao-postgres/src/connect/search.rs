//! Finding a server of the wanted kind among several.
//!
//! As in libpq, the search goes on past a server that is down or of another kind. It ends at one
//! that fails a check or turns the user away, so that such a failure is never hidden.

use std::hash::{BuildHasher, RandomState};

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use tokio_postgres::{Client, SimpleQueryMessage};

use super::route::{self, Cause, Failure, Route};
use super::servers::Server;
use super::settings::{Settings, Target};
use super::socket::Address;
use crate::error::Error;

pub(super) async fn connect(settings: &Settings) -> Result<(Client, Route), Error> {
    let mut servers: Vec<_> = settings.servers.iter().collect();
    balance(settings, &mut servers);
    let mut failures = Vec::new();
    for &target in settings.targets {
        failures.clear();
        for &server in &servers {
            match try_server(settings, server, target).await {
                Ok(session) => return Ok(session),
                Err(Failure::Unavailable(cause)) => failures.push((server, cause)),
                Err(Failure::Rejected(source) | Failure::Refused(source)) => {
                    return Err(Error::Connect { server: server.to_string(), source });
                }
                Err(Failure::Unusable(error)) => return Err(error),
            }
        }
    }
    Err(match <[_; 1]>::try_from(failures) {
        Ok([(server, source)]) => Error::Connect { server: server.to_string(), source },
        Err(failures) => {
            let each = failures.iter().map(|(server, cause)| format!("{server}: {cause}"));
            let source = each.collect::<Vec<_>>().join("; ").into();
            Error::Connect { server: format!("any of {} servers", failures.len()), source }
        }
    })
}

async fn try_server(
    settings: &Settings,
    server: &Server,
    target: Target,
) -> Result<(Client, Route), Failure> {
    let mut addresses = Address::all(server).await.map_err(|e| Failure::Unavailable(e.into()))?;
    balance(settings, &mut addresses);
    let mut last = "its name has no address".into();
    for address in &addresses {
        let attempt = async {
            let (client, route) = route::open(settings, server, address).await?;
            check_kind(&client, target).await.map_err(Failure::Unavailable)?;
            Ok((client, route))
        };
        match route::in_time(&settings.socket, attempt).await {
            Err(cause) | Ok(Err(Failure::Unavailable(cause))) => last = cause,
            Ok(result) => return result,
        }
    }
    Err(Failure::Unavailable(last))
}

async fn check_kind(client: &Client, target: Target) -> Result<(), Cause> {
    let (standby, read_only) =
        ("SELECT pg_catalog.pg_is_in_recovery()", "SHOW transaction_read_only");
    let (sql, wanted, otherwise) = match target {
        Target::Any => return Ok(()),
        Target::ReadWrite => (read_only, "off", "its sessions are read-only"),
        Target::ReadOnly => (read_only, "on", "its sessions are not read-only"),
        Target::Primary => (standby, "f", "it is a standby"),
        Target::Standby => (standby, "t", "it is not a standby"),
    };
    let is_wanted = |message: &SimpleQueryMessage| match message {
        SimpleQueryMessage::Row(row) => row.try_get(0).ok().flatten() == Some(wanted),
        _ => false,
    };
    if client.simple_query(sql).await.map_err(route::explain)?.iter().any(is_wanted) {
        return Ok(());
    }
    Err(format!("{otherwise}, against target_session_attrs").into())
}

/// The order comes from no seed of the user's, since its purpose is to differ between clients.
fn balance<T>(settings: &Settings, items: &mut [T]) {
    if settings.shuffles {
        items.shuffle(&mut ChaCha8Rng::seed_from_u64(RandomState::new().hash_one(())));
    }
}
