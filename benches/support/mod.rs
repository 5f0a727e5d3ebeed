use std::path::Path;

use rankwise::dataset::Dataset;
use rankwise::dataset::generate::Plan;
use rankwise::formats;
use rankwise::progress::Silent;

/// The ratings file that RANKWISE_BENCH_RATINGS names, or else generated ratings of MovieLens 1M's size.
pub fn dataset() -> Dataset {
    match std::env::var_os("RANKWISE_BENCH_RATINGS") {
        Some(file) => {
            formats::load(Some(Path::new(&file)), None, &Default::default(), &Silent).expect("a ratings file").0
        }
        None => Plan { users: 6040, items: 3706, ratings: 1_000_000, ..Plan::default() }.dataset().expect("a plan"),
    }
}
