//! How survey tools name their columns and their answers.

use super::spelling::{has_word, letters, normalised, words};

/// The columns that Qualtrics, SurveyMonkey, Microsoft Forms, Google Forms, LimeSurvey and Typeform add.
const HOUSEKEEPING: &str = "startdate enddate status responsetype ipaddress progress duration finished recordeddate \
    responseid responseset recipientlastname recipientfirstname recipientemail externalreference externaldatareference \
    locationlatitude locationlongitude locationaccuracy distributionchannel userlanguage qrecaptchascore respondentid \
    collectorid customdata customdata1 starttime completiontime lastmodifiedtime totalpoints quizfeedback \
    datesubmitted submitdate lastpage startlanguage seed datestarted datelastaction networkid cvrnumber tabulatornum \
    batchid recordid imprintedid";
const QUESTION_OPENINGS: &str =
    "rank ranking rate rating order please how which what put choose select prioritise prioritize";
const RANKING: &str = "rank ranks ranking ranked order preference preferences priority prioritise prioritize";
const GOOD: &str = "best most top highest high favorite favourite first excellent";
const BAD: &str = "worst least bottom lowest low last poor";
/// The usual answers in words, on a scale of five.
const AGREEMENT: [(f64, &str); 8] = [
    (
        1.0,
        "stronglydisagree verydissatisfied extremelydissatisfied veryunlikely verypoor terrible stronglydislike hateit",
    ),
    (2.0, "disagree dissatisfied unlikely poor dislike"),
    (2.5, "somewhatdisagree somewhatdissatisfied somewhatunlikely"),
    (3.0, "neutral neitheragreenordisagree neithersatisfiednordissatisfied neitherlikelynorunlikely average fair"),
    (3.5, "somewhatagree somewhatsatisfied somewhatlikely"),
    (4.0, "agree satisfied likely good like"),
    (4.5, "verygood"),
    (5.0, "stronglyagree verysatisfied extremelysatisfied verylikely excellent stronglylike loveit"),
];

pub fn is_housekeeping(name: &str) -> bool {
    has_word(HOUSEKEEPING, &normalised(name))
}

/// Whether this is the header of a survey tool's export.
pub fn is_export<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let own: Vec<String> = cells.take(100).filter(|cell| is_housekeeping(cell)).map(normalised).collect();
    // These could be titles as well.
    own.len() >= 2 && own.iter().any(|name| !has_word("status progress duration finished seed", name))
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

fn is_good(word: &str) -> Option<bool> {
    has_word(GOOD, word).then_some(true).or(has_word(BAD, word).then_some(false))
}

/// Whether a question goes "from worst to best", which leaves it open which of them is 1.
pub fn starts_from_the_worst(question: &str) -> bool {
    words(question).iter().find_map(|word| is_good(word)) == Some(false)
}

/// Whether a lower number is better, if text such as "1 = best", "5 being the highest" or "most (1)" says.
pub fn low_is_best(text: &str) -> Option<bool> {
    let is_digit = |symbol: char| symbol.is_ascii_digit();
    let mut rest = text.get(..text.floor_char_boundary(2000))?;
    while let Some(start) = rest.find(is_digit) {
        let (before, number) = rest.split_at(start);
        let (number, after) = number.split_at(number.find(|symbol| !is_digit(symbol)).unwrap_or(number.len()));
        rest = after;
        let is_low = matches!(number, "0" | "1");
        let preceding = words(before);
        // As in "Q2" and "your top 3".
        if before.ends_with(char::is_alphabetic)
            || preceding.last().is_some_and(|word| has_word("top your question part round", word))
        {
            continue;
        }
        let is_named = is_low && before.trim_end().ends_with(['(', '=']);
        let said_before =
            if is_named { preceding.iter().rev().take(2).rev().find_map(|word| is_good(word)) } else { None };
        if let Some(is_good) = meaning_after(after).or(said_before) {
            return Some(is_good == is_low);
        }
    }
    None
}

/// Whether the text after a number calls it good or bad. A dash or a bracket links it only to a short label.
fn meaning_after(text: &str) -> Option<bool> {
    let text = text.trim_start();
    let clause = words(text.split(|symbol: char| symbol.is_ascii_digit() || ",;.)]".contains(symbol)).next()?);
    let is_defined =
        text.starts_with('=') || clause.first().is_some_and(|word| has_word("is being means for as", word));
    let is_label = text.starts_with(['(', '-', '–', ':'])
        && (1..=2).contains(&clause.len())
        && clause.get(1).is_none_or(|word| !has_word("first last", word));
    if !is_defined && !is_label {
        return None;
    }
    clause.iter().take(5).take_while(|word| !has_word("to and", word)).find_map(|word| is_good(word))
}

/// The number in `5 - Excellent`, `1 (best)` or `4 stars`.
pub fn labelled_number(cell: &str) -> Option<f64> {
    let (number, label) = cell.split_at(cell.find(|symbol: char| !symbol.is_ascii_digit())?);
    let is_label = label.trim_start().starts_with(['-', '–', '(', '=', ':']) || has_word("star stars", &letters(label));
    let is_words = label.contains(char::is_alphabetic) && !label.contains(char::is_numeric);
    if is_label && is_words { number.parse::<u8>().ok().map(f64::from) } else { None }
}

/// From 1 for "Strongly disagree" to 5 for "Strongly agree", and the like.
pub fn agreement(cell: &str) -> Option<f64> {
    let word = letters(cell);
    AGREEMENT.iter().find(|level| has_word(level.1, &word)).map(|level| level.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_definition_gives_the_direction() {
        for text in [
            "Order them (1 = best)",
            "Rank 1-5, with 1 being the most liked",
            "From most (1) to least (5)",
            "5 (worst)",
            "Best = 1, worst = 5",
        ] {
            assert_eq!(low_is_best(text), Some(true), "{text}");
        }
        for text in ["From 1 (poor) to 5 (excellent)", "10 is the highest", "1 = least favourite", "5 - Excellent"] {
            assert_eq!(low_is_best(text), Some(false), "{text}");
        }
        for text in [
            "Q2: best first",
            "2 - Rank the best",
            "Your top 3 (favourite)",
            "Rank 1 to 5 (best to worst)",
            "Rank 1-5: best first",
        ] {
            assert_eq!(low_is_best(text), None, "{text}");
        }
    }
}
