use std::io::Write;

use super::config::{DatabaseArgs, with_store};
use super::{Failure, logging};
use crate::engine::Engine;
use crate::store::{Access, Store};

#[derive(clap::Args)]
pub struct Args {
    /// Past this much memory, keep only the most recently active users [default: the setting refit.memory_mib]
    #[arg(long, value_name = "MIB")]
    memory_mib: Option<u32>,
    #[command(flatten)]
    database: DatabaseArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut settings = args.database.settings()?;
    settings.refit.memory_mib = args.memory_mib.unwrap_or(settings.refit.memory_mib);
    logging::start(&settings.log);
    let engine = Engine::new(settings)?;
    let fit = |store: &Store| Ok(engine.fit_and_save(store.clone())?);
    let (label, version) = with_store(&engine.settings, Access::Existing, fit)?;
    let size = label.size;
    let mut summary = format!(
        "Saved the model {version}, fitted in {:.1} s to {} users, {} ratings, {} events and {} comparisons.",
        label.fit_seconds, size.users, size.ratings, size.events, size.comparisons
    );
    if label.users_left_out > 0 {
        summary += &format!(
            "\nThe budget of {} MiB had room for the most recently active users only: {} were left out of the fit. \
             They still get lists of their own.",
            engine.settings.refit.memory_mib, label.users_left_out
        );
    }
    // The model is saved, whether or not anybody reads this.
    writeln!(std::io::stderr(), "{summary}").ok();
    Ok(())
}
