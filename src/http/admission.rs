//! What a request must pass before its handler runs: access, preconditions, a place, and the reading of its body.

use axum::body::Bytes;
use axum::extract::{MatchedPath, Request, State};
use axum::http::Method;
use axum::middleware::Next;
use axum::response::Response;
use tokio::runtime::Handle;

use super::access::{Principal, Scope};
use super::body::{self, Arrival};
use super::extract::Received;
use super::{App, Problem, precondition};

pub async fn admit(
    State(app): State<App>,
    route: MatchedPath,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    let route = route.as_str();
    let needed = Scope::of(request.method(), route);
    let principal = Principal::of(request.headers(), &app);
    principal.require(needed)?;
    if needed == Scope::Pages || route == "/metrics" {
        return Ok(next.run(request).await);
    }
    precondition::check(&request)?;
    request.extensions_mut().insert(principal);

    let place = app.in_flight.try_acquire().map_err(|_| Problem::overloaded())?;
    // Short work runs on this very thread, so a backlog would wait uncounted. Yielding lets it all take a place first.
    tokio::task::yield_now().await;
    if route == "/import" {
        return Ok(next.run(request).await);
    }
    let answer = async {
        if !matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH) {
            return Ok(next.run(request).await);
        }
        let body = std::mem::take(request.body_mut());
        match body::receive(&app, request.headers(), body).await? {
            Arrival::Small(body) => Ok(next.run(with_body(request, body)).await),
            Arrival::Large(body) => {
                // Large bodies have places of their own, so that those that wait crowd out nothing else.
                drop(place);
                let body = body.receive(&app, principal).await?;
                let runtime = Handle::current();
                // The handler goes along, since what it does with the body takes as long as parsing it.
                let work = move || {
                    let (body, _reservation) = body.unpack()?;
                    Ok(runtime.block_on(next.run(with_body(request, body))))
                };
                tokio::task::spawn_blocking(work).await.map_err(|_| Problem::panicked())?
            }
        }
    };
    let late = |_| {
        Problem::unavailable(
            "timeout",
            "the answer took too long; try again, or raise the setting server.answer_seconds",
        )
    };
    let response = tokio::time::timeout(app.engine.settings.server.answer_time, answer).await.map_err(late)?;
    // Answers that are worked out in one round leave together, which wakes a busy client once and not for each.
    tokio::task::yield_now().await;
    response
}

fn with_body(mut request: Request, body: Bytes) -> Request {
    request.extensions_mut().insert(Received(body));
    request
}
