//! Lines between the processes of a cluster: one gRPC method beside Ballista's, on the same port.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use pao_functions::{Dial, Line};
use tokio::net::TcpListener;
use tokio::runtime::{self, Handle};
use tokio::sync::mpsc;
use tonic::body::Body;
use tonic::codegen::{Service, http};
use tonic::server::{NamedService, StreamingService};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Endpoint, Server};
use tonic::{Request, Response, Status, Streaming};
use tonic_prost::ProstCodec;

use crate::error::Error;
use crate::sync::lock;

/// The longest message: a plan, a batch of rows, or the lines of a program.
pub(crate) const MAX_MESSAGE: usize = 1 << 30;

/// A peer that does not answer a ping for this long is taken for dead.
pub(crate) const PATIENCE: Duration = Duration::from_secs(20);
const PING: Duration = Duration::from_secs(5);

type Bytes = Vec<u8>;

/// Gives each new line to a task of its own.
#[derive(Clone)]
pub(crate) struct Talk(Arc<dyn Fn(Line) -> BoxFuture<'static, ()> + Send + Sync>);

/// Another process of the cluster.
#[derive(Debug)]
pub(crate) struct Peer {
    address: String,
    endpoint: Endpoint,
    /// A connection ends with the runtime that has made it.
    channel: Mutex<Option<(runtime::Id, Channel)>>,
}

impl Talk {
    pub(crate) fn new<F>(serve: impl Fn(Line) -> F + Send + Sync + 'static) -> Self
    where
        F: Future + Send + 'static,
    {
        Self(Arc::new(move |line| serve(line).map(drop).boxed()))
    }
}

impl NamedService for Talk {
    const NAME: &'static str = "pao.Cluster";
}

impl Service<http::Request<Body>> for Talk {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let grpc = tonic::server::Grpc::new(ProstCodec::<Bytes, Bytes>::default());
        let (mut grpc, method) =
            (grpc.max_decoding_message_size(MAX_MESSAGE), Method(self.clone()));
        Box::pin(async move { Ok(grpc.streaming(method, request).await) })
    }
}

struct Method(Talk);

impl StreamingService<Bytes> for Method {
    type Response = Bytes;
    type ResponseStream = BoxStream<'static, Result<Bytes, Status>>;
    type Future = std::future::Ready<Result<Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, request: Request<Streaming<Bytes>>) -> Self::Future {
        let (sender, outgoing) = outbox();
        tokio::spawn((self.0.0)(Line::new(sender, inbox(request.into_inner()))));
        std::future::ready(Ok(Response::new(outgoing.map(Ok).boxed())))
    }
}

impl Peer {
    pub(crate) fn new(address: &str) -> Result<Self, Error> {
        let (host, port) = split(address)?;
        let address = format!("{host}:{port}");
        let endpoint = Endpoint::from_shared(format!("http://{address}"));
        let endpoint = (endpoint.map_err(|_| Error::Address(address.clone()))?)
            .connect_timeout(PING)
            .http2_keep_alive_interval(PING)
            .keep_alive_timeout(PATIENCE);
        Ok(Self { address, endpoint, channel: Mutex::default() })
    }

    pub(crate) fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// It connects when it is used, and again after a fault.
    pub(crate) fn channel(&self) -> Channel {
        let runtime = Handle::current().id();
        let mut known = lock(&self.channel);
        known.take_if(|(other, _)| *other != runtime);
        known.get_or_insert_with(|| (runtime, self.endpoint.connect_lazy())).1.clone()
    }
}

impl Dial for Peer {
    fn address(&self) -> &str {
        &self.address
    }

    fn dial(&self) -> BoxFuture<'_, Option<Line>> {
        let mut grpc =
            tonic::client::Grpc::new(self.channel()).max_decoding_message_size(MAX_MESSAGE);
        let (sender, outgoing) = outbox();
        let opened = async move {
            grpc.ready().await.ok()?;
            let path = http::uri::PathAndQuery::from_static("/pao.Cluster/Talk");
            let codec = ProstCodec::<Bytes, Bytes>::default();
            let response = grpc.streaming(Request::new(outgoing), path, codec).await.ok()?;
            Some(Line::new(sender, inbox(response.into_inner())))
        };
        tokio::time::timeout(PATIENCE, opened.boxed()).map(|line| line.ok().flatten()).boxed()
    }
}

/// A server that notices dead clients.
pub(crate) fn server() -> Server {
    Server::builder().http2_keepalive_interval(Some(PING)).http2_keepalive_timeout(Some(PATIENCE))
}

pub(crate) async fn listen(address: &str) -> Result<(TcpIncoming, SocketAddr), Error> {
    let (host, port) = split(address)?;
    let failed = |source| Error::Listen { address: address.into(), source };
    let listener = TcpListener::bind(format!("{host}:{port}")).await.map_err(failed)?;
    let bound = listener.local_addr().map_err(failed)?;
    Ok((TcpIncoming::from(listener).with_nodelay(Some(true)), bound))
}

/// The host and the port. Without a host it is this machine's loopback.
pub(crate) fn split(address: &str) -> Result<(&str, u16), Error> {
    let bare = address.trim().trim_start_matches("http://").trim_end_matches('/');
    let (host, port) = bare.rsplit_once(':').unwrap_or(("", bare));
    let port = port.parse().ok().filter(|_| !host.contains(['/', '@', ' ']));
    let host = if host.is_empty() { "127.0.0.1" } else { host };
    Ok((host, port.ok_or_else(|| Error::Address(address.into()))?))
}

fn outbox() -> (mpsc::Sender<Bytes>, BoxStream<'static, Bytes>) {
    let (sender, mut receiver) = mpsc::channel(2);
    (sender, futures::stream::poll_fn(move |context| receiver.poll_recv(context)).boxed())
}

fn inbox(messages: Streaming<Bytes>) -> BoxStream<'static, Bytes> {
    messages.scan((), |(), message| std::future::ready(message.ok())).boxed()
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn an_address_without_a_host_is_on_loopback() {
        for (text, host) in [(":7", "127.0.0.1"), ("7", "127.0.0.1"), ("[::1]:7", "[::1]")] {
            assert_eq!(split(text).unwrap(), (host, 7));
        }
        for text in ["", "host", "host:70000", "a@b:7", "https://host:7"] {
            assert!(split(text).is_err(), "{text}");
        }
    }
}
