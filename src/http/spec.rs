//! The OpenAPI spec: what the handlers declare, and what is true of them all.

use std::any::TypeId;

use axum::http::Method;
use clap::{Arg, Args, Command};
use utoipa::OpenApi;
use utoipa::openapi::path::{Parameter, ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, ObjectBuilder, Ref, Required, ResponseBuilder, Type};

use super::access::Scope;
use super::media;
use super::problem::{MEDIA_TYPE, ProblemBody};
use crate::formats::ReadOptions;

#[derive(OpenApi)]
#[openapi(
    info(title = "rankwise"),
    servers((url = ".", description = "Where this spec is served from, under any prefix")),
    components(schemas(ProblemBody)),
    tags(
        (name = "model", description = "Answers for one person, or for the population"),
        (name = "analytics", description = "What the population prefers"),
        (name = "data", description = "Stored users and items"),
        (name = "operations", description = "Probes and metrics"),
    )
)]
struct Outline;

/// A flag for reading files, as the query parameter that /import takes for it.
fn reading_parameter(flag: &Arg) -> Parameter {
    let choices = flag.get_possible_values();
    let names = choices.iter().filter(|choice| !choice.is_hide_set()).map(|choice| choice.get_name());
    let schema = match flag.get_value_parser().type_id() == TypeId::of::<bool>() {
        true => ObjectBuilder::new().schema_type(Type::Boolean),
        false => ObjectBuilder::new().schema_type(Type::String).enum_values((!choices.is_empty()).then_some(names)),
    };
    ParameterBuilder::new()
        .name(flag.get_id().as_str())
        .parameter_in(ParameterIn::Query)
        .required(Required::False)
        .description(flag.get_help().map(ToString::to_string))
        .schema(Some(schema))
        .build()
}

/// A public operation takes the key too, since the key shows more there and `public_reads` may be off.
fn security(needed: Scope) -> Vec<SecurityRequirement> {
    let key = SecurityRequirement::new("key", Vec::<String>::new());
    if needed == Scope::Everything { vec![key] } else { vec![SecurityRequirement::default(), key] }
}

pub fn spec() -> String {
    let mut spec = Outline::openapi().merge_from(super::documented_routes().into_openapi());
    let key = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    spec.components.get_or_insert_default().add_security_scheme("key", key);
    if let Some(import) = spec.paths.paths.get_mut("/import").and_then(|path| path.post.as_mut()) {
        let flags = ReadOptions::augment_args(Command::new("import"));
        import
            .parameters
            .get_or_insert_default()
            .extend(flags.get_arguments().map(|flag| reading_parameter(flag).into()));
    }
    media::document(&mut spec);
    let problems = [
        ("4XX", "The request is at fault: `code` says how, and `detail` names the field and the remedy"),
        ("503", "Not ready, overloaded, or the database is down; try again after `Retry-After` seconds"),
    ];
    for (route, path) in &mut spec.paths.paths {
        for (method, operation) in [
            (Method::GET, &mut path.get),
            (Method::POST, &mut path.post),
            (Method::PUT, &mut path.put),
            (Method::PATCH, &mut path.patch),
            (Method::DELETE, &mut path.delete),
        ] {
            let Some(operation) = operation else { continue };
            operation.security = Some(security(Scope::of(&method, route)));
            for (status, description) in problems {
                let content = Content::new(Some(Ref::from_schema_name("Problem")));
                let response = ResponseBuilder::new().description(description).content(MEDIA_TYPE, content).build();
                operation.responses.responses.insert(status.to_owned(), response.into());
            }
        }
    }
    spec.to_yaml().unwrap_or_default()
}
