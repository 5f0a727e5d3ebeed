//! Starts the binary and talks JSON to it.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use serde_json::Value;
use ureq::http::{HeaderMap, Request};

pub const BINARY: &str = env!("CARGO_BIN_EXE_rankwise");

/// Sets the key that `Client::with_key` sends.
pub const KEY: (&str, &str) = ("RANKWISE_API_KEY", "correct-horse");

pub fn rankwise(arguments: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments).env_clear();
    command
}

/// The standard output of a command that has to succeed.
#[track_caller]
pub fn output(arguments: &[&str]) -> String {
    let output = rankwise(arguments).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What an action of .ci/postgres prints.
pub fn postgres(action: &str) -> String {
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/postgres")).arg(action).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// Generated ratings, as CSV.
pub fn generated(users: usize, items: usize, ratings: usize) -> String {
    output(&[
        "generate",
        "--users",
        &users.to_string(),
        "--items",
        &items.to_string(),
        "--ratings",
        &ratings.to_string(),
    ])
}

/// Waits for something that should come about by itself. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(120), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

pub fn numbers(array: &Value) -> Vec<f64> {
    array.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// The `item` of each entry of an answer's `items`.
pub fn ids(answer: &Value) -> Vec<&str> {
    answer["items"].as_array().unwrap().iter().map(|entry| entry["item"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> String {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name).display().to_string()
    }

    pub fn database(&self) -> String {
        sqlite_url(&self.path("test.db"))
    }
}

pub fn sqlite_url(path: &Path) -> String {
    format!("sqlite://{}", path.display())
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> Value {
        assert!((200..300).contains(&self.status), "{self:?}");
        serde_json::from_str(&self.text).unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// Checks that this is a problem whose detail holds `naming`.
    #[track_caller]
    pub fn assert_problem(&self, status: u16, code: &str, naming: &str) {
        assert_eq!((self.status, self.header("content-type")), (status, "application/problem+json"), "{}", self.text);
        let body: Value = serde_json::from_str(&self.text).unwrap();
        assert!(
            body["code"] == code && body["status"] == status && body["detail"].as_str().unwrap().contains(naming),
            "{body}"
        );
    }
}

#[derive(Clone)]
pub struct Client {
    pub address: String,
    agent: ureq::Agent,
    headers: Vec<(String, String)>,
}

impl Client {
    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    pub fn with_key(&self) -> Self {
        self.with_header("authorization", &format!("Bearer {}", KEY.1))
    }

    pub fn try_call(&self, method: &str, path: &str, body: impl ToString) -> Result<Reply, ureq::Error> {
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        let response = match method {
            "POST" | "PUT" | "PATCH" => self.agent.run(request.body(body.to_string())?),
            _ => self.agent.run(request.body(())?),
        };
        let (head, body) = response?.into_parts();
        Ok(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            text: body.into_with_config().read_to_string()?,
        })
    }

    pub fn call(&self, method: &str, path: &str, body: impl ToString) -> Reply {
        self.try_call(method, path, body).unwrap()
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        self.call("GET", path, "").json()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: impl ToString) -> Value {
        self.call("POST", path, body).json()
    }

    #[track_caller]
    pub fn put(&self, path: &str, body: impl ToString) -> Value {
        self.call("PUT", path, body).json()
    }

    /// The value of one series of /metrics.
    #[track_caller]
    pub fn metric(&self, series: &str) -> f64 {
        let text = self.call("GET", "/metrics", "").text;
        let value =
            text.lines().find_map(|line| line.strip_prefix("rankwise_")?.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {series} in {text}")).parse().unwrap()
    }
}

/// Killed with SIGKILL when it is dropped.
pub struct Server {
    pub process: Child,
    client: Client,
    log: Arc<Mutex<String>>,
    folder: Option<Folder>,
}

impl std::ops::Deref for Server {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

impl Server {
    /// Returns as soon as it listens, on a port of the system's choice.
    pub fn spawn(command: &mut Command) -> Self {
        let mut process = command
            .env("RANKWISE_LISTEN", "127.0.0.1:0")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let log = Arc::new(Mutex::new(String::new()));
        let streams: [Box<dyn std::io::Read + Send>; 2] =
            [Box::new(process.stdout.take().unwrap()), Box::new(process.stderr.take().unwrap())];
        for stream in streams {
            let log = log.clone();
            std::thread::spawn(move || {
                BufReader::new(stream)
                    .lines()
                    .map_while(Result::ok)
                    .for_each(|line| *log.lock().unwrap() += &(line + "\n"))
            });
        }
        let config = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        let client = Client { address: String::new(), agent: config.build().into(), headers: Vec::new() };
        let mut server = Self { process, client, log, folder: None };
        let port = |server: &Self| {
            Some(server.log().split_once("\"address\":\"")?.1.split_once('"')?.0.rsplit_once(':')?.1.to_owned())
        };
        server.wait_until(|server| port(server).is_some());
        server.client.address = format!("127.0.0.1:{}", port(&server).unwrap());
        server
    }

    fn wait_until(&mut self, holds: impl Fn(&Self) -> bool) {
        eventually("the server came up", || {
            assert!(self.process.try_wait().unwrap().is_none(), "the server stopped: {}", self.log());
            holds(self)
        });
    }

    pub fn ready(mut self) -> Self {
        self.wait_until(|server| server.try_call("GET", "/readyz", "").is_ok_and(|reply| reply.status == 200));
        self
    }

    pub fn start(arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        Self::spawn(rankwise(&["serve"]).args(arguments).envs(variables.iter().copied())).ready()
    }

    pub fn on_file(text: &str, variables: &[(&str, &str)]) -> Self {
        Self::start(&["--data", &Folder::new().write("data", text)], variables)
    }

    /// On a database of its own, which holds `text`. It refits only when asked, unless `variables` say otherwise.
    pub fn on_database(text: &str, variables: &[(&str, &str)]) -> Self {
        let folder = Folder::new();
        if !text.is_empty() {
            output(&["import", &folder.write("data", text), "--database", &folder.database()]);
        }
        let variables = [&[("RANKWISE_REFIT_DELAY_SECONDS", "3600")], variables].concat();
        let mut server = Self::start(&["--database", &folder.database()], &variables);
        server.folder = Some(folder);
        server
    }

    /// The demo's data, shared by the tests that only read. It stops when the last of them has finished.
    pub fn shared() -> Arc<Self> {
        static RUNNING: Mutex<Weak<Server>> = Mutex::new(Weak::new());
        let mut running = RUNNING.lock().unwrap();
        running.upgrade().unwrap_or_else(|| {
            let folder = Folder::new();
            let mut server = Self::start(&["--demo"], &[("TMPDIR", &folder.path("").display().to_string())]);
            server.folder = Some(folder);
            let server = Arc::new(server);
            *running = Arc::downgrade(&server);
            server
        })
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }
}
