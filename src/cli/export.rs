use std::io::{ErrorKind, Write};

use super::Failure;
use super::config::{DatabaseArgs, with_store};
use crate::store::Access;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    database: DatabaseArgs,
}

pub fn run(args: Args) -> Result<(), Failure> {
    with_store(&args.database.settings()?, Access::ReadOnly, async |store| {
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
