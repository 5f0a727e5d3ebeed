//! Times as logs and spreadsheets write them: numbers in any unit since 1970, and dates.

use chrono::NaiveDate;

use super::collector::Collector;
use super::error::quoted;
use super::numbers::{approximate, is_not_available};
use super::{DateOrder, ReadError};
use crate::ranking::{Time, UnknownZone, zone_minutes};

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;
const YEAR: i64 = 365 * DAY;
/// How far ahead the times may be when most of a file's are, as in generated or anonymised data.
const MAX_SHIFT: i64 = 10 * YEAR;
/// The start of the year 1.
const EARLIEST: i64 = -62_135_596_800 * SECOND;
/// Seconds, milliseconds, microseconds and nanoseconds, in nanoseconds.
const UNITS: [i64; 4] = [1_000_000_000, 1_000_000, 1000, 1];

/// A spreadsheet's days, counted from 1900, from 1970 to 2099.
const SERIAL_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;

/// What the numbers in a column of times are.
#[derive(Clone, Copy, PartialEq)]
enum Notation {
    Since1970,
    /// Dates such as 20240301.
    Compact,
    /// From `SERIAL_DAYS`.
    Serial,
}

/// A date or a time of day, as it is written.
struct Local<'a> {
    /// Since 1970 or since midnight, on the zone's own clock.
    micros: i64,
    /// Empty for UTC. It may be unknown, so that such a column is still found to hold times, and is then refused.
    zone: &'a str,
}

impl Local<'_> {
    fn in_utc(&self) -> Result<i64, UnknownZone> {
        let minutes = if self.zone.is_empty() { 0 } else { zone_minutes(self.zone)? };
        Ok(self.micros - minutes * 60 * SECOND)
    }
}

pub struct Times {
    order: Option<DateOrder>,
    /// That of most of the numbers, from `UNITS`.
    unit: i64,
    notation: Notation,
    tomorrow: i64,
    latest: i64,
    has_warned: bool,
}

impl Times {
    /// For times that come with no column.
    pub fn new(order: Option<DateOrder>) -> Self {
        Self::of_column("", std::iter::empty(), order)
    }

    pub fn of_column<'a>(name: &str, sample: impl Iterator<Item = &'a str> + Clone, order: Option<DateOrder>) -> Self {
        let sizes = sample.clone().filter_map(approximate).map(|number| number.abs() as i64);
        // Seconds reach 1e11 in the year 5138, and milliseconds passed it in 1973.
        let unit = median(sizes).map_or(0, |size| (size.max(1).ilog10().saturating_sub(8) / 3).min(3));
        let filled: Vec<&str> = sample.clone().filter(|cell| !is_not_available(cell)).collect();
        let are_days = filled.iter().all(|cell| approximate(cell).is_some_and(|days| SERIAL_DAYS.contains(&days)));
        let notation = match filled[..] {
            [] => Notation::Since1970,
            _ if filled.iter().all(|cell| compact_date(cell).is_some()) => Notation::Compact,
            // Whole numbers of that size may as well be steps.
            _ if are_days && (name.contains("dat") || filled.iter().any(|cell| cell.contains(['.', ',']))) => {
                Notation::Serial
            }
            _ => Notation::Since1970,
        };
        let tomorrow = Time::now().0 + DAY;
        let mut times = Self {
            order: order.or_else(|| sample.clone().find_map(shown_order)),
            unit: UNITS[unit as usize],
            notation,
            tomorrow,
            latest: tomorrow + MAX_SHIFT,
            has_warned: false,
        };
        if median(sample.filter_map(|cell| times.micros(cell))).is_some_and(|usual| usual <= tomorrow) {
            times.latest = tomorrow;
        }
        times
    }

    /// A whole number in the column's unit that falls between 1980 and now, as nearly every time of a large file is.
    #[inline]
    pub fn read_usual(&self, cell: &str) -> Option<Time> {
        let digits = cell.as_bytes();
        let scale = self.unit / 1000;
        if digits.len() > 16 || self.notation != Notation::Since1970 || !digits.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let micros =
            digits.iter().fold(0, |whole: i64, digit| whole * 10 + i64::from(digit - b'0')).checked_mul(scale)?;
        (10 * YEAR..=self.tomorrow).contains(&micros).then_some(Time(micros))
    }

    /// The time of an event, which must be sound if it is there.
    #[inline]
    pub fn read(&mut self, cell: &str, collector: &mut Collector) -> Result<Option<Time>, ReadError> {
        match self.micros(cell) {
            Some(micros) if (EARLIEST..=self.tomorrow).contains(&micros) => Ok(Some(Time(micros))),
            micros => self.read_unusual(cell, micros, collector),
        }
    }

    /// The time of a rating, which stands without it. The first that is not sound gets a warning.
    #[inline]
    pub fn read_or_warn(&mut self, cell: &str, collector: &mut Collector, line: u64) -> Option<Time> {
        self.read(cell, collector).unwrap_or_else(|error| collector.lose_time(error.at(line)))
    }

    #[cold]
    fn read_unusual(
        &mut self,
        cell: &str,
        micros: Option<i64>,
        collector: &mut Collector,
    ) -> Result<Option<Time>, ReadError> {
        if let Some(Err(unknown)) = date(cell, self.order).map(|local| local.in_utc()) {
            return Err(ReadError::content(format!("in {}, {unknown}", quoted(cell))));
        }
        let fault = match micros {
            Some(micros) if (EARLIEST..=self.latest).contains(&micros) => {
                if !std::mem::replace(&mut self.has_warned, true) {
                    collector.warn(format!(
                        "times such as {} are in the future, and will pass for the latest",
                        Time(micros)
                    ));
                }
                return Ok(Some(Time(micros)));
            }
            Some(micros) if micros > 0 => "is far in the future",
            None if is_not_available(cell) || cell == "NaT" => return Ok(None),
            None if self.order.is_none() && is_date(cell) => {
                "cannot be read without --dates day-first or --dates month-first"
            }
            _ => "cannot be read",
        };
        Err(ReadError::content(format!("the time {} {fault}", quoted(cell))))
    }

    #[inline]
    fn micros(&self, cell: &str) -> Option<i64> {
        if let Some(days) = (self.notation == Notation::Serial).then(|| approximate(cell)).flatten() {
            return Some((((days - SERIAL_DAYS.start) * 86_400.0).round() as i64).saturating_mul(SECOND));
        }
        let Ok(whole) = cell.parse::<i64>() else {
            let fractional = |number: f64| (number * (self.unit as f64 / 1000.0)).round() as i64;
            return match date(cell, self.order) {
                Some(local) => local.in_utc().ok(),
                None => approximate(cell).map(fractional),
            };
        };
        if self.notation == Notation::Compact {
            return compact_date(cell);
        }
        let in_unit = |unit: i64| if unit == 1 { whole / 1000 } else { whole.saturating_mul(unit / 1000) };
        let usual = in_unit(self.unit);
        if (10 * YEAR..=self.latest).contains(&usual) {
            return Some(usual);
        }
        // Some of a log's clients may send another unit. Only a time since 2005 is evidence of that.
        UNITS.into_iter().map(in_unit).find(|micros| (35 * YEAR..=self.latest).contains(micros)).or(Some(usual))
    }
}

fn median(values: impl Iterator<Item = i64>) -> Option<i64> {
    let mut values: Vec<i64> = values.collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable(middle).1)
}

fn in_both_orders(cell: &str) -> [Option<Local<'_>>; 2] {
    [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| date(cell, Some(order)))
}

/// The order of day and month, if this date can have only one.
pub fn shown_order(cell: &str) -> Option<DateOrder> {
    match in_both_orders(cell) {
        [Some(_), None] => Some(DateOrder::DayFirst),
        [None, Some(_)] => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

pub fn is_date(cell: &str) -> bool {
    in_both_orders(cell).iter().any(Option::is_some)
}

/// Whether this is a date such as 01/02/2024.
pub fn needs_order(cell: &str) -> bool {
    date(cell, None).is_none() && is_date(cell)
}

/// A date, or a number as large as the seconds since 1970.
pub fn is_time(cell: &str) -> bool {
    is_date(cell) || approximate(cell).is_some_and(|value| value >= 1e7)
}

/// Takes the next run of letters or digits off `text`, with the punctuation before it.
fn token<'a>(text: &mut &'a str) -> &'a str {
    let rest = text.trim_start_matches([' ', '-', '/', '.', ',', ':']);
    let is_number = rest.starts_with(|symbol: char| symbol.is_ascii_digit());
    let fits = |byte: &u8| if is_number { byte.is_ascii_digit() } else { byte.is_ascii_alphabetic() };
    let found;
    (found, *text) = rest.split_at(rest.bytes().take_while(fits).count());
    found
}

fn number(text: &str) -> Option<i64> {
    text.parse::<u16>().ok().map(i64::from)
}

/// The position, from 1, of the name whose first three letters `text` starts with.
fn named(names: &[&str], text: &str) -> Option<i64> {
    let start = text.get(..3)?;
    names.iter().position(|name| name.eq_ignore_ascii_case(start)).map(|at| at as i64 + 1)
}

fn midnight(year: i64, month: i64, day: i64) -> Option<i64> {
    let date = NaiveDate::from_ymd_opt(year as i32, month as u32, day as u32)?;
    Some(date.and_hms_opt(0, 0, 0)?.and_utc().timestamp_micros())
}

/// 20240301 or 20240301093000.
fn compact_date(cell: &str) -> Option<i64> {
    if !matches!(cell.len(), 8 | 14) || !matches!(cell.get(..2), Some("19" | "20")) {
        return None;
    }
    let part = |start: usize, length: usize| cell.get(start..start + length).map_or(Some(0), number);
    let seconds = (part(8, 2)? * 60 + part(10, 2)?) * 60 + part(12, 2)?;
    Some(midnight(part(0, 4)?, part(4, 2)?, part(6, 2)?)? + seconds * SECOND)
}

fn date(cell: &str, order: Option<DateOrder>) -> Option<Local<'_>> {
    let mut rest = cell;
    let mut first = token(&mut rest);
    if named(&WEEKDAYS, first).is_some() {
        first = token(&mut rest);
    }
    let is_dotted = rest.starts_with('.');
    let second = token(&mut rest);
    // As C's `asctime` has it: Tue Apr 03 18:00:09 +0000 2012.
    let year_last = rest.rsplit_once(' ').filter(|(clock, year)| year.len() == 4 && clock.get(3..4) == Some(":"));
    let third;
    (rest, third) = match year_last {
        Some(parts) if named(&MONTHS, first).is_some() => parts,
        _ => {
            let third = token(&mut rest);
            (rest, third)
        }
    };
    let (year, month, day) = match (named(&MONTHS, first), named(&MONTHS, second)) {
        (None, named) if first.len() == 4 => (first, named.or(number(second))?, third),
        (Some(month), _) => (third, month, second),
        (_, Some(month)) => (third, month, first),
        _ => match order.or((is_dotted || first == second).then_some(DateOrder::DayFirst))? {
            DateOrder::DayFirst => (third, number(second)?, first),
            DateOrder::MonthFirst => (third, number(first)?, second),
        },
    };
    let year = match (year.len(), number(year)?) {
        (2, short) => 1969 + (short + 31) % 100,
        (4, year) => year,
        _ => return None,
    };
    let rest = rest.trim_start_matches(['T', 't', ' ', ',', ':']);
    let midnight = midnight(year, month, number(day)?)?;
    let Local { micros, zone } = if rest.is_empty() { Local { micros: 0, zone: "" } } else { clock(rest)? };
    Some(Local { micros: midnight + micros, zone })
}

pub fn is_clock(cell: &str) -> bool {
    clock(cell).is_some()
}

/// A time of day, from text such as `9:30`, `09:30:15.5+01:00` or `9:30:15 PM GMT+1`.
fn clock(text: &str) -> Option<Local<'_>> {
    let (digits, rest) = text.split_at(text.bytes().take_while(|byte| b"0123456789:.".contains(byte)).count());
    let mut parts = digits.split(':');
    let mut hours = number(parts.next()?)?;
    let minutes = number(parts.next()?)?;
    let seconds: f64 = parts.next().map_or(Some(0.0), |part| part.parse().ok())?;
    if hours > 24 || minutes > 59 || seconds >= 61.0 {
        return None;
    }
    let mut rest = rest.trim_start();
    let word = rest.split(|symbol: char| !symbol.is_ascii_alphabetic()).next()?;
    if let Some(half) = ["am", "pm"].iter().position(|half| word.eq_ignore_ascii_case(half)) {
        hours = hours % 12 + 12 * half as i64;
        rest = &rest[2..];
    }
    // German puts this word after a time of day.
    let zone = rest.trim_start_matches("Uhr").trim();
    let micros = (hours * 60 + minutes) * 60 * SECOND + (seconds * SECOND as f64).round() as i64;
    looks_like_zone(zone).then_some(Local { micros, zone })
}

/// Whether this is empty, a name, or an offset with or without a name.
fn looks_like_zone(text: &str) -> bool {
    let rest = text.trim_start_matches(|symbol: char| symbol.is_ascii_alphabetic() || " /_".contains(symbol));
    rest.is_empty() || rest.starts_with(['+', '-', '('])
}
