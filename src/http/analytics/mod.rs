//! The analytics routes.

use utoipa_axum::router::OpenApiRouter;

use super::App;

#[derive(Default)]
pub struct Cache {}

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
}
