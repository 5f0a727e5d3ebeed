//! One page that needs no script, font or network.

use super::grid::Grid;
use super::plots;
use super::svg::{Pen, escaped};
use super::words::{BEST_MEANS, capitalised, summary};
use crate::evaluate::Evaluation;
use crate::evaluate::results::{Figure, Section};

const STYLE: &str = include_str!("report.css");

pub fn html(evaluation: &Evaluation) -> String {
    let source = escaped(&evaluation.source);
    let summary = summary(evaluation);
    let link = |section: &Section| format!(r##"<a href="#{}">{}</a>"##, section.id, escaped(section.title));
    let links: String = evaluation.sections.iter().map(link).collect();
    let sections: String = evaluation.sections.iter().map(section).collect();
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rankwise: evaluation of {source}</title>
<style>{STYLE}</style>
</head>
<body>
<header>
<h1>Evaluation of {source}</h1>
<p>{summary}. Bold marks {BEST_MEANS}.</p>
<nav>{links}</nav>
</header>
<main>
{sections}</main>
<footer>Made by rankwise {version}. The likelihood and prediction experiments follow Sun, Lebanon and Kidwell,
<cite>Estimating Probabilities in Recommendation Systems</cite>.</footer>
</body>
</html>
"#,
        version = env!("CARGO_PKG_VERSION")
    )
}

fn section(section: &Section) -> String {
    let figures: String = section.findings.figures.iter().map(figure).collect();
    let skipped = |reason: &String| format!(r#"<p class="skipped">Skipped: {}.</p>"#, escaped(reason));
    format!(
        "<section id=\"{}\"><h2>{}</h2><p>{}</p>\n<div class=\"figures\">{figures}</div>{}</section>\n",
        section.id,
        escaped(section.title),
        escaped(section.method),
        section.findings.skipped.iter().map(skipped).collect::<String>()
    )
}

fn figure(figure: &Figure) -> String {
    format!(
        "<figure><h3>{}</h3>{}\n<div class=\"table\">{}</div><figcaption>{}</figcaption></figure>\n",
        escaped(&capitalised(&figure.title)),
        plots::plot(figure),
        table(&Grid::of(&figure.body)),
        escaped(&figure.note)
    )
}

/// Its first column is the plot's legend.
fn table(grid: &Grid) -> String {
    let mut out = String::from("<table><tr>");
    out.extend(grid.headings.iter().map(|heading| format!(r#"<th scope="col">{}</th>"#, escaped(heading))));
    for (at, (method, cells)) in grid.rows.iter().enumerate() {
        out += &format!(r#"</tr><tr><th scope="row">{}{}</th>"#, Pen::nth(at).swatch(), escaped(method));
        for cell in cells {
            out += &if cell.among_best {
                format!("<td><b>{}</b></td>", cell.text)
            } else {
                format!("<td>{}</td>", cell.text)
            };
        }
    }
    out + "</tr></table>"
}
