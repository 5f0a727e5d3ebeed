//! The priority of threads whose work can wait.

/// The thread then gets about a quarter of a core that requests also want, and its priority cannot be raised again.
/// Only on Linux is a priority a thread's own. Elsewhere it would be that of the whole server.
pub fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    rustix::process::nice(5).ok();
}
