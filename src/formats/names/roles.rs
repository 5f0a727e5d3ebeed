//! The parts that a column can play, and the names that it goes by in each.

use super::spelling::{has_word, normalised};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    User,
    Item,
    Rating,
    Rank,
    Time,
    /// The kind of an event.
    Event,
    Count,
    /// Whether an item that was shown was taken.
    Clicked,
    /// An event's own id.
    Id,
    /// The race or task that a row belongs to.
    Group,
    Winner,
    Loser,
    Left,
    Right,
    LeftScore,
    RightScore,
    Best,
    Worst,
    Title,
    Tags,
    Hidden,
    Description,
}

const USERS: &str = "user customer cust person reviewer rater respondent participant voter member subject judge \
    visitor reader viewer listener student panelist account profile author client shopper benutzer nutzer kunde \
    utilisateur usuario usuário utente";
const ITEMS: &str = "item movie product film book song track artist album game anime joke business restaurant recipe \
    article candidate alternative option show video app beer wine course hotel place content artikel produkt produit \
    producto película livre buch";
/// The fit of a column that has only a name, and not an id. Any worse fit is a name that only some files use so.
pub const BY_NAME: usize = 5;
/// Weaker names for the user, by tier: other ids of a person, then a session, then a basket.
const OTHER_USERS: [&str; 3] = [
    "userpseudoid anonymousid distinctid fullvisitorid deviceid cookieid playerid steamid buyer buyerid worker \
     workerid annotator annotatorid ballot ballotid ballotnumber cvr cvrid cvrnumber castvoterecord responseid respid \
     resp household householdid householdkey customeremail customeruniqueid usersha1",
    "session sessionid usersession visitid",
    ORDERS,
];
pub const ORDERS: &str = "invoice invoiceno invoiceid invoicenumber orderid orderno ordernumber basket basketid cartid \
    transaction transactionid receipt receiptid billno";
const OTHER_ITEMS: [&str; 2] = [
    "stockcode productsku lineitemsku variantid aid trackuri spotifytrackuri traid artid episode episodeid listingid \
     postid newsid storyid venueid poiid locationid pageid mediaid adid",
    "itemdescription lineitemname traname artname url pageurl pagepath",
];
const ID_ENDINGS: [&str; 8] = ["id", "idx", "key", "code", "no", "nr", "number", "uuid"];

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Item => "item",
            Self::Rating => "rating",
            Self::Rank => "rank",
            Self::Time => "time",
            Self::Event => "event",
            Self::Count => "count",
            Self::Clicked => "clicked",
            Self::Id => "id",
            Self::Group => "group",
            Self::Winner => "winner",
            Self::Loser => "loser",
            Self::Left => "left",
            Self::Right => "right",
            Self::LeftScore => "left_score",
            Self::RightScore => "right_score",
            Self::Best => "best",
            Self::Worst => "worst",
            Self::Description => "description",
            Self::Title => "title",
            Self::Tags => "tags",
            Self::Hidden => "hidden",
        }
    }

    /// How well a `normalised` name suits this role: 0 is best, and `None` is not at all.
    pub fn fit(self, name: &str) -> Option<usize> {
        let tier = |tiers: &[&str]| tiers.iter().position(|words| has_word(words, name));
        match self {
            Self::User => fit_of_id(name, USERS, "uid userid")
                .or_else(|| has_word("name email emailaddress", name).then_some(BY_NAME))
                .or_else(|| tier(&OTHER_USERS).map(|tier| BY_NAME + 1 + tier)),
            Self::Item => fit_of_id(name, ITEMS, "itemid iid isbn isbn10 isbn13 asin parentasin sku ean")
                .or_else(|| (name == "title").then_some(BY_NAME))
                .or_else(|| tier(&OTHER_ITEMS).map(|tier| BY_NAME + 1 + tier)),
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
                "uts utctime unixtime epoch tdat watcheddate dateread step",
            ])
            .or_else(|| Self::fit_of_time(name).map(|tier| 4 + tier)),
            Self::Event => tier(&[
                "event eventtype eventname eventkind behavior behaviour behaviortype behaviourtype interactiontype \
                 actiontype activitytype",
                "action interaction activity verb",
                "type kind",
            ]),
            Self::Count => tier(&[
                "count quantity qty plays playcount listens listencount weight lineitemquantity \
                 itemquantity menge anzahl",
                "counts units views clicks purchases scrobbles frequency freq times",
            ]),
            Self::Clicked => tier(&[
                "clicked click isclick isclicked clk",
                "purchased bought converted watched played viewed",
                "label",
            ]),
            Self::Group => tier(&[
                "raceid taskid setid contestid tournamentid competitionid heatid",
                "race racename task set choiceset contest tournament competition grandprix heat screen trial",
            ]),
            Self::Best => tier(&["best bestitem bestchoice isbest most mostimportant mostpreferred mostliked"]),
            Self::Worst => {
                tier(&["worst worstitem worstchoice isworst least leastimportant leastpreferred leastliked"])
            }
            // A game's columns are known in pairs.
            Self::Id | Self::Winner | Self::Loser | Self::Left | Self::Right | Self::LeftScore | Self::RightScore => {
                None
            }
            Self::Description => {
                tier(&["description", "itemdescription productdescription overview synopsis summary plot"])
            }
            Self::Title => tier(&["title titel titre título", "name label"]).or_else(|| {
                let owner = name.strip_suffix("title").or(name.strip_suffix("name"))?;
                (has_word(ITEMS, owner) || has_word("primary display", owner)).then_some(2)
            }),
            Self::Tags => tier(&["tags genres", "tag genre", "categories category class keywords"]),
            Self::Hidden => tier(&["hidden"]),
        }
    }

    /// Names such as `event_timestamp`, `InvoiceDate` and `played_at`.
    fn fit_of_time(name: &str) -> Option<usize> {
        const EVENTS: &str = "event invoice order purchase transaction click view visit play played listen listened \
            watch watched viewed clicked purchased ordered occurred created sent received log server client action";
        let endings = ["timestamp", "datetime", "time", "ts", "at", "date"];
        let name = name.strip_suffix("utc").or(name.strip_suffix("ms")).unwrap_or(name);
        let fits = |ending: &&str| name.strip_suffix(ending).is_some_and(|stem| has_word(EVENTS, stem));
        endings.iter().position(fits).or((name.contains("timestamp") || name == "time").then_some(endings.len()))
    }

    /// The positions of the names that suit this role best. More than one is a tie.
    pub fn best_among(self, names: &[impl AsRef<str>]) -> Vec<usize> {
        let fits: Vec<_> = names.iter().map(|name| self.fit(name.as_ref())).collect();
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

/// How many different roles a row's first cells name. Two are enough to mark a header.
pub fn roles_named<'a>(cells: impl Iterator<Item = &'a str>) -> usize {
    const ROLES: [Role; 7] = [Role::Title, Role::User, Role::Item, Role::Rating, Role::Rank, Role::Time, Role::Tags];
    // The weaker names of these are also ordinary words in a row of data.
    const SURE_ROLES: [Role; 3] = [Role::Event, Role::Count, Role::Description];
    let role_of = |name: String| {
        let sure = || SURE_ROLES.iter().position(|role| role.fit(&name) == Some(0)).map(|at| ROLES.len() + 1 + at);
        ROLES.iter().position(|role| role.fit(&name).is_some()).or((name == "id").then_some(ROLES.len())).or_else(sure)
    };
    cells.take(100).map(normalised).filter_map(role_of).fold(0u32, |found, role| found | 1 << role).count_ones()
        as usize
}
