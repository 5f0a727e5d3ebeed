//! The parts that plots are drawn from.

pub const WIDTH: f64 = 480.0;

pub type Point = (f64, f64);

/// Safe in HTML and SVG, as content and as a quoted attribute.
pub fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.to_owned(), |text, (letter, entity)| text.replace(*letter, entity))
}

/// A colour from Okabe and Ito's palette for colour-blind readers, with a marker that tells it apart in grey.
#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: &'static str,
    marker: &'static str,
}

impl Pen {
    pub fn nth(series: usize) -> Self {
        const PENS: [(&str, &str); 5] = [
            ("#0072b2", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z"),
            ("#d55e00", "m-3.6-3.6h7.2v7.2h-7.2z"),
            ("#009e73", "m0-5l4.8 8.5h-9.6z"),
            ("#cc79a7", "m0-5l5 5l-5 5l-5-5z"),
            ("#3a3a3a", "m0 5l4.8-8.5h-9.6z"),
        ];
        let (colour, marker) = PENS[series % PENS.len()];
        Self { colour, marker }
    }

    /// A line through the points, with a marker on each that shows its text under the pointer.
    pub fn curve(self, points: &[(Point, String)]) -> String {
        let Self { colour, marker } = self;
        let path: String = points.iter().map(|((x, y), _)| format!("{x:.1},{y:.1} ")).collect();
        let mut out = format!(r#"<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.8"/>"#);
        out.extend(points.iter().map(|((x, y), text)| {
            format!(r#"<path d="M{x:.1} {y:.1}{marker}" fill="{colour}"><title>{}</title></path>"#, escaped(text))
        }));
        out
    }

    pub fn swatch(self) -> String {
        let Self { colour, marker } = self;
        format!(
            r#"<svg class="swatch" viewBox="0 0 24 12" aria-hidden="true"><path d="M0 6h24" stroke="{colour}" stroke-width="1.8"/><path d="M12 6{marker}" fill="{colour}"/></svg>"#
        )
    }
}

pub fn line(class: &str, (x1, y1): Point, (x2, y2): Point) -> String {
    format!(r#"<line class="{class}" x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}"/>"#)
}

/// `anchor` is `start`, `middle` or `end`.
pub fn label((x, y): Point, anchor: &str, text: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" dy=".35em" text-anchor="{anchor}">{}</text>"#, escaped(text))
}

pub fn picture(description: &str, height: f64, content: &str) -> String {
    let description = escaped(description);
    format!(r#"<svg class="plot" viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{description}">{content}</svg>"#)
}

pub struct Axis {
    pub title: String,
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// With round ticks that take in all `values`.
    pub fn linear(title: String, values: impl Iterator<Item = f64>) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let min_step =
            (high / 5.0 - low / 5.0).max(1e-4 * high.abs()).max(if high == 0.0 && low == 0.0 { 0.2 } else { 1e-300 });
        let power = 10f64.powf(min_step.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&step| step >= min_step);
        let step = step.unwrap_or(10.0 * power);
        let first = (low / step).floor() as i64;
        let last = ((high / step).ceil() as i64).max(first + 1);
        let decimals = -step.log10().floor().min(0.0) as usize;
        let text = |value: f64| match (1e-5..1e5).contains(&step) {
            true => format!("{value:.decimals$}"),
            false => format!("{value:.2e}"),
        };
        let ticks = (first..=last).map(|tick| tick as f64 * step).map(|value| (value, text(value))).collect();
        Self { title, low: first as f64 * step, high: last as f64 * step, ticks }
    }

    /// Over the logarithms of ascending `counts`, with a tick at each.
    pub fn logarithmic(title: String, counts: &[usize]) -> Self {
        let ticks: Vec<(f64, String)> = counts.iter().map(|&count| ((count as f64).ln(), count.to_string())).collect();
        let [low, high] = [ticks.first(), ticks.last()].map(|tick| tick.map_or(0.0, |tick| tick.0));
        Self { title, low: low - 0.2, high: high + 0.2, ticks }
    }

    fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }
}

/// Two axes, and the area between them.
pub struct Frame {
    pub x: Axis,
    pub y: Axis,
}

impl Frame {
    const HEIGHT: f64 = 310.0;
    const LEFT: f64 = 62.0;
    const RIGHT: f64 = WIDTH - 14.0;
    const TOP: f64 = 32.0;
    const BOTTOM: f64 = Self::HEIGHT - 44.0;

    pub fn place(&self, (x, y): Point) -> Point {
        let across = Self::LEFT + self.x.share(x) * (Self::RIGHT - Self::LEFT);
        (across, Self::BOTTOM - self.y.share(y) * (Self::BOTTOM - Self::TOP))
    }

    pub fn around(&self, description: &str, content: &str) -> String {
        let mut out = label((0.0, 12.0), "start", &self.y.title);
        out += &label(((Self::LEFT + Self::RIGHT) / 2.0, Self::HEIGHT - 10.0), "middle", &self.x.title);
        for (value, text) in &self.y.ticks {
            let y = self.place((self.x.low, *value)).1;
            out += &(line("rule", (Self::LEFT, y), (Self::RIGHT, y)) + &label((Self::LEFT - 8.0, y), "end", text));
        }
        for (value, text) in &self.x.ticks {
            let x = self.place((*value, self.y.low)).0;
            out +=
                &(line("rule", (x, Self::TOP), (x, Self::BOTTOM)) + &label((x, Self::BOTTOM + 14.0), "middle", text));
        }
        picture(description, Self::HEIGHT, &(out + content))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_has_a_few_round_ticks_around_any_values() {
        let ticks = Axis::linear(String::new(), [-1.23, -0.71].into_iter()).ticks;
        assert_eq!(ticks.iter().map(|tick| &tick.1[..]).collect::<Vec<_>>(), ["-1.4", "-1.2", "-1.0", "-0.8", "-0.6"]);
        for values in [[0.0, 0.0], [-2.0, -2.0], [0.0, 1e300], [1e-12, 3e-12]] {
            let axis = Axis::linear(String::new(), values.into_iter());
            assert!((2..=8).contains(&axis.ticks.len()), "{values:?}");
            assert!(values.iter().all(|&value| (-1e-9..1.0 + 1e-9).contains(&axis.share(value))), "{values:?}");
        }
    }
}
