//! What people call their columns.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    User,
    Item,
    Rating,
    Rank,
    Time,
    Title,
    Tags,
    Hidden,
}

const USERS: &str = "user customer cust person reviewer rater respondent participant voter member subject judge \
    visitor reader viewer listener student panelist account profile author client shopper benutzer nutzer kunde \
    utilisateur usuario usuário utente";
const ITEMS: &str = "item movie product film book song track artist album game anime joke business restaurant recipe \
    article candidate alternative option show video app beer wine course hotel place content artikel produkt produit \
    producto película livre buch";
const ID_ENDINGS: [&str; 8] = ["id", "idx", "key", "code", "no", "nr", "number", "uuid"];

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Item => "item",
            Self::Rating => "rating",
            Self::Rank => "rank",
            Self::Time => "time",
            Self::Title => "title",
            Self::Tags => "tags",
            Self::Hidden => "hidden",
        }
    }

    /// How well a `normalised` name suits this role: 0 is best, and `None` is not at all.
    pub fn fit(self, name: &str) -> Option<usize> {
        let tier = |tiers: &[&str]| tiers.iter().position(|words| has_word(words, name));
        match self {
            Self::User => fit_of_id(name, USERS, "uid userid").or(tier(&["name email emailaddress"]).map(|_| 5)),
            Self::Item => fit_of_id(name, ITEMS, "itemid iid isbn isbn10 isbn13 asin parentasin sku ean")
                .or(has_word("title", name).then_some(5)),
            Self::Rating => tier(&[
                "rating ratings score stars star starrating overall bewertung valoración puntuación calificación",
                "userrating myrating yourrating userscore myscore bookrating movierating itemrating productrating \
                 reviewscore reviewrating ratingvalue overallrating",
                "grade rate points vote preference value note nota",
            ]),
            Self::Rank => tier(&["rank ranking rang", "position"]),
            Self::Time => tier(&[
                "timestamp unixreviewtime ratedat updatedat zeitstempel horodateur",
                "time datetime ts createdat submittedat completiontime",
                "date reviewtime reviewdate ratingdate daterated datum fecha",
            ]),
            Self::Title => tier(&["title titel titre título", "name label"]).or_else(|| {
                let owner = name.strip_suffix("title").or(name.strip_suffix("name"))?;
                (has_word(ITEMS, owner) || has_word("primary display", owner)).then_some(2)
            }),
            Self::Tags => tier(&["tags genres", "tag genre", "categories category class keywords"]),
            Self::Hidden => tier(&["hidden"]),
        }
    }

    /// The positions of the names that suit this role best. More than one is a tie.
    pub fn best_among(self, names: &[String]) -> Vec<usize> {
        let fits: Vec<_> = names.iter().map(|name| self.fit(name)).collect();
        let best = fits.iter().flatten().min();
        (0..fits.len()).filter(|&at| best.is_some() && fits[at].as_ref() == best).collect()
    }
}

/// An id beats a bare noun, which beats a name. The first noun is the surest.
fn fit_of_id(name: &str, nouns: &str, exact: &str) -> Option<usize> {
    let stems = ID_ENDINGS.iter().filter_map(|ending| name.strip_suffix(ending)).chain(name.strip_prefix("id"));
    let is_noun = |stem: &str| has_word(nouns, stem);
    if nouns.split(' ').next() == Some(name.strip_suffix("id").unwrap_or(name)) {
        Some(usize::from(!name.ends_with("id")))
    } else if stems.into_iter().any(is_noun) || has_word(exact, name) {
        Some(2)
    } else if is_noun(name) || has_word("users items", name) && is_noun(&name[..name.len() - 1]) {
        Some(3)
    } else {
        name.strip_suffix("name").or(name.strip_suffix("title")).is_some_and(is_noun).then_some(4)
    }
}

pub fn has_word(words: &str, word: &str) -> bool {
    // The substring search is much the quicker, and nearly always says no.
    words.contains(word) && words.split(' ').any(|known| known == word)
}

/// How many different roles a row's first cells name. Two are enough to mark a header.
pub fn roles_named<'a>(cells: impl Iterator<Item = &'a str>) -> usize {
    const ROLES: [Role; 7] = [Role::Title, Role::User, Role::Item, Role::Rating, Role::Rank, Role::Time, Role::Tags];
    let role_of = |name: String| {
        ROLES.iter().position(|role| role.fit(&name).is_some()).or((name == "id").then_some(ROLES.len()))
    };
    cells.take(100).map(normalised).filter_map(role_of).fold(0u32, |found, role| found | 1 << role).count_ones()
        as usize
}

/// Lower-case letters and digits, without a type (`user_id:token`) or a unit (`Rating (1-5)`).
pub fn normalised(name: &str) -> String {
    let typed = name.split_once(':').filter(|(_, kind)| has_word("token float token_seq float_seq", kind));
    let name = typed.map_or(name, |parts| parts.0);
    // A year in brackets marks a film's title.
    let is_year = |rest: &str| rest.bytes().take_while(u8::is_ascii_digit).count() == 4;
    let name = name.split_once(['(', '[']).filter(|parts| !is_year(parts.1)).map_or(name, |parts| parts.0);
    name.chars().take(64).filter(|symbol| symbol.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
