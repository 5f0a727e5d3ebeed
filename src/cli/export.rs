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
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    with_store(&args.database.settings()?, Access::ReadOnly, |store| {
        let mut export = runtime.block_on(store.export())?;
        let mut out = std::io::stdout().lock();
        while let Some(lines) = runtime.block_on(export.next())? {
            match out.write_all(lines.as_bytes()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
                written => written?,
            }
        }
        Ok(out.flush()?)
    })
}
