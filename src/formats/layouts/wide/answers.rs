//! What a wide sheet's columns hold, and which of them are answers about items.

use crate::formats::ReadError;
use crate::formats::layouts::respondents;
use crate::formats::layouts::sheet::Sheet;
use crate::formats::names::{Role, forms, has_word, letters, places};
use crate::formats::numbers::{Numbers, approximate};
use crate::formats::table::columns::Columns;
use crate::formats::times::is_time;

const ROW_LABELS: &str = " id responseid index unnamed unnamed0 row no nr";
pub const SUMMARIES: &str = "total totals sum mean average avg median";

/// A number, a place such as `1st`, a number with a label, or with `is_in_words` a word such as `Agree`.
pub fn read(cell: &str, numbers: &Numbers, is_in_words: bool) -> Result<Option<f64>, ReadError> {
    numbers.read(cell).or_else(|error| {
        let numbered = places::in_cell(cell).map(|place| place as f64).or_else(|| forms::labelled_number(cell));
        match numbered.or_else(|| if is_in_words { forms::agreement(cell) } else { None }) {
            None if places::is_mark(cell) || is_no_answer(cell) => Ok(None),
            value => value.map(Some).ok_or(error),
        }
    })
}

fn is_no_answer(cell: &str) -> bool {
    has_word("notranked unranked notapplicable dontknow noopinion noanswer abstain", &letters(cell))
}

/// What the sample shows of one column.
#[derive(Clone)]
pub struct Profile {
    pub column: usize,
    /// The column's value in each row.
    pub values: Vec<Option<f64>>,
    /// The values that are present, in ascending order.
    pub numbers: Vec<f64>,
    /// How many of those were places such as `1st`, and how many were words such as `Agree`.
    pub ordinals: usize,
    pub agreements: usize,
    times: usize,
    words: usize,
}

impl Profile {
    fn new(sheet: Sheet, column: usize, reader: &Numbers) -> Self {
        let mut own =
            Self { column, values: Vec::new(), numbers: Vec::new(), ordinals: 0, agreements: 0, times: 0, words: 0 };
        for cell in sheet.table.column(column) {
            let value = match approximate(cell) {
                _ if reader.is_missing_word(cell) => None,
                Some(number) if number < 1e7 => reader.unless_missing(number),
                _ if is_time(cell) => {
                    own.times += 1;
                    None
                }
                _ => {
                    own.ordinals += usize::from(places::in_cell(cell).is_some());
                    own.agreements += usize::from(forms::agreement(cell).is_some());
                    read(cell, reader, true).inspect_err(|_| own.words += 1).ok().flatten()
                }
            };
            own.values.push(value);
        }
        own.numbers = own.values.iter().flatten().copied().collect();
        own.numbers.sort_unstable_by(f64::total_cmp);
        own
    }

    /// A column with a stray word is still one of ratings, so that the word is reported and not the column dropped.
    fn holds_answers(&self) -> bool {
        self.numbers.len() * 2 >= self.times + self.words
            && (self.agreements <= self.numbers.len() / 2 || self.words <= self.agreements / 4)
    }

    pub fn is_used(&self) -> bool {
        self.numbers.len() + self.times + self.words > 0
    }

    pub fn is_in_words(&self) -> bool {
        (self.ordinals + self.agreements) * 2 > self.numbers.len()
    }
}

/// A sheet's columns, sorted into who answered and when, the answers, and the rest.
#[derive(Clone)]
pub struct Survey {
    pub columns: Columns,
    pub answers: Vec<Profile>,
    /// Those that hold something else.
    pub others: Vec<usize>,
    pub is_form: bool,
}

impl Survey {
    pub fn new(sheet: Sheet) -> Self {
        let mut columns = sheet.columns.clone();
        let numbers = sheet.numbers();
        let profiles: Vec<Profile> = columns.free().map(|column| Profile::new(sheet, column, &numbers)).collect();
        let is_export = respondents::is_form(&columns);
        assign_labels(sheet, &profiles, &mut columns, is_export);
        if !columns.has(Role::User) {
            respondents::assign_count(sheet, &mut columns, "count voters ballots frequency freq");
        }
        let is_answer = |profile: &Profile| {
            let name = columns.header.cell(profile.column);
            let is_label = name.is_empty() || (profile.column < 2 && has_word(ROW_LABELS, columns.key(profile.column)));
            profile.holds_answers()
                && !(columns.has_header() && (is_label || has_word(SUMMARIES, &name.to_lowercase())))
        };
        let is_housekeeping = |column: usize| {
            let name = columns.header.cell(column);
            let key = columns.key(column);
            let is_added = name.is_empty()
                || forms::is_housekeeping(name)
                || name.starts_with("Points - ")
                || name.starts_with("Feedback - ");
            is_export && (is_added || has_word("id name email emailaddress firstname lastname", key))
        };
        let kept =
            profiles.into_iter().filter(|profile| columns.is_free(profile.column) && !is_housekeeping(profile.column));
        let (answers, others): (Vec<_>, Vec<_>) = kept.partition(is_answer);
        let others = others.iter().filter(|profile| profile.is_used()).map(|profile| profile.column).collect();
        let is_form = is_export || (columns.get(Role::Time) == Some(0) && Role::Time.fit(columns.key(0)) == Some(0));
        Self { columns, answers, others, is_form }
    }
}

/// Finds the columns that say who answered, and when.
fn assign_labels(sheet: Sheet, profiles: &[Profile], columns: &mut Columns, is_export: bool) {
    let time = profiles.iter().find(|profile| {
        // A long number under "ID" is not a timestamp.
        let name = columns.key(profile.column);
        profile.times > profile.numbers.len() + profile.words && !name.ends_with("id") && Role::User.fit(name).is_none()
    });
    columns.offer(Role::Time, time.map(|profile| profile.column));
    let has_questions = is_export || columns.header.cells().filter_map(forms::heading).count() > 1;
    let claim = |profile: &Profile| {
        let name = columns.key(profile.column);
        let is_text = !profile.holds_answers();
        let is_first = profile.column == 0;
        let is_used = profile.is_used();
        // Further right, a column of numbers called "Judge" or "Visitor" is an item.
        let by_name = Role::User.fit(name).filter(|&fit| is_used && (is_text || is_first || fit <= 2));
        let can_be_user = by_name.is_some() && respondents::can_be_user(sheet, profile.column, is_export);
        let by_name = if can_be_user { by_name } else { None };
        let is_label = is_first && is_used && (is_text || (columns.has_header() && has_word(ROW_LABELS, name)));
        // A form's first question is not its respondent.
        let is_label = is_label && (!has_questions || respondents::tells_rows_apart(sheet, 0));
        Some((by_name.or(is_label.then_some(usize::MAX))?, profile.column))
    };
    let best = profiles.iter().filter(|profile| columns.is_free(profile.column)).filter_map(claim).min();
    let export_id = if is_export { columns.called("id") } else { None };
    columns.offer(Role::User, best.map(|best| best.1).or(export_id));
}
