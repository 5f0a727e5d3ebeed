//! A moment, and how JSON carries it: Unix seconds, RFC 3339 or RFC 5322 in, RFC 3339 out.

use std::fmt;
use std::time::SystemTime;

use chrono::{DateTime, SecondsFormat};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::zone_minutes;

const PER_SECOND: i64 = 1_000_000;
/// The years 1 to 9999, which RFC 3339 can write.
const SECONDS: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;
const DAY_SECONDS: i64 = 86_400;
/// A client's clock or time zone can be this far ahead.
const CLOCK_SKEW_SECONDS: i64 = DAY_SECONDS;
/// In a file or a history, a time from 0 up to this, which is in 1973, is taken for the number of a step.
pub const MAX_STEP_TIME: i64 = 100_000_000 * PER_SECOND;
/// A session ends after a longer pause than this.
const SESSION_PAUSE_SECONDS: i64 = 30 * 60;

/// Microseconds since 1970, in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub i64);

impl Time {
    pub fn now() -> Self {
        Self(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64)
    }

    /// `None` outside the years 1 to 9999.
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        let whole = seconds.floor();
        (whole.is_finite() && SECONDS.contains(&(whole as i64)))
            .then(|| Self(whole as i64 * PER_SECOND + ((seconds - whole) * PER_SECOND as f64).round() as i64))
    }

    /// Reads a date of RFC 3339 or RFC 5322 that lacks its zone, which is so many minutes ahead of UTC.
    fn from_local(local: &str, zone_minutes: i64) -> Option<Self> {
        let as_utc = DateTime::parse_from_rfc3339(&format!("{local}Z"))
            .or_else(|_| DateTime::parse_from_rfc2822(&format!("{local} +0000")))
            .ok()?;
        let micros = as_utc.timestamp_micros() - zone_minutes * 60 * PER_SECOND;
        SECONDS.contains(&micros.div_euclid(PER_SECOND)).then_some(Self(micros))
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / PER_SECOND as f64
    }

    /// Whether it is a moment, and not the number of a step.
    pub fn is_on_clock(self) -> bool {
        self.0 > MAX_STEP_TIME
    }

    /// Whether two steps of one person at these times, with none between them, are in one session.
    pub fn shares_session_with(self, other: Self) -> bool {
        self.0.abs_diff(other.0) <= (SESSION_PAUSE_SECONDS * PER_SECOND) as u64
    }

    /// When a session ends whose last step is at this time.
    pub fn session_end(self) -> Self {
        Self(self.0.saturating_add(SESSION_PAUSE_SECONDS * PER_SECOND))
    }

    pub fn days_later(self, days: i64) -> Self {
        Self(self.0.saturating_add(days * DAY_SECONDS * PER_SECOND))
    }

    pub fn is_within_a_day_of(self, other: Self) -> bool {
        self.0.abs_diff(other.0) <= (DAY_SECONDS * PER_SECOND) as u64
    }

    /// Such a time is a mistake, most often milliseconds sent as seconds, and would pass for the latest for ever.
    pub fn is_far_ahead(self) -> bool {
        self.0 > Self::now().0 + CLOCK_SKEW_SECONDS * PER_SECOND
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let moment = DateTime::from_timestamp_micros(self.0).unwrap_or_default();
        formatter.write_str(&moment.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let time = deserializer.deserialize_any(TimeVisitor)?;
        if time.is_far_ahead() {
            return Err(de::Error::custom(format!("the time {time} is more than a day in the future")));
        }
        Ok(time)
    }
}

struct TimeVisitor;

impl Visitor<'_> for TimeVisitor {
    type Value = Time;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"a time: Unix seconds, or RFC 3339 such as "2026-03-01T09:00:00Z""#)
    }

    fn visit_f64<E: de::Error>(self, seconds: f64) -> Result<Time, E> {
        Time::from_seconds(seconds).ok_or_else(|| {
            let side = if seconds > 0.0 { "far in the future" } else { "before the year 1" };
            E::custom(format!("the time {seconds} is {side}; send seconds, not milliseconds"))
        })
    }

    fn visit_u64<E: de::Error>(self, seconds: u64) -> Result<Time, E> {
        self.visit_f64(seconds as f64)
    }

    fn visit_i64<E: de::Error>(self, seconds: i64) -> Result<Time, E> {
        self.visit_f64(seconds as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Time, E> {
        if let Ok(seconds) = text.parse::<f64>()
            && seconds.is_finite()
        {
            return self.visit_f64(seconds);
        }
        let invalid = || E::invalid_value(de::Unexpected::Str(text), &self);
        let (local, zone) = split_zone(text).ok_or_else(invalid)?;
        Time::from_local(local, zone_minutes(zone).map_err(E::custom)?).ok_or_else(invalid)
    }
}

/// The text up to the end of the time of day, and the zone after it. `None` if either is missing.
fn split_zone(text: &str) -> Option<(&str, &str)> {
    let clock = text.find(':')?;
    let length = text[clock..].find(|symbol| !matches!(symbol, '0'..='9' | ':' | '.'))?;
    let (local, zone) = text.split_at(clock + length);
    Some((local, zone.trim()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(json: &str) -> Result<String, String> {
        serde_json::from_str::<Time>(json).map(|time| time.to_string()).map_err(|error| error.to_string())
    }

    #[test]
    fn seconds_and_rfc_3339_name_the_same_moment() {
        for json in ["1772355600", "1772355600.0", r#""1772355600""#, r#""2026-03-01T10:00:00+01:00""#] {
            assert_eq!(read(json).unwrap(), "2026-03-01T09:00:00Z");
        }
        assert_eq!(read("1772355600.25").unwrap(), "2026-03-01T09:00:00.250Z");
    }

    #[test]
    fn a_zone_is_applied_or_refused_by_name() {
        for text in ["2024-03-01t09:00:00z", "2024-03-01 03:00:00 CST", "Fri, 1 Mar 2024 01:00:00 PST"] {
            assert_eq!(read(&format!("{text:?}")).unwrap(), "2024-03-01T09:00:00Z");
        }
        assert_eq!(read(r#""2016-12-31T15:59:60-08:00""#).unwrap(), "2017-01-01T00:00:00Z");
        for zone in ["BST", "JST", "garbage", "+99:99"] {
            let refusal = read(&format!(r#""2024-03-01T09:00:00{zone}""#)).unwrap_err();
            assert!(refusal.contains(&format!("the time zone {zone:?} is unknown")), "{refusal}");
        }
        assert!(read(r#""2024-03-01T09:00:00""#).unwrap_err().contains("RFC 3339"));
    }

    #[test]
    fn a_wrong_time_is_named() {
        assert!(read("1772355600000").unwrap_err().contains("not milliseconds"));
        assert!(read(r#""9000-01-01T00:00:00Z""#).unwrap_err().contains("in the future"));
        assert!(read(r#""yesterday""#).unwrap_err().contains("RFC 3339"));
    }
}
