//! Lays a file and the environment over the defaults, which fix every key and its type.
//!
//! No message quotes a value, since it can be a secret.

use std::path::Path;

use toml::{Table, Value};

use super::SettingsError;
use crate::formats::unicode_text;

const DEFAULTS: &str = include_str!("../../config/default.toml");
const PREFIX: &str = "RANKWISE_";
/// The one table that takes keys which the defaults lack.
const EVENT_WEIGHTS: &str = "model.event_weights.";

pub fn merged(file: Option<&Path>, variables: impl Iterator<Item = (String, String)>) -> Result<Table, SettingsError> {
    let mut table = parse(DEFAULTS).map_err(SettingsError)?;
    if let Some(path) = file {
        let text = std::fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| unicode_text(&bytes));
        (text.and_then(|text| overlay(&mut table, parse(&text)?, "")))
            .map_err(|cause| SettingsError(format!("{}: {cause}", path.display())))?;
    }
    for (name, text) in variables {
        let Some(key) = name.strip_prefix(PREFIX).map(|key| key.to_lowercase().replace("__", "_")) else { continue };
        if let Some(kind) = key.strip_prefix(&EVENT_WEIGHTS.replace('.', "_"))
            && let Some(Value::Table(weights)) = table["model"].get_mut("event_weights")
        {
            weights.entry(kind).or_insert(Value::Float(1.0));
        }
        match find(&mut table, &key) {
            Some(slot) => {
                *slot = read_as(slot, &text)
                    .ok_or_else(|| SettingsError(format!("{name} must be of type {}", slot.type_str())))?;
            }
            None if is_service_link(&key, &text) => {}
            None => return Err(SettingsError(format!("{name} is not a setting; config/default.toml lists them"))),
        }
    }
    Ok(table)
}

fn parse(text: &str) -> Result<Table, String> {
    text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().map_or(0, |span| span.start);
        let line = text.bytes().take(before).filter(|&byte| byte == b'\n').count() + 1;
        format!("line {line}: {}", error.message())
    })
}

fn overlay(table: &mut Table, layer: Table, prefix: &str) -> Result<(), String> {
    for (key, value) in layer {
        if prefix == EVENT_WEIGHTS {
            table.entry(&key).or_insert(Value::Float(1.0));
        }
        match (table.get_mut(&key), value) {
            (None, _) => return Err(format!("{prefix}{key} is not a setting; config/default.toml lists them")),
            (Some(Value::Table(inner)), Value::Table(layer)) => overlay(inner, layer, &format!("{prefix}{key}."))?,
            (Some(Value::Float(slot)), Value::Integer(whole)) => *slot = whole as f64,
            // A list or a range.
            (Some(slot), list @ Value::Array(_)) if prefix.is_empty() && key == "scale" => *slot = list,
            (Some(slot), value) if slot.same_type(&value) => *slot = value,
            (Some(slot), _) => return Err(format!("{prefix}{key} must be of type {}", slot.type_str())),
        }
    }
    Ok(())
}

fn find<'a>(table: &'a mut Table, path: &str) -> Option<&'a mut Value> {
    table.iter_mut().find_map(|(key, value)| match value {
        Value::Table(inner) => find(inner, path.strip_prefix(key.as_str())?.strip_prefix('_')?),
        value => (key == path).then_some(value),
    })
}

fn read_as(model: &Value, text: &str) -> Option<Value> {
    Some(match model {
        Value::Integer(_) => Value::Integer(text.trim().parse().ok()?),
        Value::Float(_) => Value::Float(text.trim().parse().ok()?),
        Value::Boolean(_) => Value::Boolean(text.trim().to_lowercase().parse().ok()?),
        Value::Array(_) => text.split(',').map(str::trim).filter(|part| !part.is_empty()).collect::<Vec<_>>().into(),
        _ => text.into(),
    })
}

/// Kubernetes sets such variables for every service whose name starts with `rankwise`.
fn is_service_link(key: &str, value: &str) -> bool {
    key.ends_with("port") && value.contains("://")
        || key.ends_with("service_host")
        || key.contains("service_port")
        || key.contains("port_") && (key.contains("_tcp") || key.contains("_udp"))
}
