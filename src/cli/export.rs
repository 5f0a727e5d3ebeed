use std::io::{ErrorKind, Write};

use super::Failure;
use super::config::{DatabaseArgs, with_store};
use crate::store::Location;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    database: DatabaseArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let location = args.database.location()?;
    // Opening would create it, and a mistyped path would pass for an empty backup.
    if let Location::Sqlite(path) = &location
        && !path.exists()
    {
        return Err(Failure::new(format!("there is no database at {}; name it with --database", path.display())));
    }
    with_store(location, async |store| {
        let (mut export, mut out) = (store.export().await?, std::io::stdout().lock());
        while let Some(lines) = export.next().await? {
            match out.write_all(lines.as_bytes()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
                written => written?,
            }
        }
        Ok(out.flush()?)
    })
}
