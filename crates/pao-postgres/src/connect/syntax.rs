//! The three ways to write a connection string.
//!
//! A mistyped string can put part of a password anywhere, so no error repeats any of it.

use percent_encoding::percent_decode_str;

use crate::error::Error;

/// The parameters of a URL, of `key=value` pairs or of a database name, in the order written.
pub(super) fn parse(text: &str) -> Result<Vec<(String, String)>, Error> {
    match ["postgresql://", "postgres://"].iter().find_map(|scheme| text.strip_prefix(scheme)) {
        Some(rest) => parse_url(rest),
        None if text.is_empty() || text.contains('=') => parse_pairs(text),
        None if text.contains([':', '@']) => Err(bad("a URL must start with postgresql://")),
        None => Ok(vec![("dbname".into(), text.into())]),
    }
}

fn parse_pairs(mut text: &str) -> Result<Vec<(String, String)>, Error> {
    let mut pairs = Vec::new();
    while !text.is_empty() {
        let pair = text.split_once('=').map(|(key, rest)| (key.trim_end(), rest.trim_start()));
        let Some((key, rest)) = pair.filter(|(key, _)| !key.contains([' ', '\t', '\n', ':']))
        else {
            return Err(bad(
                "expected postgresql://… or key=value pairs; put a value with spaces in single quotes",
            ));
        };
        let quoted = rest.strip_prefix('\'');
        let mut characters = quoted.unwrap_or(rest).chars();
        let mut value = String::new();
        loop {
            match characters.next() {
                None if quoted.is_some() => return Err(bad("a quoted value is never closed")),
                None => break,
                Some('\'') if quoted.is_some() => break,
                Some(blank) if quoted.is_none() && blank.is_whitespace() => break,
                Some('\\') => value.extend(characters.next()),
                Some(character) => value.push(character),
            }
        }
        pairs.push((key.to_owned(), value));
        text = characters.as_str().trim_start();
    }
    Ok(pairs)
}

/// Reads `user:password@host:port,host:port/dbname?key=value&…`, where every part is optional.
fn parse_url(url: &str) -> Result<Vec<(String, String)>, Error> {
    let unescaped = || bad("a part of the URL has @, /, ? or % in it; write %40, %2F, %3F or %25");
    let decode = |text: &str| match percent_decode_str(text).decode_utf8() {
        Ok(decoded) if !decoded.contains('\0') => Ok(decoded.into_owned()),
        _ => Err(unescaped()),
    };
    let (url, query) = url.split_once('?').unwrap_or((url, ""));
    let (authority, dbname) = url.split_once('/').unwrap_or((url, ""));
    if dbname.contains('@') {
        return Err(unescaped());
    }
    let (login, servers) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (mut hosts, mut ports) = (Vec::new(), Vec::new());
    for server in servers.split(',') {
        let (host, port) = match server.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
            None => server.split_once(':').unwrap_or((server, "")),
        };
        hosts.push(host);
        ports.push(port);
    }
    let ports =
        if ports.iter().all(|port| port.is_empty()) { String::new() } else { ports.join(",") };
    let hosts = hosts.join(",");
    let parts = [
        ("user", user),
        ("password", password),
        ("dbname", dbname),
        ("host", &hosts),
        ("port", &ports),
    ];
    let mut pairs: Vec<_> = parts.into_iter().filter(|(_, value)| !value.is_empty()).collect();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        pairs.push(match pair.split_once('=').ok_or_else(unescaped)? {
            ("ssl", "true") => ("sslmode", "require"),
            pair => pair,
        });
    }
    pairs.into_iter().map(|(key, value)| Ok((decode(key)?, decode(value)?))).collect()
}

pub(super) fn bad(problem: impl Into<String>) -> Error {
    Error::Parameters(problem.into())
}
