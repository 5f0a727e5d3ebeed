//! What the server asks of the operating system for itself.

/// Files kept free for the database, uploads and the listener.
const RESERVED_FILES: u64 = 256;

/// Raises the limit on open files as far as is allowed, and returns how many of the `wanted` connections fit under it.
pub fn make_room_for_connections(wanted: u32) -> u32 {
    let Some(files) = raise_file_limit(u64::from(wanted) + RESERVED_FILES) else { return wanted };
    let connections = (files - RESERVED_FILES.min(files / 2)).min(wanted.into()) as u32;
    if connections < wanted {
        tracing::info!(files, connections, "the limit on open files allows fewer connections than server.connections");
    }
    connections
}

/// The limit afterwards, or `None` if there is none.
#[cfg(unix)]
fn raise_file_limit(wanted: u64) -> Option<u64> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    if current? < wanted {
        // If this is refused, the old limit stays and is read below.
        setrlimit(Resource::Nofile, Rlimit { current: Some(wanted.min(maximum.unwrap_or(wanted))), maximum }).ok();
    }
    getrlimit(Resource::Nofile).current
}

#[cfg(not(unix))]
fn raise_file_limit(_: u64) -> Option<u64> {
    None
}
