//! Reads a page of events from SQLite as one row of lists. The driver spends several times as long on handing over a
//! row as SQLite does on finding it.

use super::connection::{Row, Value};
use super::error::{Result, StoreError};
use super::pool::Session;
use crate::ranking::{Interaction, Time};

/// `quote` writes bytes as `X'6869'`, and a real number with all its digits. So no entry holds a comma, or is NULL.
const LISTS: &str = "group_concat(quote(user_id)), group_concat(sort_time), group_concat(arrival), \
    group_concat(has_time), group_concat(quote(item_id)), group_concat(quote(kind)), \
    group_concat(iif(quantity = 1, '1', quote(quantity)))";

/// Users, each with a part of their history.
pub type Runs = Vec<(String, Vec<Interaction>)>;

/// The events that `select` gives, without their own ids, in the order of users and then of histories.
pub async fn read(session: &mut Session, select: &str, values: &[Value<'_>]) -> Result<Runs> {
    Ok(session.fetch(&format!("SELECT {LISTS} FROM ({select})"), values, runs).await?.pop().unwrap_or_default())
}

fn runs(row: &Row) -> Result<Runs> {
    let lists = (0..7).map(|column| row.text(column)).collect::<Result<Vec<_>>>()?;
    unpack(&lists).ok_or_else(|| StoreError::Damaged("an event cannot be read".into()))
}

fn unpack(lists: &[&str]) -> Option<Runs> {
    let mut lists: Vec<_> = lists.iter().map(|list| list.split_terminator(',')).collect();
    let [users, sort_times, arrivals, has_times, items, kinds, counts] = &mut lists[..] else { return None };
    let mut events = Vec::new();
    for user in users {
        let sort_time: i64 = sort_times.next()?.parse().ok()?;
        let arrival: i64 = arrivals.next()?.parse().ok()?;
        let interaction = Interaction {
            item: unquoted(items.next()?)?,
            kind: match kinds.next()? {
                "NULL" => None,
                kind => Some(unquoted(kind)?),
            },
            time: (has_times.next()? != "0").then_some(Time(sort_time)),
            count: counts.next()?.parse().ok()?,
            id: None,
        };
        events.push(((user, sort_time, arrival), interaction));
    }
    // SQLite does not promise to keep the order. Quoted ids sort as their bytes do.
    events.sort_by_key(|event| event.0);
    let mut runs = Runs::new();
    let mut last = "";
    for ((user, ..), interaction) in events {
        if std::mem::replace(&mut last, user) != user {
            runs.push((unquoted(user)?, Vec::new()));
        }
        runs.last_mut()?.1.push(interaction);
    }
    Some(runs)
}

fn unquoted(quoted: &str) -> Option<String> {
    let pairs = quoted.strip_prefix("X'")?.strip_suffix('\'')?.as_bytes().as_chunks().0;
    let digit = |digit: u8| char::from(digit).to_digit(16).map(|value| value as u8);
    let bytes: Option<Vec<u8>> = pairs.iter().map(|&[high, low]| Some(digit(high)? << 4 | digit(low)?)).collect();
    String::from_utf8(bytes?).ok()
}
