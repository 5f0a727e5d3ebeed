use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};

use super::config::{DatabaseArgs, open_store};
use super::input::InputArgs;
use super::signals::stop_signal;
use super::{Failure, healthcheck, logging};
use crate::dataset::generate::Plan;
use crate::engine::Engine;
use crate::http::Draining;
use crate::progress::Silent;
use crate::settings::Settings;
use crate::store::{Access, Location, Store};

/// Connections that the system holds until they are accepted.
const BACKLOG: u32 = 4096;

#[derive(clap::Args)]
pub struct Args {
    /// Serve this file of ratings or rankings, read-only, instead of a database
    #[arg(long, value_name = "FILE", conflicts_with = "database")]
    data: Option<PathBuf>,
    /// Serve a generated catalogue from a throwaway database
    #[arg(long, conflicts_with_all = ["data", "database"])]
    demo: bool,
    /// Never fit: serve the model that `rankwise fit` saves, and read stored users from the database when asked
    #[arg(long, conflicts_with_all = ["data", "demo"])]
    no_fit: bool,
    /// The address and port [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    #[command(flatten)]
    settings: DatabaseArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    if args.data.is_none() && args.input.items.is_some() {
        return Err(Failure::new(
            "--items goes with --data; to describe a database's items, use `rankwise import --items FILE`",
        ));
    }
    let settings = args.settings.settings()?;
    let mut settings = Settings { listen: args.listen.clone().unwrap_or(settings.listen), ..settings };
    settings.refit.enabled = args.demo || args.data.is_some() || settings.refit.enabled && !args.no_fit;
    let is_local = settings.listen.starts_with("localhost:")
        || settings.listen.parse().is_ok_and(|address: SocketAddr| address.ip().is_loopback());
    settings.privacy.expects_strangers = settings.public_reads && !(settings.api_key.is_empty() && is_local);
    logging::start(&settings.log);
    if settings.model.neighbours != 0 {
        tracing::warn!("the setting model.neighbours no longer has any effect, since lists visit no stored users");
    }
    let threads = settings.thread_count();
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build()?;
    let demo_folder = args.demo.then(tempfile::tempdir).transpose()?;
    let engine = Engine::new(settings)?;
    let outcome = runtime.block_on(serve(args, engine.clone(), demo_folder.as_ref().map(|folder| folder.path())));
    // A fit or a wait on the database that is still under way ends with the process.
    runtime.shutdown_background();
    outcome
}

/// Listens first and loads afterwards, so that /healthz answers at once.
async fn serve(args: Args, engine: Arc<Engine>, demo_folder: Option<&Path>) -> Result<(), Failure> {
    let listen = &engine.settings.listen;
    let draining = Draining::default();
    let signal = stop_signal(draining.clone(), engine.settings.server.drain_time)?;
    let listener = bind(listen)
        .await
        .map_err(|error| Failure::new(format!("cannot listen on {listen}: {error}; choose another with --listen")))?;
    let address = listener.local_addr()?;
    tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), "listening");
    let mut outcome = Ok(());
    let stop = async {
        tokio::select! {
            Err(failure) = load(args, &engine, demo_folder, address) => outcome = Err(failure),
            () = signal => tracing::info!("shutting down"),
        }
    };
    crate::http::serve(listener, engine.clone(), draining, stop).await?;
    engine.monitor.stop();
    let close = engine.blocking(|engine| engine.store().map(Store::close));
    tokio::time::timeout(Duration::from_secs(2), close).await.ok();
    outcome
}

async fn bind(listen: &str) -> io::Result<TcpListener> {
    let address = tokio::net::lookup_host(listen)
        .await?
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or(io::ErrorKind::AddrNotAvailable)?;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn load(
    args: Args,
    engine: &Arc<Engine>,
    demo_folder: Option<&Path>,
    address: SocketAddr,
) -> Result<(), Failure> {
    let tell = |text: &dyn std::fmt::Display| writeln!(io::stderr(), "{text}").ok();
    if let Some(path) = args.data {
        let (data, report) = engine.blocking(move |engine| args.input.load(&path, &engine.monitor)).await??;
        tell(&report);
        engine.serve_data(data).await?;
    } else if let Some(folder) = demo_folder {
        let location = Location::sqlite(folder.join("demo.db"));
        let data = Plan::default().timed_dataset()?;
        let fill = move |engine: &Engine| {
            let store = Store::open(location, Access::Create, engine.settings.storage.stall_time)?;
            let store = store.with_event_kinds(&engine.settings.model.event_kinds);
            store.import(&data, &Silent).map(|_| store)
        };
        engine.serve_store(engine.blocking(fill).await??).await?;
        tell(&requests_to_try(healthcheck::reachable(address)));
    } else {
        engine.serve_store(engine.blocking(|engine| open_store(&engine.settings, Access::Create)).await??).await?;
    }
    engine
        .blocking(|engine| engine.snapshot().map(|snapshot| engine.kernels.warm(snapshot.model.data.item_count())))
        .await??;
    Ok(())
}

fn requests_to_try(address: SocketAddr) -> String {
    format!(
        r#"
The demo is ready, on generated data that goes when it stops.
The dashboard is at http://{address}/ and the API at http://{address}/docs. Try:

  curl http://{address}/recommend -d '{{"ratings": {{"1": 5, "2": 1, "3": 4}}, "limit": 3, "explain": true}}'
  curl http://{address}/recommend -d '{{"history": ["14", "20"], "limit": 3}}'
  curl http://{address}/predict -d '{{"ratings": {{"1": 5, "2": 1, "3": 4}}, "items": ["4", "5"]}}'
  curl http://{address}/augment -d '{{"ranking": "3 > 2,9", "items": ["8"]}}'
  curl 'http://{address}/probability?event=8%3E3%3E2&given=3%3E2'
  curl 'http://{address}/items?limit=5'
"#
    )
}
