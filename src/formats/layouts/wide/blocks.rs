//! Groups a wide sheet's answers by question, and says whether each group holds ratings or ranks.

use hashbrown::{HashMap, HashSet};

use super::answers::{Profile, Survey};
use super::orderings;
use crate::formats::Format;
use crate::formats::layouts::sheet::Sheet;
use crate::formats::names::forms;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Ratings,
    Ranks,
    /// Each row is an ordering, but nothing says whether 1 is best or worst.
    Either,
}

/// Columns that are read together.
#[derive(Clone)]
pub struct Block {
    pub question: Option<String>,
    pub profiles: Vec<Profile>,
    /// The item of each.
    pub items: Vec<String>,
    pub meaning: Meaning,
}

impl Block {
    fn new(sheet: Sheet, question: Option<&str>, profiles: &[&Profile]) -> Self {
        let header = &sheet.columns.header;
        let item = |(at, profile): (usize, &&Profile)| {
            let name = header.cell(profile.column);
            let own = if question.is_some() { forms::heading(name).map_or(name, |heading| heading.item) } else { name };
            if header.len() == 0 { (at + 1).to_string() } else { own.to_owned() }
        };
        Self {
            question: question.map(str::to_owned),
            items: profiles.iter().enumerate().map(item).collect(),
            meaning: meaning(sheet, question, profiles),
            profiles: profiles.iter().copied().cloned().collect(),
        }
    }

    /// Whether the answers are words such as `Agree`. Among numbers, such a word is a mistake.
    pub fn is_in_words(&self) -> bool {
        let total = |count: fn(&Profile) -> usize| self.profiles.iter().map(count).sum::<usize>();
        total(|profile| profile.agreements) * 2 >= total(|profile| profile.numbers.len()).max(1)
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.profiles.iter().map(|profile| profile.column)
    }
}

fn meaning(sheet: Sheet, question: Option<&str>, profiles: &[&Profile]) -> Meaning {
    let total = |count: fn(&Profile) -> usize| profiles.iter().map(|profile| count(profile)).sum::<usize>();
    if total(|profile| profile.ordinals) * 2 > total(|profile| profile.numbers.len()) {
        return Meaning::Ranks;
    }
    let names = profiles.iter().map(|profile| sheet.columns.header.cell(profile.column));
    let says_ranks = question.map_or_else(
        || names.filter(|name| forms::speaks_of_ranks(name)).count() * 2 > profiles.len(),
        forms::speaks_of_ranks,
    );
    let labels = profiles.iter().take(20).flat_map(|profile| sheet.table.column(profile.column).take(50));
    let mut texts = question.into_iter().chain(labels.filter(|cell| forms::labelled_number(cell).is_some()));
    match (texts.find_map(forms::low_is_best), orderings::look_like_ranks(profiles)) {
        (Some(true), _) => Meaning::Ranks,
        (Some(false), _) => Meaning::Ratings,
        (None, true) if says_ranks && !question.is_some_and(forms::starts_from_the_worst) => Meaning::Ranks,
        (None, true) if total(|profile| profile.agreements) == 0 => Meaning::Either,
        (None, false) if says_ranks && orderings::fit_as_ranks(profiles) => Meaning::Either,
        _ => Meaning::Ratings,
    }
}

pub fn find(sheet: Sheet, survey: &Survey) -> Vec<Block> {
    let all: Vec<&Profile> = survey.answers.iter().collect();
    let questions = by_question(sheet, &all);
    let asked: usize = questions.iter().map(|block| block.profiles.len()).sum();
    let are_ratings = questions.iter().all(|block| block.meaning == Meaning::Ratings);
    let are_codes = questions.iter().all(|block| block.question.as_deref().is_some_and(forms::is_code));
    let is_picked = sheet.options.question.is_some();
    if questions.is_empty() || (are_ratings && !is_picked && (are_codes || (asked * 2 < all.len() && !survey.is_form)))
    {
        return without_questions(sheet, all);
    }
    // Ratings of different items on one scale belong together, however the form is divided.
    let items = questions.iter().flat_map(|block| &block.items).collect::<HashSet<_>>().len();
    let top = |block: &Block| {
        block.profiles.iter().filter_map(|profile| profile.numbers.last()).fold(0.0, |top, &own| own.max(top)) > 5.0
    };
    if are_ratings && !is_picked && items == asked && questions.iter().all(|block| top(block) == top(&questions[0])) {
        let join = |mut joined: Block, block: Block| {
            joined.profiles.extend(block.profiles);
            joined.items.extend(block.items);
            joined
        };
        return Vec::from_iter(questions.into_iter().reduce(join));
    }
    questions
}

fn by_question(sheet: Sheet, all: &[&Profile]) -> Vec<Block> {
    let mut groups = Vec::<(&str, Vec<&Profile>)>::new();
    let mut positions = HashMap::new();
    for &profile in all {
        let Some(heading) = forms::heading(sheet.columns.header.cell(profile.column)) else { continue };
        let at = *positions.entry(heading.question).or_insert(groups.len());
        groups.resize(positions.len(), (heading.question, Vec::new()));
        groups[at].1.push(profile);
    }
    groups.retain(|(_, profiles)| profiles.len() > 1 && profiles.iter().any(|profile| !profile.numbers.is_empty()));
    // A box to tick is blank or has its own number.
    let are_boxes = |profiles: &[&Profile]| {
        profiles.iter().all(|profile| profile.numbers.first() == profile.numbers.last())
            && profiles.iter().any(|profile| profile.values.len() > 1 && profile.numbers.len() < profile.values.len())
    };
    if groups.iter().any(|(_, profiles)| !are_boxes(profiles)) {
        groups.retain(|(question, profiles)| !are_boxes(profiles) || forms::speaks_of_ranks(question));
    }
    groups.iter().map(|(question, profiles)| Block::new(sheet, Some(question), profiles)).collect()
}

fn without_questions(sheet: Sheet, mut all: Vec<&Profile>) -> Vec<Block> {
    // Places or words, and plain numbers, are answers to different questions. The commoner kind is the items'.
    let in_words = all.iter().filter(|profile| profile.is_in_words()).count() * 2
        > all.iter().filter(|profile| profile.is_used()).count();
    all.retain(|profile| profile.is_in_words() == in_words || !profile.is_used());
    if sheet.columns.header.len() == 0 && counts_the_others(&all) {
        all.remove(0);
    }
    let whole = Block::new(sheet, None, &all);
    let parts = if sheet.is_asked(Format::Wide) || whole.meaning == Meaning::Ranks {
        Vec::new()
    } else {
        orderings::parts(&all)
    };
    if parts.is_empty() {
        return vec![whole];
    }
    parts.iter().map(|part| Block::new(sheet, None, part)).collect()
}

/// Jester's files start each row with how many ratings it has, and fill the gaps with 99.
fn counts_the_others(all: &[&Profile]) -> bool {
    let [first, others @ ..] = all else { return false };
    let given = |row: usize| others.iter().filter(|other| other.values[row].is_some_and(|value| value != 99.0)).count();
    let agreeing = first.values.iter().enumerate().filter(|&(row, &count)| count == Some(given(row) as f64)).count();
    agreeing > 2 && agreeing * 4 >= first.values.len() * 3 && first.numbers.first() != first.numbers.last()
}
