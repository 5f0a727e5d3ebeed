//! The dashboard's files, built into the binary.

pub fn routes() -> axum::Router<super::App> {
    axum::Router::new()
}
