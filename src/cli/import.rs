use std::io::Write;
use std::path::PathBuf;

use super::Failure;
use super::config::{DatabaseArgs, with_store};
use super::input::InputArgs;
use super::progress::Terminal;
use crate::formats;
use crate::store::{Access, Location};

#[derive(clap::Args)]
pub struct Args {
    /// Ratings or rankings, in any format that `serve --data` reads
    #[arg(required_unless_present = "items")]
    file: Option<PathBuf>,
    /// Read and report, but store nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    database: DatabaseArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let settings = args.database.settings()?;
    // A mistake in the URL shows before a long file is read.
    Location::parse(&settings.database)?;
    let (data, report) =
        formats::load(args.file.as_deref(), args.input.items.as_deref(), &args.input.options, &Terminal::new())?;
    settings.model.scale.check_all(&data).map_err(Failure::new)?;
    // Nobody reading the report is no reason to drop the import.
    let say = |text: &dyn std::fmt::Display| writeln!(std::io::stdout(), "{text}").ok();
    say(&report);
    if !args.dry_run {
        with_store(&settings, Access::Create, |store| Ok(store.import(&data, &Terminal::new())?))?;
    }
    say(&if args.dry_run { "Stored nothing, as this was a dry run." } else { "Stored all of it." });
    Ok(())
}
