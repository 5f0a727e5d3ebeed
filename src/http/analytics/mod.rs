//! The analytics routes.

mod analysis;
mod answer;
mod cache;
mod choice;
mod graph;
mod leaderboard;
mod map;
mod pairwise;
mod rules;
mod sheet;
mod similar;

pub use answer::MODEL_VERSION;
pub use cache::Cache;
pub use sheet::Sheet;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(pairwise::pairwise))
        .routes(routes!(leaderboard::leaderboard))
        .routes(routes!(rules::rules))
        .routes(routes!(graph::graph))
        .routes(routes!(map::map))
        .routes(routes!(similar::similar))
}
