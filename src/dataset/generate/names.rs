//! Invented titles that hint at their genre.

use super::plan::Plan;
use crate::dataset::Item;
use crate::numeric::Random;

const NOUNS: usize = 6;
const GENRES: [(&str, [&str; NOUNS]); 10] = [
    ("Science Fiction", ["Orbit", "Android", "Nebula", "Starship", "Signal", "Colony"]),
    ("Romance", ["Waltz", "Promise", "Courtship", "Serenade", "Honeymoon", "Valentine"]),
    ("Mystery", ["Alibi", "Witness", "Cipher", "Inquest", "Suspect", "Clue"]),
    ("Comedy", ["Picnic", "Mix-Up", "Roommate", "Prank", "Reunion", "Fiasco"]),
    ("Fantasy", ["Dragon", "Spellbook", "Kingdom", "Wizard", "Amulet", "Griffin"]),
    ("Western", ["Canyon", "Outlaw", "Stagecoach", "Sheriff", "Prairie", "Saloon"]),
    ("Horror", ["Crypt", "Haunting", "Cellar", "Phantom", "Seance", "Scarecrow"]),
    ("Adventure", ["Voyage", "Compass", "Summit", "Lagoon", "Expedition", "Treasure"]),
    ("Musical", ["Encore", "Chorus", "Overture", "Cabaret", "Ballad", "Matinee"]),
    ("Sport", ["Marathon", "Underdog", "Trophy", "Rematch", "Regatta", "Champion"]),
];
const ADJECTIVES: [&str; 20] = [
    "Amber",
    "Borrowed",
    "Crooked",
    "Distant",
    "Eleventh",
    "Forgotten",
    "Gilded",
    "Hollow",
    "Improbable",
    "Juniper",
    "Lopsided",
    "Midwinter",
    "Northern",
    "Paper",
    "Quiet",
    "Restless",
    "Saffron",
    "Tin",
    "Velvet",
    "Wandering",
];
const MOODS: [&str; 5] = ["Classic", "Cult", "Family", "Indie", "Epic"];

/// Every item in order, with a title of its own. Its first tag names its group.
pub fn catalogue(plan: &Plan) -> impl Iterator<Item = Item> {
    let mut random = Random::keyed(&[plan.seed]);
    let mut pairs: Vec<usize> = (0..ADJECTIVES.len() * NOUNS).collect();
    random.shuffle(&mut pairs);
    let mut titles_used = [0; GENRES.len()];
    (0..plan.items).map(move |item| {
        let group = plan.group_at(item);
        let genre = group % GENRES.len();
        let (name, nouns) = GENRES[genre];
        let serial = titles_used[genre];
        titles_used[genre] += 1;
        let pair = pairs[(serial + 13 * genre) % pairs.len()];
        let title = format!("The {} {}", ADJECTIVES[pair / NOUNS], nouns[pair % NOUNS]);
        let tags = vec![numbered(name, group / GENRES.len()), MOODS[random.below(MOODS.len())].to_owned()];
        Item { title: Some(numbered(&title, serial / pairs.len())), tags, ..Item::default() }
    })
}

fn numbered(name: &str, earlier_uses: usize) -> String {
    if earlier_uses == 0 { name.to_owned() } else { format!("{name} {}", earlier_uses + 1) }
}
