//! Tables for a terminal, which are also Markdown.

use super::grid::{Grid, direction};
use super::words::{BEST_MEANS, capitalised, summary};
use crate::evaluate::Evaluation;
use crate::evaluate::results::{Body, Figure};

const WIDTH: usize = 100;

pub fn text(evaluation: &Evaluation) -> String {
    let mut blocks = vec![
        wrapped(&format!("# Evaluation of {}", evaluation.source)),
        wrapped(&format!("{}. A star marks {BEST_MEANS}.", summary(evaluation))),
    ];
    for section in &evaluation.sections {
        blocks.extend([format!("## {}", section.title), wrapped(section.method)]);
        for figure in &section.findings.figures {
            blocks.extend([heading(figure), table(&Grid::of(&figure.body)), wrapped(&figure.note)]);
        }
        blocks.extend(section.findings.skipped.iter().map(|reason| wrapped(&format!("Skipped: {reason}."))));
    }
    blocks.join("\n\n") + "\n"
}

fn heading(figure: &Figure) -> String {
    let heading = match &figure.body {
        Body::Curves { measure, .. } if measure.name == figure.title => direction(measure),
        Body::Curves { measure, .. } => format!("{}: {}", figure.title, direction(measure)),
        _ => figure.title.clone(),
    };
    format!("### {}", capitalised(&heading))
}

/// Also drops control characters, so that an item's title cannot drive the terminal.
fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|letter: char| letter == ' ' || letter.is_control()).filter(|word| !word.is_empty()) {
        match lines.last_mut().filter(|line| line.chars().count() + word.chars().count() < WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

fn table(grid: &Grid) -> String {
    let mut rows = vec![grid.headings.clone()];
    for (method, cells) in &grid.rows {
        let cells = cells.iter().map(|cell| format!("{}{}", cell.text, if cell.among_best { '*' } else { ' ' }));
        rows.push([method.to_string()].into_iter().chain(cells).collect());
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..grid.headings.len()).map(width).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        let figures = row.iter().zip(&widths).skip(1).map(|(cell, &width)| format!(" {cell:>width$} |"));
        format!("| {:<width$} |{}", row[0], figures.collect::<String>(), width = widths[0])
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
