//! Progress on standard error: a bar in a terminal, and otherwise a line now and then.

use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::progress::{Cancelled, Progress};

const BETWEEN_LINES: Duration = Duration::from_secs(2);

pub enum Terminal {
    Bar(ProgressBar),
    Lines(Mutex<Instant>),
}

impl Terminal {
    pub fn new() -> Self {
        if !std::io::stderr().is_terminal() {
            return Self::Lines(Mutex::new(Instant::now()));
        }
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {elapsed}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self::Bar(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
    }
}

impl Progress for Terminal {
    fn report(&self, stage: &str, done: u64, total: u64) -> Result<(), Cancelled> {
        match self {
            Self::Bar(bar) => {
                bar.set_message(stage.to_owned());
                if total == 0 {
                    bar.unset_length()
                } else {
                    bar.set_length(total)
                }
                bar.set_position(done);
            }
            Self::Lines(last) => {
                let mut last = last.lock().unwrap_or_else(PoisonError::into_inner);
                if last.elapsed() >= BETWEEN_LINES {
                    *last = Instant::now();
                    let place = (done * 100).checked_div(total).map_or(done.to_string(), |share| format!("{share}%"));
                    // A closed standard error is no reason to stop the work.
                    writeln!(std::io::stderr(), "{stage}: {place}").ok();
                }
            }
        }
        Ok(())
    }
}
