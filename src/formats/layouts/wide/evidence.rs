//! How sure it is that a table is a wide sheet. Almost any table with numbers fits, so that alone is not enough.

use std::rc::Rc;

use hashbrown::HashSet;

use super::answers::{Profile, Survey};
use super::blocks::{self, Block, Meaning};
use super::{orderings, reader};
use crate::formats::collector::Collector;
use crate::formats::layouts::sheet::{Candidate, Evidence, Sheet};
use crate::formats::layouts::{choices, transposed};
use crate::formats::names::{Role, has_word};
use crate::formats::{Format, ReadError};

/// Numbers about a person, a product or a team, which are nobody's ratings.
const FACTS: &str = "age agegroup gender sex zip zipcode postcode occupation income education birthyear price quantity \
    runtime releaseyear votes played won drawn goals";

pub fn weigh(sheet: Sheet) -> Vec<Candidate> {
    let asked = sheet.options.format.filter(|format| matches!(format, Format::Wide | Format::WideRanks));
    let is_ruled_out = sheet.options.format.is_some_and(Format::is_layout) || !sheet.columns.has_header();
    if (asked.is_none() && is_ruled_out) || sheet.columns.has(Role::Item) {
        return Vec::new();
    }
    let survey = Rc::new(Survey::new(sheet));
    let mut candidates = Vec::new();
    for block in blocks::find(sheet, &survey).into_iter().filter(|block| block.profiles.len() > 1 || asked.is_some()) {
        let evidence = match block.question {
            _ if asked.is_some() => Evidence::Names,
            _ if !choices::contests(sheet.columns)
                .iter()
                .all(|contest| block.columns().all(|own| own != contest.places[0])) =>
            {
                Evidence::Possible
            }
            Some(_) => Evidence::Names,
            None if is_plainly_wide(sheet, &survey, &block) => Evidence::Shape,
            // A hint to read these as items would be followed.
            None if block.columns().any(|column| is_of_a_list(sheet.columns.key(column))) => continue,
            None => Evidence::Possible,
        };
        let own: HashSet<usize> = block.columns().collect();
        let others = survey.answers.iter().map(|profile| profile.column).filter(|column| !own.contains(column));
        let left_out: Vec<usize> = if block.question.is_none() { others.collect() } else { Vec::new() };
        for (format, rival, condition) in [
            (Format::WideRanks, Meaning::Ratings, "each row is a person's ranks and 1 is best"),
            (Format::Wide, Meaning::Ranks, "each row is a person's ratings and a higher one is better"),
        ] {
            // A flag overrules the values, but picks the question that suits it if there is one.
            let is_open = block.meaning != rival
                || (evidence == Evidence::Possible
                    && format == Format::WideRanks
                    && orderings::fit_as_ranks(&block.profiles.iter().collect::<Vec<_>>()));
            if !is_open && asked != Some(format) {
                continue;
            }
            let question = block.question.clone();
            let block = block.clone();
            let survey = survey.clone();
            let begin = move |collector: &mut Collector| {
                if asked.is_none() && block.question.is_none() && format == Format::Wide {
                    require_one_scale(sheet, &survey, &block)?;
                }
                reader::start(sheet, &survey, &block, format == Format::Wide, collector)
            };
            let candidate =
                Candidate::new(if is_open { evidence } else { Evidence::Possible }, format, condition, begin);
            candidates.push(candidate.for_question(question).with_columns(sheet.columns.flag_with(&[], &left_out)));
        }
    }
    candidates
}

/// Whether this is a name in a table that has an item in each row.
fn is_of_a_list(key: &str) -> bool {
    Role::Item.fit(key).is_some_and(|fit| fit == 0 || fit == 2)
        || Role::Rank.fit(key).is_some()
        || has_word("pos place year", key)
}

fn is_plainly_wide(sheet: Sheet, survey: &Survey, block: &Block) -> bool {
    let rows = sheet.table.sample.len();
    let width = block.profiles.len();
    let columns = &survey.columns;
    // An item may be called "Film" or "Points", but then many columns hold ratings.
    let is_named = |role| !sheet.columns.candidates(role).is_empty();
    let has_ids =
        block.columns().any(|column| Role::Item.fit(columns.key(column)).is_some_and(|fit| fit == 0 || fit == 2));
    let has_roles = [Role::Item, Role::Rating, Role::Rank].into_iter().any(is_named) && width <= 4 && !survey.is_form;
    let has_gaps = block.profiles.iter().take(3).any(|profile| profile.numbers.len() < rows);
    let has_people = match columns.get(Role::User) {
        Some(user) => sheet.table.distinct(user) * 3 > rows * 2,
        None => width > 4 || has_gaps || columns.get(Role::Time) == Some(0) || block.meaning != Meaning::Ratings,
    };
    let is_mostly_answers = width > 2 || survey.others.is_empty();
    (survey.is_form || has_people && is_mostly_answers) && !has_ids && !has_roles && transposed::items(sheet).is_none()
}

fn require_one_scale(sheet: Sheet, survey: &Survey, block: &Block) -> Result<(), ReadError> {
    let columns = &survey.columns;
    let fact = block.columns().find(|&column| has_word(FACTS, columns.key(column)));
    let odd = odd_one_out(&block.profiles, sheet.table.sample.len(), !columns.has(Role::User));
    let Some(odd) = odd.or(fact) else { return Ok(()) };
    let ignore = sheet.columns.flag_with(&[], &[odd]);
    let user = sheet.columns.flag_with(&[(Role::User, odd)], &[]);
    Err(columns.complaint(format!(
        "the numbers under {} may not be ratings like the others; say `{ignore}` if they are something else; say \
         `{user}` if they are the users; say `--format wide` if every column of numbers holds ratings",
        columns.names(&[odd])
    )))
}

/// A column such as an age, far above the usual scale, or one that numbers the rows.
fn odd_one_out(rated: &[Profile], rows: usize, lacks_user: bool) -> Option<usize> {
    let mut tops: Vec<f64> = rated.iter().filter_map(|profile| profile.numbers.last().copied()).collect();
    tops.sort_unstable_by(f64::total_cmp);
    let usual_top = *tops.get(tops.len().saturating_sub(1) / 2)?;
    let is_odd = |profile: &&Profile| {
        let Some(&middle) = profile.numbers.get(profile.numbers.len() / 2) else { return false };
        let counts_rows = rows > 2
            && profile.numbers.len() == rows
            && profile.numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        (profile.numbers.len() * 2 > rows && middle > 10.0 && middle > 2.0 * usual_top.abs())
            || (lacks_user && profile.column == 0 && counts_rows)
    };
    rated.iter().find(is_odd).map(|profile| profile.column)
}
