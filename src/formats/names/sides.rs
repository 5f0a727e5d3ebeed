//! The columns of a game come in pairs whose names differ by one word, as `home_team` and `away_team` do.

use super::spelling::has_word;

/// The left one of each has won.
const DECIDED: [[&str; 2]; 9] = [
    ["winner", "loser"],
    ["winning", "losing"],
    ["chosen", "rejected"],
    ["preferred", "rejected"],
    ["preferred", "other"],
    ["better", "worse"],
    ["gewinner", "verlierer"],
    ["won", "lost"],
    ["w", "l"],
];
const OPEN: [[&str; 2]; 21] = [
    ["home", "away"],
    ["home", "visitor"],
    ["home", "visiting"],
    ["home", "road"],
    ["heim", "gast"],
    ["left", "right"],
    ["white", "black"],
    ["red", "blue"],
    ["team", "opponent"],
    ["team", "opp"],
    ["player", "opponent"],
    ["for", "against"],
    ["first", "second"],
    ["one", "two"],
    ["1", "2"],
    ["a", "b"],
    ["h", "a"],
    ["h", "v"],
    ["x", "y"],
    ["r", "b"],
    ["", "opponent"],
];
/// What else the name of a side says, the surest first.
pub const SIDES: &str = "teamid playerid itemid modelid choiceid id  team player model item fighter club option \
    candidate side system neutral tie teamname playername modelname itemname name text choice choicetext";
pub const NAMES: &str = "teamname playername modelname itemname name text choicetext";
pub const SCORES: &str = "score scores teamscore playerscore finalscore goals goal teamgoals teamgoal ftg g \
    fulltimegoals points pts teampoints runs sets tore winnermodel winner won";
/// These count games and not goals.
pub const TALLIES: &str = "wins win votes";

#[derive(Clone, Debug)]
pub struct Pair {
    pub columns: [usize; 2],
    /// The words in which the two names differ.
    pub marks: [&'static str; 2],
    /// What the names have in common.
    pub stem: String,
    pub is_decided: bool,
}

/// Every pair among `normalised` names.
pub fn pairs(keys: &[impl AsRef<str>]) -> Vec<Pair> {
    let keys: Vec<&str> = keys.iter().take(200).map(AsRef::as_ref).collect();
    let mut pairs = Vec::new();
    for (number, &marks) in DECIDED.iter().chain(&OPEN).enumerate() {
        for (right, key) in keys.iter().enumerate() {
            for (at, _) in key.match_indices(marks[1]).take(4) {
                let (before, after) = (&key[..at], &key[at + marks[1].len()..]);
                let is_left = |key: &&str| {
                    key.strip_prefix(before).and_then(|rest| rest.strip_suffix(after)) == Some(marks[0])
                        && !key.is_empty()
                };
                pairs.extend(keys.iter().position(is_left).map(|left| Pair {
                    columns: [left, right],
                    marks,
                    stem: format!("{before}{after}"),
                    is_decided: number < DECIDED.len(),
                }));
            }
        }
    }
    pairs
}

impl Pair {
    /// The position of the stem in a list of them.
    pub fn fit(&self, stems: &str) -> Option<usize> {
        stems.split(' ').position(|stem| stem == self.stem)
    }

    pub fn names_scores(&self) -> bool {
        self.fit(SCORES).or(self.fit(TALLIES)).is_some()
    }

    /// Whether the names alone show that the columns hold the sides. `W` and `L` may be a league table's counts.
    pub fn names_sides(&self) -> bool {
        let is_faint = self.marks[0].len() < 2 || has_word("won for one red first", self.marks[0]);
        self.fit(SIDES).is_some() && !(is_faint && self.stem.is_empty())
    }
}

/// The words in which the names of two columns differ, if they are a pair.
pub fn marks(pairs: &[Pair], columns: [usize; 2]) -> [&'static str; 2] {
    pairs.iter().find(|pair| pair.columns == columns).map_or(["left", "right"], |pair| pair.marks)
}

pub fn has_sides(keys: &[String]) -> bool {
    // A row of data may hold "team1" and "team2", but hardly a word for the result as well.
    let has_result =
        keys.iter().any(|key| ["winner", "result", "score", "outcome"].iter().any(|word| key.contains(word)));
    let is_header = |pair: &Pair| (pair.names_sides() && pair.marks[0].len() > 1) || has_result;
    pairs(keys).iter().any(is_header)
}
