//! Ratings as people and spreadsheets write them.

use super::error::quoted;
use super::{DecimalMark, ReadError, ReadOptions};

const NOT_AVAILABLE: [&str; 13] =
    ["", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "none", "\\n", "-", "?", "."];

pub fn is_not_available(cell: &str) -> bool {
    NOT_AVAILABLE.iter().any(|word| cell.eq_ignore_ascii_case(word)) || matches!(cell, "–" | "—")
}

/// The number in a cell under either decimal mark, for telling numbers from text.
pub fn approximate(cell: &str) -> Option<f64> {
    with_mark(cell, DecimalMark::Point).or_else(|| with_mark(cell, DecimalMark::Comma))
}

fn with_mark(cell: &str, mark: DecimalMark) -> Option<f64> {
    let plain = |text: &str| fast_float2::parse(text).ok().filter(|value: &f64| value.is_finite());
    let (decimal, grouping) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    if !cell.ends_with(|symbol: char| symbol.is_ascii_digit() || symbol == '.') {
        return None;
    }
    if cell.is_ascii() && !cell.contains([',', grouping]) {
        return plain(cell);
    }
    let cell = cell.replace('−', "-");
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((&cell, ""));
    let groups: Vec<&str> = whole.split([grouping, '\u{a0}', '\u{202f}']).collect();
    let leading = groups[0].trim_start_matches(['-', '+']);
    let is_grouped = (1..=3).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() == 1 || is_grouped { plain(&format!("{}.{fraction}", groups.concat())) } else { None }
}

pub struct Numbers {
    /// What the user or the file's other numbers say.
    mark: Option<DecimalMark>,
    mark_is_given: bool,
    missing_values: Vec<f64>,
    missing_words: Vec<String>,
}

impl Numbers {
    pub fn new<'a>(options: &ReadOptions, sample: impl Iterator<Item = &'a str>) -> Self {
        let mut marks = sample.filter_map(|cell| {
            match (with_mark(cell, DecimalMark::Point), with_mark(cell, DecimalMark::Comma)) {
                (Some(_), None) => Some(DecimalMark::Point),
                (None, Some(_)) => Some(DecimalMark::Comma),
                _ => None,
            }
        });
        let shown = marks.next().filter(|&first| marks.all(|mark| mark == first));
        let missing = options.missing.iter().flat_map(|list| list.split(',')).map(str::trim);
        Self {
            mark: options.decimal.or(shown),
            mark_is_given: options.decimal.is_some(),
            missing_values: missing.clone().filter_map(approximate).collect(),
            missing_words: missing.map(str::to_lowercase).collect(),
        }
    }

    /// The rating or rank in a cell, or `None` if it says "not rated".
    #[inline]
    pub fn read(&self, cell: &str) -> Result<Option<f64>, ReadError> {
        let value = match *cell.as_bytes() {
            [] => return Ok(None),
            [digit @ b'0'..=b'9'] => f64::from(digit - b'0'),
            [whole @ b'0'..=b'9', b'.', tenths @ b'0'..=b'9'] => {
                f64::from((whole - b'0') * 10 + (tenths - b'0')) / 10.0
            }
            _ => match self.parse(cell) {
                Ok(value) => value,
                Err(_) if self.is_missing_word(cell) => return Ok(None),
                Err(error) => return Err(error),
            },
        };
        Ok(self.unless_missing(value))
    }

    pub fn unless_missing(&self, value: f64) -> Option<f64> {
        (!self.missing_values.contains(&value)).then_some(value)
    }

    pub fn is_missing_word(&self, cell: &str) -> bool {
        is_not_available(cell) || (!self.missing_words.is_empty() && self.missing_words.contains(&cell.to_lowercase()))
    }

    fn parse(&self, cell: &str) -> Result<f64, ReadError> {
        let by_point = with_mark(cell, DecimalMark::Point);
        let has_comma = cell.contains(',');
        if let Some(value) = by_point
            && !has_comma
            && self.mark != Some(DecimalMark::Comma)
        {
            return Ok(value);
        }
        match (by_point, with_mark(cell, DecimalMark::Comma), self.mark) {
            (None, None, _) => Err(ReadError::content(format!("{} is not a finite number", quoted(cell)))),
            (Some(value), None, _) | (None, Some(value), _) => Ok(value),
            (Some(value), Some(same), _) if value == same => Ok(value),
            (Some(value), _, Some(DecimalMark::Point)) if self.mark_is_given => Ok(value),
            (_, Some(value), Some(DecimalMark::Comma)) if self.mark_is_given || has_comma => Ok(value),
            (Some(one), Some(other), _) => Err(ReadError::content(format!(
                "{} can be {one} or {other}; say --decimal point or --decimal comma",
                quoted(cell)
            ))),
        }
    }
}
