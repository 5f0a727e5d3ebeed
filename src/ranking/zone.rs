//! Time zones as text: the offsets of RFC 3339, and the names of RFC 5322.

/// Hours ahead of UTC. Other names are ambiguous, as BST and IST are, or depend on the date. RFC 5322 itself says that
/// its one-letter zones cannot be trusted.
const NAMES: [(&str, i64); 14] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("CET", 1),
    ("CEST", 2),
];

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the time zone {0:?} is unknown; write an offset from -23:59 to +23:59, such as +09:00")]
pub struct UnknownZone(String);

/// The minutes by which a zone such as `Z`, `CST`, `+01:00` or `GMT+1` is ahead of UTC.
pub fn zone_minutes(zone: &str) -> Result<i64, UnknownZone> {
    minutes(zone).ok_or_else(|| UnknownZone(zone.chars().take(60).collect()))
}

fn minutes(zone: &str) -> Option<i64> {
    // A name beside an offset adds nothing to it, as in `+0900 JST`, `+0100 (CET)` or `+01:00[Europe/Paris]`.
    let zone = zone.split(['(', '[']).next()?.trim();
    let Some(sign) = zone.find(['+', '-']) else { return named_minutes(zone) };
    let name = zone[..sign].trim_end();
    if !name.is_empty() && named_minutes(name)? != 0 {
        return None;
    }
    let size = &zone[sign + 1..];
    let size = size.split_once(' ').map_or(size.trim_end_matches(['Z', 'z']), |parts| parts.0);
    let (hours, minutes) = match size.split_once(':') {
        Some(parts) => parts,
        None if size.len() > 2 => size.split_at_checked(size.len() - 2)?,
        None => (size, "00"),
    };
    if hours.len() > 2 || minutes.len() != 2 {
        return None;
    }
    let size = number_below(hours, 24)? * 60 + number_below(minutes, 60)?;
    Some(if zone[sign..].starts_with('+') { size } else { -size })
}

fn named_minutes(name: &str) -> Option<i64> {
    NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name)).map(|known| known.1 * 60)
}

fn number_below(digits: &str, limit: i64) -> Option<i64> {
    let number = digits.parse().ok()?;
    (number < limit && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_and_standard_names_are_read() {
        for (minutes, zones) in [
            (0, &["Z", "z", "UT", "utc", "GMT", "-00:00", "+0000 UTC"][..]),
            (-360, &["CST", "MDT", "-06", "-0600", "GMT-6", "-0600 (CST)"]),
            (330, &["+05:30", "+530", "UTC +5:30", "+0530 IST", "+05:30[Asia/Kolkata]"]),
            (1439, &["+23:59"]),
        ] {
            for zone in zones {
                assert_eq!(zone_minutes(zone), Ok(minutes), "{zone}");
            }
        }
    }

    #[test]
    fn any_other_zone_is_refused() {
        for zone in ["BST", "JST", "garbage", "A", "+99:99", "+24:00", "+01:60", "+1:5", "+", "+-1", "EST+5", "+é1"] {
            assert_eq!(zone_minutes(zone), Err(UnknownZone(zone.to_owned())));
        }
    }
}
