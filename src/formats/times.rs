//! Timestamps, which serve only to tell which of two ratings came later.

use super::error::quoted;
use super::numbers::{approximate, is_not_available};
use super::{DateOrder, ReadOptions};

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

pub struct Times {
    order: Option<DateOrder>,
}

impl Times {
    pub fn new<'a>(options: &ReadOptions, mut sample: impl Iterator<Item = &'a str>) -> Self {
        let telling = |cell| match (date(cell, Some(DateOrder::DayFirst)), date(cell, Some(DateOrder::MonthFirst))) {
            (Some(_), None) => Some(DateOrder::DayFirst),
            (None, Some(_)) => Some(DateOrder::MonthFirst),
            _ => None,
        };
        Self { order: options.dates.or_else(|| sample.find_map(telling)) }
    }

    /// Microseconds since 1970. The first cell that cannot be read is described in `complaint`.
    #[inline]
    pub fn read(&self, cell: &str, complaint: &mut Option<String>) -> Option<i64> {
        let whole = cell.parse::<i64>().ok().map(|seconds| seconds as f64);
        let seconds = whole.or_else(|| date(cell, self.order)).or_else(|| approximate(cell));
        if seconds.is_none() && complaint.is_none() && !is_not_available(cell) {
            let remedy = if is_date(cell) { " without --dates day-first or --dates month-first" } else { "" };
            *complaint = Some(format!("the time {} cannot be read{remedy}", quoted(cell)));
        }
        seconds.map(|seconds| (seconds * 1e6) as i64)
    }
}

pub fn is_date(cell: &str) -> bool {
    [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter().any(|order| date(cell, Some(order)).is_some())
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

fn month_named(text: &str) -> Option<i64> {
    let start = text.get(..3)?;
    MONTHS.iter().position(|month| month.eq_ignore_ascii_case(start)).map(|at| at as i64 + 1)
}

/// Seconds since 1970.
fn date(cell: &str, order: Option<DateOrder>) -> Option<f64> {
    let mut rest = cell;
    let [first, second, third] = [(); 3].map(|()| token(&mut rest));
    let is_dotted = cell.as_bytes().get(first.len()) == Some(&b'.');
    let (year, month, day) = match (month_named(first), month_named(second)) {
        (None, named) if first.len() == 4 => (first, named.or(number(second))?, third),
        (Some(month), _) => (third, month, second),
        (_, Some(month)) => (third, month, first),
        _ => match order.or(is_dotted.then_some(DateOrder::DayFirst))? {
            DateOrder::DayFirst => (third, number(second)?, first),
            DateOrder::MonthFirst => (third, number(first)?, second),
        },
    };
    let year = match (year.len(), number(year)?) {
        (2, short) => 1969 + (short + 31) % 100,
        (4, year) => year,
        _ => return None,
    };
    let day = number(day).filter(|day| (1..=31).contains(day) && (1..=12).contains(&month))?;
    // Counting from March puts the leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469;
    Some((days * 86_400) as f64 + clock(rest.trim_start_matches(['T', ' ', ',']))?)
}

/// Seconds since midnight in UTC, from text such as `9:30`, `09:30:15.5+01:00` or `9:30:15 PM GMT+1`.
fn clock(text: &str) -> Option<f64> {
    if text.is_empty() {
        return Some(0.0);
    }
    let (digits, rest) = text.split_at(text.bytes().take_while(|byte| b"0123456789:.".contains(byte)).count());
    let mut parts = digits.split(':');
    let (mut hours, minutes) = (number(parts.next()?)?, number(parts.next()?)?);
    let seconds: f64 = parts.next().map_or(Some(0.0), |part| part.parse().ok())?;
    let mut rest = rest.trim_start();
    if let Some(half) =
        ["am", "pm"].iter().position(|half| rest.get(..2).is_some_and(|word| word.eq_ignore_ascii_case(half)))
    {
        (hours, rest) = (hours % 12 + 12 * half as i64, &rest[2..]);
    }
    let zone = rest.trim_start_matches(|symbol: char| symbol == ' ' || symbol.is_ascii_alphabetic());
    let offset = match zone.split_at_checked(1) {
        None if zone.is_empty() => 0,
        Some((sign @ ("+" | "-"), size)) => {
            let size =
                number(&size.replace(':', "")).map(|n| if size.len() > 2 { n / 100 * 60 + n % 100 } else { n * 60 })?;
            if sign == "+" { size } else { -size }
        }
        _ => return None,
    };
    Some(((hours * 60 + minutes - offset) * 60) as f64 + seconds)
}
