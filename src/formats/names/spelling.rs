//! Names without their case, punctuation and wrapping.

/// Objects that only wrap an event's fields, as in `properties.product_id`.
const WRAPPERS: &str = "properties eventproperties context data payload params eventparams ecommerce events";
const LISTS_OF_ITEMS: &str = "items products lineitems contents";

pub fn has_word(words: &str, word: &str) -> bool {
    // The substring search is much the quicker, and nearly always says no.
    words.contains(word) && words.split(' ').any(|known| known == word)
}

/// Lower-case letters and digits, without a type (`user_id:token`) or a unit (`Rating (1-5)`).
pub fn normalised(name: &str) -> String {
    let typed = name.split_once(':').filter(|(_, kind)| has_word("token float token_seq float_seq", kind));
    let name = typed.map_or(name, |parts| parts.0);
    // A year in brackets marks a film's title.
    let is_year = |rest: &str| rest.bytes().take_while(u8::is_ascii_digit).count() == 4;
    let name = name.split_once(['(', '[']).filter(|parts| !is_year(parts.1)).map_or(name, |parts| parts.0);
    match name.split_once('.').map(|(outer, inner)| (letters(outer), inner)) {
        Some((outer, inner)) if has_word(LISTS_OF_ITEMS, &outer) => match letters(inner) {
            inner if has_word("id name title", &inner) => format!("item{inner}"),
            inner => inner,
        },
        Some((outer, inner)) if has_word(WRAPPERS, &outer) && inner.len() < 64 => normalised(inner),
        _ => letters(name),
    }
}

/// Whether an array of objects with this name holds a row's items or events, each of which is a row.
pub fn holds_rows(name: &str) -> bool {
    let name = letters(name);
    has_word(LISTS_OF_ITEMS, &name) || name == "events"
}

/// The start of `text` in lower case, without spaces and punctuation.
pub fn letters(text: &str) -> String {
    text.chars().take(64).filter(|symbol| symbol.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The runs of letters and of digits in `text`, in lower case. `rank1_homeTeam` has four.
pub fn words(text: &str) -> Vec<String> {
    let mut words = Vec::<String>::new();
    let mut last = ' ';
    for symbol in text.chars().take(1000) {
        let goes_on = last.is_alphanumeric()
            && last.is_numeric() == symbol.is_numeric()
            && !(last.is_lowercase() && symbol.is_uppercase());
        match words.last_mut() {
            _ if !symbol.is_alphanumeric() => {}
            Some(word) if goes_on => word.extend(symbol.to_lowercase()),
            _ => words.push(symbol.to_lowercase().collect()),
        }
        last = symbol;
    }
    words
}
