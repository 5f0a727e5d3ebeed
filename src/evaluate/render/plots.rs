//! A plot for each kind of figure. The estimators come first in a series, and are drawn last to lie on top.

use super::grid::direction;
use super::svg::{Axis, Frame, Pen, WIDTH, label, line, picture};
use super::words::number;
use crate::evaluate::results::{Bin, Body, Figure, Measure, Reliability, Score, Series};

pub fn plot(figure: &Figure) -> String {
    let description = format!("A plot of the table below: {}", figure.title);
    match &figure.body {
        Body::Curves { x_label, x, measure, series } => {
            let values = series.iter().flat_map(|own| &own.scores).map(|score| score.value);
            let frame =
                Frame { x: Axis::logarithmic(x_label.to_string(), x), y: Axis::linear(direction(measure), values) };
            frame.around(&description, &curves(&frame, series))
        }
        Body::Scores { measures, series } => bars(&description, measures, series),
        Body::Calibration { series } => {
            let [x, y] = ["predicted probability", "observed frequency"]
                .map(|title| Axis::linear(title.into(), [0.0, 1.0].into_iter()));
            let frame = Frame { x, y };
            let ideal = line("guide", frame.place((0.0, 0.0)), frame.place((1.0, 1.0)));
            frame.around(&description, &(ideal + &reliabilities(&frame, series)))
        }
    }
}

fn curves(frame: &Frame, series: &[Series]) -> String {
    let curve = |(at, own): (usize, &Series)| {
        let point = |((x, count), score): (&(f64, String), &Score)| {
            (frame.place((*x, score.value)), format!("{} at {count}: {}", own.method, number(score.value)))
        };
        Pen::nth(at).curve(&frame.x.ticks.iter().zip(&own.scores).map(point).collect::<Vec<_>>())
    };
    series.iter().enumerate().rev().map(curve).collect()
}

fn reliabilities(frame: &Frame, series: &[Reliability]) -> String {
    let curve = |(at, own): (usize, &Reliability)| {
        let point = |&Bin { count, predicted, observed, .. }: &Bin| {
            let text = format!("{}: {count} forecasts, predicted {predicted:.3}, observed {observed:.3}", own.method);
            (frame.place((predicted, observed)), text)
        };
        Pen::nth(at).curve(&own.bins.iter().map(point).collect::<Vec<_>>())
    };
    series.iter().enumerate().rev().map(curve).collect()
}

/// Bars from zero, in a group for each measure, with whiskers of two standard errors.
fn bars(description: &str, measures: &[Measure], series: &[Series]) -> String {
    const ROW: f64 = 22.0;
    const LEFT: f64 = 120.0;
    let reach = |score: &Score| 2.0 * score.standard_error.unwrap_or(0.0);
    let mut out = String::new();
    let mut y = 12.0;
    for (column, measure) in measures.iter().enumerate() {
        out += &label((0.0, y), "start", &direction(measure));
        let scores = || series.iter().map(|own| &own.scores[column]);
        let longest = scores().map(|score| score.value + reach(score)).fold(f64::MIN_POSITIVE, f64::max);
        let length = |value: f64| value.max(0.0) / longest * (WIDTH - LEFT - 64.0);
        for (at, (own, score)) in series.iter().zip(scores()).enumerate() {
            y += ROW;
            let width = length(score.value);
            let colour = Pen::nth(at).colour;
            let [from, to] = [-1.0, 1.0].map(|side| LEFT + length(score.value + side * reach(score)));
            out +=
                &format!(r#"<rect x="{LEFT}" y="{}" width="{width:.1}" height="14" rx="2" fill="{colour}"/>"#, y - 7.0);
            out += &line("whisker", (from, y), (to, y));
            out += &(label((LEFT - 8.0, y), "end", own.method) + &label((to + 6.0, y), "start", &number(score.value)));
        }
        y += 1.5 * ROW;
    }
    picture(description, y - ROW / 2.0, &out)
}
