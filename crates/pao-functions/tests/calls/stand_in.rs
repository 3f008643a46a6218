//! A stand-in for an OpenAI-compatible chat service, on loopback. A script decides each reply.
//!
//! The command-line tests and the benchmarks include this file too, and each uses a part of it.
#![allow(dead_code)]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub(crate) struct StandIn {
    address: SocketAddr,
    state: Arc<State>,
}

#[derive(Debug, Clone)]
pub(crate) struct Request {
    /// How many came before it.
    pub(crate) number: usize,
    pub(crate) arrived: Instant,
    /// The request line and the headers.
    pub(crate) head: String,
    pub(crate) body: Value,
}

#[derive(Debug, Clone)]
pub(crate) enum Reply {
    Http {
        status: u16,
        headers: String,
        body: String,
    },
    /// Closes the connection.
    HangUp,
    /// Says nothing until the client gives up.
    Silence,
}

struct State {
    script: Box<dyn Fn(&Request) -> Reply + Send + Sync>,
    requests: Mutex<Vec<Request>>,
    active: AtomicUsize,
    most_active: AtomicUsize,
    closed: AtomicBool,
}

impl StandIn {
    pub(crate) fn start(script: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (requests, active, most_active, closed) = Default::default();
        let state =
            Arc::new(State { script: Box::new(script), requests, active, most_active, closed });
        let stand_in = Self { address: listener.local_addr().unwrap(), state: Arc::clone(&state) };
        thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !state.closed.load(SeqCst)) {
                let state = Arc::clone(&state);
                thread::spawn(move || state.serve(&stream));
            }
        });
        stand_in
    }

    /// Plays these replies in turn, and the last one from then on.
    pub(crate) fn playing(replies: Vec<Reply>) -> Self {
        Self::start(move |request| replies[request.number.min(replies.len() - 1)].clone())
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}/v1", self.address)
    }

    pub(crate) fn requests(&self) -> Vec<Request> {
        self.state.requests.lock().unwrap().clone()
    }

    pub(crate) fn count(&self) -> usize {
        self.state.requests.lock().unwrap().len()
    }

    /// The most requests that were in the script at once.
    pub(crate) fn most_at_once(&self) -> usize {
        self.state.most_active.load(SeqCst)
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        self.state.closed.store(true, SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

impl Request {
    pub(crate) fn prompt(&self) -> &str {
        self.body["messages"][0]["content"].as_str().unwrap()
    }

    pub(crate) fn data(&self) -> &str {
        self.body["messages"][1]["content"].as_str().unwrap()
    }

    pub(crate) fn argument(&self, index: usize) -> Value {
        serde_json::from_str::<Value>(self.data()).unwrap()[index].clone()
    }
}

impl Reply {
    /// A completion that took 50 input tokens and 1 output token.
    pub(crate) fn saying(content: &str) -> Self {
        let choice = json!({"message": {"content": content}, "finish_reason": "stop"});
        let usage = json!({"prompt_tokens": 50, "completion_tokens": 1});
        Self::http(200, json!({"choices": [choice], "usage": usage}))
    }

    /// A completion with these tokens. Those of its reasoning show only in the total.
    pub(crate) fn counting(content: &str, input: u64, output: u64, reasoning: u64) -> Self {
        let total = input + output + reasoning;
        let usage =
            json!({"prompt_tokens": input, "completion_tokens": output, "total_tokens": total});
        Self::http(200, json!({"choices": [{"message": {"content": content}}], "usage": usage}))
    }

    pub(crate) fn answer(truth: bool) -> Self {
        Self::saying(if truth { "Yes" } else { "No" })
    }

    pub(crate) fn error(status: u16, message: &str) -> Self {
        Self::http(status, json!({"error": {"message": message, "type": null, "code": null}}))
    }

    pub(crate) fn http(status: u16, body: impl ToString) -> Self {
        Self::Http { status, headers: String::new(), body: body.to_string() }
    }

    pub(crate) fn with_header(mut self, name: &str, value: &str) -> Self {
        if let Self::Http { headers, .. } = &mut self {
            *headers += &format!("{name}: {value}\r\n");
        }
        self
    }

    pub(crate) fn after(self, millis: u64) -> Self {
        thread::sleep(Duration::from_millis(millis));
        self
    }
}

impl State {
    fn serve(&self, mut stream: &TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut reader = BufReader::new(stream);
        loop {
            let request = self.receive(&mut reader)?;
            self.most_active.fetch_max(self.active.fetch_add(1, SeqCst) + 1, SeqCst);
            let reply = (self.script)(&request);
            self.active.fetch_sub(1, SeqCst);
            match reply {
                Reply::Http { status, headers, body } => {
                    let length = body.len();
                    let head = format!("HTTP/1.1 {status} \r\ncontent-length: {length}\r\n");
                    stream.write_all(format!("{head}{headers}\r\n{body}").as_bytes())?;
                }
                Reply::HangUp => return Ok(()),
                Reply::Silence => return io::copy(&mut reader, &mut io::sink()).map(drop),
            }
        }
    }

    fn receive(&self, reader: &mut BufReader<&TcpStream>) -> io::Result<Request> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if reader.read_line(&mut head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let lowered = head.to_lowercase();
        let length = lowered.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.and_then(|length| length.parse().ok()).unwrap_or(0)];
        reader.read_exact(&mut body)?;
        let body = serde_json::from_slice(&body)?;
        let mut requests = self.requests.lock().unwrap();
        let request = Request { number: requests.len(), arrived: Instant::now(), head, body };
        requests.push(request.clone());
        Ok(request)
    }
}
