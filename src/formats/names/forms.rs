//! How survey tools name their columns and their answers.

use super::spelling::{has_word, letters, normalised, words};

/// The columns that Qualtrics, SurveyMonkey, Microsoft Forms, Google Forms, LimeSurvey and Typeform add.
const HOUSEKEEPING: &str = "startdate enddate status responsetype ipaddress progress duration finished recordeddate \
    responseid responseset recipientlastname recipientfirstname recipientemail externalreference externaldatareference \
    locationlatitude locationlongitude locationaccuracy distributionchannel userlanguage qrecaptchascore respondentid \
    collectorid customdata customdata1 starttime completiontime lastmodifiedtime totalpoints quizfeedback datesubmitted \
    submitdate lastpage startlanguage seed datestarted datelastaction networkid cvrnumber tabulatornum batchid recordid \
    imprintedid";
const QUESTION_OPENINGS: &str =
    "rank ranking rate rating order please how which what put choose select prioritise prioritize";
const RANKING: &str = "rank ranks ranking ranked order preference preferences priority prioritise prioritize";
const GOOD: &str = "best most top highest high favorite favourite first excellent";
const BAD: &str = "worst least bottom lowest low last poor";
/// The usual answers on a scale of five, from the lowest.
const AGREEMENT: [&str; 5] = [
    "stronglydisagree verydissatisfied extremelydissatisfied veryunlikely verypoor terrible stronglydislike \
     dislikeagreatdeal hateit",
    "disagree somewhatdisagree dissatisfied somewhatdissatisfied unlikely somewhatunlikely poor dislike dislikesomewhat",
    "neutral neitheragreenordisagree neithersatisfiednordissatisfied neitherlikelynorunlikely neitherlikenordislike \
     average fair",
    "agree somewhatagree satisfied somewhatsatisfied likely somewhatlikely good like likesomewhat",
    "stronglyagree verysatisfied extremelysatisfied verylikely excellent stronglylike likeagreatdeal loveit",
];

pub fn is_housekeeping(name: &str) -> bool {
    has_word(HOUSEKEEPING, &normalised(name))
}

/// Whether this is the header of a survey tool's export.
pub fn is_export<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    cells.take(100).filter(|cell| is_housekeeping(cell)).count() >= 2
}

#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub question: &'a str,
    pub item: &'a str,
}

/// The two parts of a name such as `Rank these [Elm]` or `Rank: Elm`. A title may have a colon too, and stays whole.
pub fn heading(name: &str) -> Option<Heading<'_>> {
    if let Some(inside) = name.strip_suffix(']') {
        let mut depth = 1;
        let (at, _) = inside.rmatch_indices(['[', ']']).find(|(_, bracket)| {
            depth += if *bracket == "]" { 1 } else { -1 };
            depth == 0
        })?;
        let item = inside[at + 1..].trim();
        return (!item.is_empty() && item.parse::<u16>().map_or(true, |year| year < 1000))
            .then(|| Heading { question: inside[..at].trim(), item });
    }
    if let Some((code, _)) = name.rsplit_once('_').filter(|parts| is_code(parts.0)) {
        return Some(Heading { question: code, item: name });
    }
    let split = |mark: &str| name.split_once(mark).filter(|(question, item)| asks(question) && !item.trim().is_empty());
    let (question, item) = [" - ", " – ", ": ", "?.", "? "].into_iter().find_map(split)?;
    Some(Heading { question: question.trim(), item: item.trim() })
}

/// `Q12`, as a survey tool numbers its questions.
pub fn is_code(text: &str) -> bool {
    text.strip_prefix(['Q', 'q']).is_some_and(|number| number.starts_with(|digit: char| digit.is_ascii_digit()))
        && !text.contains(' ')
}

fn asks(text: &str) -> bool {
    let words = words(text);
    words.first().is_some_and(|first| has_word(QUESTION_OPENINGS, first))
        || words.iter().any(|word| has_word("rank rate please", word))
        || text.contains('?')
        || is_code(text)
}

pub fn speaks_of_ranks(text: &str) -> bool {
    words(text).iter().any(|word| has_word(RANKING, word))
}

/// Whether a lower number is better, if text such as "1 = best", "5 being the highest" or "most (1)" says.
pub fn low_is_best(text: &str) -> Option<bool> {
    let polarity = |word: &String| has_word(GOOD, word).then_some(true).or(has_word(BAD, word).then_some(false));
    let is_digit = |symbol: char| symbol.is_ascii_digit();
    let mut rest = text.get(..text.floor_char_boundary(2000))?;
    while let Some(start) = rest.find(is_digit) {
        let (before, number) = rest.split_at(start);
        let (number, after) = number.split_at(number.find(|symbol| !is_digit(symbol)).unwrap_or(number.len()));
        let (is_low, following) = (matches!(number, "0" | "1"), words(after));
        let is_linked = after.trim_start().starts_with(['=', '(', '-', '–', ':'])
            || following.first().is_some_and(|word| has_word("is being means for as", word));
        let clause =
            following.iter().take(5).take_while(|word| !word.starts_with(is_digit) && !has_word("to and", word));
        let said_after = clause.filter(|_| is_linked).find_map(polarity);
        let preceding = words(before);
        let said_before = preceding[preceding.len().saturating_sub(2)..].iter().find_map(polarity);
        if let Some(is_good) = said_after.or(said_before.filter(|_| is_low && before.trim_end().ends_with(['(', '='])))
        {
            return Some(is_good == is_low);
        }
        rest = after;
    }
    None
}

/// The number in `5 - Excellent`, `1 (best)` or `4 stars`.
pub fn labelled_number(cell: &str) -> Option<f64> {
    let (number, label) = cell.split_at(cell.find(|symbol: char| !symbol.is_ascii_digit())?);
    let is_label = label.trim_start().starts_with(['-', '–', '(', '=', ':']) || has_word("star stars", &letters(label));
    let is_words = label.contains(char::is_alphabetic) && !label.contains(char::is_numeric);
    number.parse::<u8>().ok().filter(|_| is_label && is_words).map(f64::from)
}

/// From 1 for "Strongly disagree" to 5 for "Strongly agree", and the like.
pub fn agreement(cell: &str) -> Option<f64> {
    let word = letters(cell);
    AGREEMENT.iter().position(|level| has_word(level, &word)).map(|level| level as f64 + 1.0)
}
