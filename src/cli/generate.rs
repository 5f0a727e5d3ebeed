use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use super::Failure;
use crate::dataset::generate::{Columns, GenerateError, Plan};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// How many users; each rates at least one item
    #[arg(long, value_name = "M", default_value_t = Plan::default().users)]
    users: usize,
    /// How many items
    #[arg(long, value_name = "N", default_value_t = Plan::default().items)]
    items: usize,
    /// How many ratings in total [default: 40 a user, or half the items if that is fewer]
    #[arg(long, value_name = "K")]
    ratings: Option<u64>,
    /// How many taste groups to plant
    #[arg(long, default_value_t = Plan::default().groups)]
    groups: usize,
    /// The same seed and sizes give the same file
    #[arg(long, default_value_t = Plan::default().seed)]
    seed: u64,
    /// Add the time of each rating, and let sequels tend to follow their items
    #[arg(long)]
    times: bool,
    /// Write a shop's log of timed views, carts and purchases in place of the ratings
    #[arg(long)]
    events: bool,
    /// Also write the items' invented titles and tags here, for --items
    #[arg(long, value_name = "FILE")]
    items_out: Option<PathBuf>,
}

pub fn run(Args { users, items, ratings, groups, seed, times, events, items_out }: Args) -> Result<(), Failure> {
    let ratings = ratings.unwrap_or(users.saturating_mul(items.div_ceil(2).min(40)) as u64);
    let plan = Plan { users, items, ratings, groups, seed };
    plan.check()?;
    if let Some(path) = items_out {
        let written = File::create(&path).map_err(GenerateError::from).and_then(|file| plan.write_items(file));
        written.map_err(|cause| Failure::new(format!("{}: {cause}", path.display())))?;
    }
    let columns = match (events, times) {
        (true, _) => Columns::Events,
        (false, true) => Columns::TimedRatings,
        (false, false) => Columns::Ratings,
    };
    match plan.write(columns, io::stdout().lock()) {
        // A reader such as `head` has all that it wants.
        Err(GenerateError::Write(cause)) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => Ok(outcome?),
    }
}
