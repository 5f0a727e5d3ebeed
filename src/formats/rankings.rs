//! One ranking a line, in the notation.

use super::ReadError;
use super::collector::Collector;
use super::error::quoted;
use super::text::Text;
use crate::ranking::notation;

pub fn read(text: &mut Text, collector: &mut Collector) -> Result<(), ReadError> {
    collector.report.format = "a ranking on each line".to_owned();
    let mut is_first = true;
    while let Some((line, ranking)) = text.next_line()? {
        let is_ordered = ranking.contains(['>', '≺', '|']);
        // An id may start with #, as a hashtag does.
        if ranking.starts_with("# ") || (ranking.starts_with('#') && !is_ordered) {
            continue;
        }
        if std::mem::take(&mut is_first) && !is_ordered {
            collector.warn(format!(
                "line {line}, {}, was read as a ranking; if it is a title, start it with #",
                quoted(ranking)
            ));
        }
        let groups = notation::parse_ranking(ranking).map_err(ReadError::content);
        let outcome = groups.and_then(|groups| collector.ranking(None, &groups));
        collector.settle(line, outcome)?;
    }
    Ok(())
}
