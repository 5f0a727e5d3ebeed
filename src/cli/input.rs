//! The flags that say how to read a file.

use std::path::{Path, PathBuf};

use crate::dataset::Dataset;
use crate::formats::{self, ReadError, ReadOptions, Report};
use crate::progress::Progress;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct InputArgs {
    /// A file with the items' titles and tags
    #[arg(long, value_name = "FILE")]
    pub items: Option<PathBuf>,
    #[command(flatten)]
    pub options: ReadOptions,
}

impl InputArgs {
    pub fn load(&self, data: &Path, progress: &dyn Progress) -> Result<(Dataset, Report), ReadError> {
        formats::load(Some(data), self.items.as_deref(), &self.options, progress)
    }
}
