use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::Failure;
use super::config::ConfigArgs;

const PATIENCE: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub struct Args {
    /// Where the server listens [default: as in its settings]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<String>,
    #[command(flatten)]
    config: ConfigArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let listen = args.listen.map_or_else(|| args.config.settings().map(|settings| settings.listen), Ok)?;
    match status_line(&listen) {
        Ok(line) if line.split(' ').nth(1) == Some("200") => Ok(()),
        Ok(line) => Err(Failure::new(format!("the server at {listen} is not ready: {}", line.trim()))),
        Err(error) => Err(Failure::new(format!("no server answers at {listen}: {error}"))),
    }
}

/// A server on all interfaces is reached through loopback.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    address
}

fn status_line(listen: &str) -> io::Result<String> {
    let tries = listen.to_socket_addrs()?.map(|address| TcpStream::connect_timeout(&reachable(address), PATIENCE));
    let mut stream = tries.reduce(Result::or).ok_or(io::ErrorKind::AddrNotAvailable)??;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
    let mut line = String::new();
    BufReader::new(stream.take(256)).read_line(&mut line)?;
    Ok(line)
}
