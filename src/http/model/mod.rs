//! The model routes: answers for one person, or for the population.

mod audience;
mod augment;
pub(super) mod filters;
mod kernel;
mod loss;
mod person;
mod predict;
mod probability;
pub(super) mod question;
mod recommend;
pub(super) mod related;
mod request;

use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub fn routes() -> OpenApiRouter<super::App> {
    OpenApiRouter::new()
        .routes(routes!(recommend::recommend))
        .routes(routes!(audience::audience))
        .routes(routes!(audience::similar_users))
        .routes(routes!(predict::predict))
        .routes(routes!(augment::augment))
        .routes(routes!(probability::get_probability, probability::post_probability))
        .routes(routes!(kernel::kernel))
}
