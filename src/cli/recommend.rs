use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use rayon::prelude::*;
use serde::Serialize;

use super::Failure;
use super::config::{DatabaseArgs, with_store};
use super::input::InputArgs;
use super::progress::Terminal;
use crate::engine::{Engine, Listing, PersonBuilder, StoredUser};
use crate::estimator::{Estimator, ListQuery, Recommendation};
use crate::http::Sheet;
use crate::progress::Progress;
use crate::store::{Access, Store};

const USERS_PER_WRITE: usize = 4096;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Output {
    /// A row for each user and item
    Csv,
    /// A line for each user
    Jsonl,
}

/// `--format` names the output here, so the input's own flag gets another name.
#[derive(clap::Args)]
#[command(mut_arg("format", |arg| arg.long("data-format")))]
pub struct Args {
    /// Read the users from this file instead of a database
    #[arg(long, value_name = "FILE", conflicts_with = "database")]
    data: Option<PathBuf>,
    /// Items for each user
    #[arg(long, value_name = "N", default_value_t = 10)]
    limit: usize,
    /// What to write to standard output
    #[arg(long = "format", value_name = "FORMAT", default_value = "csv")]
    output: Output,
    /// Let each user's own items compete: "buy it again"
    #[arg(long)]
    include_ranked: bool,
    /// Predict each user's next event of this kind, such as purchase
    #[arg(long, value_name = "KIND")]
    goal: Option<String>,
    /// Only events of these kinds take a user's own items off their list
    #[arg(long, value_name = "KINDS", value_delimiter = ',')]
    exclude_events: Option<Vec<String>>,
    /// Leave out what a user was shown so often without acting on it
    #[arg(long, value_name = "N")]
    max_impressions: Option<u32>,
    #[command(flatten)]
    settings: DatabaseArgs,
    #[command(flatten)]
    input: InputArgs,
}

#[derive(Serialize)]
struct Line<'a> {
    user: &'a str,
    items: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    item: &'a str,
    title: Option<String>,
    score: f64,
    p_pick: f64,
    p_like: Option<f64>,
    reason: &'static str,
}

impl Line<'_> {
    fn bytes(&self, output: Output) -> Result<Vec<u8>, Failure> {
        if output == Output::Jsonl {
            return Ok([serde_json::to_vec(self)?, vec![b'\n']].concat());
        }
        let mut sheet = Sheet::default();
        for (rank, entry) in (1..).zip(&self.items) {
            sheet
                .text(self.user)
                .numbers([f64::from(rank)])
                .text(entry.item)
                .text(entry.title.as_deref().unwrap_or(""));
            sheet.numbers([entry.score, entry.p_pick]);
            if entry.p_like.is_some() { sheet.numbers(entry.p_like) } else { sheet.text("") }
                .text(entry.reason)
                .end_row();
        }
        Ok(sheet.into_bytes())
    }
}

pub fn run(args: Args) -> Result<(), Failure> {
    if args.data.is_none() && args.input.items.is_some() {
        return Err(Failure::new("--items goes with --data; a database has its own titles"));
    }
    let engine = Engine::new(args.settings.settings()?)?;
    rayon::ThreadPoolBuilder::new().num_threads(engine.settings.thread_count()).build_global()?;
    let progress = Terminal::new();
    let snapshot = match &args.data {
        Some(path) => {
            let (data, report) = args.input.load(path, &progress)?;
            writeln!(io::stderr(), "{report}").ok();
            engine.fit_alone(data, &progress)?
        }
        None => with_store(&engine.settings, Access::ReadOnly, |store: &Store| {
            Ok(engine.model_of_everybody(store, &progress)?)
        })?,
    };
    let listing = Listing::new(snapshot);
    let began = std::time::Instant::now();
    match write_lists(&args, &engine, &listing, &progress) {
        // A reader such as `head` has all that it wants.
        Ok(Err(error)) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
        outcome => outcome??,
    }
    drop(progress);
    let users = listing.snapshot.model.data.user_count();
    writeln!(io::stderr(), "Wrote the lists of {users} users in {:.2} s.", began.elapsed().as_secs_f64()).ok();
    Ok(())
}

fn write_lists(
    args: &Args,
    engine: &Engine,
    listing: &Listing,
    progress: &dyn Progress,
) -> Result<io::Result<()>, Failure> {
    let data = &listing.snapshot.model.data;
    let view = listing.adaptive(None)?;
    let allowed = |item| listing.is_listed(item);
    let rules = listing.event_rules(args.goal.as_deref(), args.exclude_events.as_deref(), args.max_impressions);
    let rules = rules.map_err(|error| Failure::new(format!("--{}: {error}", error.field.replace('_', "-"))))?;
    let query = ListQuery {
        include_ranked: args.include_ranked,
        rules: &rules,
        allowed: &allowed,
        ..ListQuery::top(args.limit)
    };
    let entry = |Recommendation { item, score, p_pick, p_like, reason, .. }| {
        let reason = reason.map_or("", |reason| reason.label());
        Entry { item: listing.id(item), title: listing.title(item), score, p_pick, p_like, reason }
    };
    let list = |user: usize| {
        let mut builder = PersonBuilder::new(listing, &engine.settings.model.event_kinds);
        builder.set_stored(StoredUser::Fitted(user as u32));
        let items = view.recommend(&builder.finish().0, &query)?.into_iter().map(entry).collect();
        Line { user: data.users().id(user as u32), items }.bytes(args.output)
    };
    let mut out = io::stdout().lock();
    let heading = Sheet::new(["user", "rank", "item", "title", "score", "p_pick", "p_like", "reason"]).into_bytes();
    let mut written = out.write_all(if args.output == Output::Csv { &heading } else { &[] });
    let step = (10 * USERS_PER_WRITE / args.limit.max(10)).max(16);
    for first in (0..data.user_count()).step_by(step) {
        if written.is_err() {
            break;
        }
        progress.report("writing lists", first as u64, data.user_count() as u64)?;
        let users = (first..data.user_count().min(first + step)).into_par_iter();
        written = out.write_all(&users.map(list).collect::<Result<Vec<_>, _>>()?.concat());
    }
    Ok(written.and_then(|()| out.flush()))
}
