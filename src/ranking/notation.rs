//! The notation `a,b > c > *`: commas tie, `>` (or `|`, `≺`) orders, and double quotes protect an id.

use std::borrow::Cow;
use std::collections::HashSet;

use super::{Ordering, check_id};

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{cause}, at character {position}: `{excerpt}`")]
pub struct NotationError {
    pub cause: String,
    /// Counted in characters, from 1.
    pub position: usize,
    /// The text around the place, which `▸` marks.
    pub excerpt: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Ordering,
    Ranking,
    List,
}

pub fn parse_ordering(text: &str) -> Result<Ordering<String>, NotationError> {
    Parser { text, at: 0, form: Form::Ordering }.groups()
}

pub fn parse_ranking(text: &str) -> Result<Vec<Vec<String>>, NotationError> {
    Ok(Parser { text, at: 0, form: Form::Ranking }.groups()?.groups)
}

/// Comma-separated ids, as `among` takes them.
pub fn parse_list(text: &str) -> Result<Vec<String>, NotationError> {
    Ok(Parser { text, at: 0, form: Form::List }.groups()?.groups.concat())
}

/// How many items a text names if it parses, counted no further than `max_items`. It builds nothing.
pub fn count_items(text: &str, max_items: usize) -> usize {
    let mut count = 1;
    let mut is_quoted = false;
    let mut symbols = text.chars();
    while count < max_items
        && let Some(symbol) = symbols.next()
    {
        match symbol {
            '"' => is_quoted = !is_quoted,
            '\\' if is_quoted => drop(symbols.next()),
            _ if !is_quoted && (symbol == ',' || is_above(symbol)) => count += 1,
            _ => {}
        }
    }
    count
}

/// An id as the notation needs it written.
pub fn quote(id: &str) -> Cow<'_, str> {
    if id == "*" || id.trim() != id || id.contains(is_special) || id.contains(char::is_control) {
        format!("\"{}\"", id.replace('\\', "\\\\").replace('"', "\\\"")).into()
    } else {
        id.into()
    }
}

fn is_above(symbol: char) -> bool {
    matches!(symbol, '>' | '|' | '≺')
}

fn is_special(symbol: char) -> bool {
    is_above(symbol) || matches!(symbol, ',' | '<' | '"')
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    form: Form,
}

impl Parser<'_> {
    fn groups(mut self) -> Result<Ordering<String>, NotationError> {
        let mut ordering = Ordering::new(Vec::new());
        let mut group = Vec::new();
        let mut seen = HashSet::new();
        loop {
            self.skip_spaces();
            let start = self.at;
            match self.item()? {
                Some(id) if seen.insert(id.clone()) => group.push(id),
                Some(id) => return Err(self.error(start, format!("the item {id:?} appears twice; name it once"))),
                None if self.form != Form::Ordering => {
                    return Err(self.error(start, "`*` belongs in events only; write \"*\" for an id"));
                }
                None if ordering.rest.is_some() => return Err(self.error(start, "`*` appears twice; use it once")),
                None => ordering.rest = Some(ordering.groups.len()),
            }
            self.skip_spaces();
            let place = self.at;
            match self.take() {
                None => {
                    ordering.groups.push(group);
                    return Ok(ordering);
                }
                Some(',') => {}
                Some(symbol) if is_above(symbol) && self.form != Form::List => {
                    ordering.groups.push(std::mem::take(&mut group));
                }
                Some(_) => return Err(self.unexpected(place)),
            }
        }
    }

    /// The next id, or `None` for `*`.
    fn item(&mut self) -> Result<Option<String>, NotationError> {
        let start = self.at;
        let rest = &self.text[self.at..];
        let id = if rest.starts_with('"') {
            self.quoted()?
        } else {
            let bare = rest[..rest.find(is_special).unwrap_or(rest.len())].trim_end();
            self.at += bare.len();
            match bare {
                "*" => return Ok(None),
                "" if rest.starts_with('<') => return Err(self.unexpected(start)),
                "" => return Err(self.error(start, "an item is missing")),
                _ => bare.to_owned(),
            }
        };
        check_id(&id).map_err(|cause| self.error(start, cause))?;
        Ok(Some(id))
    }

    /// Inside quotes, `\"` and `""` are a quote, and `\\` is a backslash.
    fn quoted(&mut self) -> Result<String, NotationError> {
        let start = self.at;
        let mut id = String::new();
        self.take();
        loop {
            match (self.take(), self.text[self.at..].chars().next()) {
                (None, _) => return Err(self.error(start, "this quote is never closed")),
                (Some('\\'), Some('"' | '\\')) | (Some('"'), Some('"')) => id.extend(self.take()),
                (Some('"'), _) => return Ok(id),
                (Some(symbol), _) => id.push(symbol),
            }
        }
    }

    fn take(&mut self) -> Option<char> {
        let symbol = self.text[self.at..].chars().next()?;
        self.at += symbol.len_utf8();
        Some(symbol)
    }

    fn skip_spaces(&mut self) {
        self.at = self.text.len() - self.text[self.at..].trim_start().len();
    }

    fn unexpected(&self, place: usize) -> NotationError {
        let cause = match self.form {
            Form::List => "expected a comma; put an id with special characters in double quotes",
            _ if self.text[place..].starts_with('<') => "`<` is read both ways; write the better item first, with `>`",
            _ => "expected `,` or `>`; put an id with special characters in double quotes",
        };
        self.error(place, cause)
    }

    fn error(&self, place: usize, cause: impl ToString) -> NotationError {
        const CONTEXT: usize = 16;
        let (before, after) = self.text.split_at(place);
        let passed = before.chars().count();
        let around = before.chars().skip(passed.saturating_sub(CONTEXT)).chain(['▸']);
        let excerpt = around.chain(after.chars().take(CONTEXT)).map(|c| if c.is_control() { ' ' } else { c });
        NotationError { cause: cause.to_string(), position: passed + 1, excerpt: excerpt.collect() }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn all_three_order_symbols_mean_the_same() {
        for text in ["a,b > c d", " a , b|c d ", "a,\"b\" ≺ c d"] {
            assert_eq!(parse_ranking(text).unwrap(), [vec!["a", "b"], vec!["c d"]]);
        }
    }

    #[test]
    fn a_star_is_the_rest_unless_quoted() {
        let ordering = parse_ordering("\"*\" > * > z").unwrap();
        assert_eq!(ordering.groups, [vec!["*"], vec![], vec!["z"]]);
        assert_eq!(ordering.rest, Some(1));
        assert!(parse_ranking("a > *").unwrap_err().cause.contains("events only"));
    }

    #[test]
    fn errors_point_at_the_place() {
        for (text, position, cause) in [
            ("é < b", 3, "both ways"),
            ("a > > b", 5, "missing"),
            ("a > b,", 7, "missing"),
            ("", 1, "missing"),
            ("a > b > a", 9, "twice"),
            ("* > a > *", 9, "twice"),
            ("a > \"b", 5, "never closed"),
            ("\"a\" b", 5, "expected"),
            ("a > \"\"", 5, "empty"),
        ] {
            let error = parse_ordering(text).unwrap_err();
            assert!(error.position == position && error.cause.contains(cause), "{text}: {error}");
        }
        assert_eq!(parse_list("a > b").unwrap_err().excerpt, "a ▸> b");
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn any_quoted_id_reads_back(id in "[ a*,>|≺<\"\\\\\n\\PC]{1,8}") {
            prop_assume!(id != "last");
            let groups = parse_ranking(&format!("{} > last", quote(&id))).unwrap();
            prop_assert_eq!(count_items(&format!("{} > last", quote(&id)), usize::MAX), 2);
            prop_assert_eq!(groups, [[id], ["last".to_owned()]]);
        }

        #[test]
        fn any_text_gives_an_event_or_a_place_inside_it(text in "[ ab*,>|≺<\"\\\\é]{0,12}") {
            match parse_ordering(&text) {
                Ok(ordering) => {
                    prop_assert!(ordering.named().all(|id| !id.is_empty()));
                    let items = ordering.named().count() + usize::from(ordering.rest.is_some());
                    prop_assert_eq!(count_items(&text, usize::MAX), items);
                }
                Err(error) => prop_assert!((1..=text.chars().count() + 1).contains(&error.position)),
            }
        }
    }
}
