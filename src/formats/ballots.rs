//! People whom a file does not name. Their ids come from what the whole file says, not from how it is written.

use hashbrown::HashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::dataset::DatasetBuilder;

pub struct Ballot {
    /// Distinct items, each with a value that is higher for a better one.
    pub values: Vec<(u32, f64)>,
    pub scored: bool,
    /// How many people said this.
    pub voters: u64,
}

impl Ballot {
    /// Gives `value` to those of `items` that have none.
    pub fn complete(&mut self, items: impl Iterator<Item = u32>, value: f64) {
        let present: HashSet<u32> = self.values.iter().map(|entry| entry.0).collect();
        self.values.extend(items.filter(|item| !present.contains(item)).map(|item| (item, value)));
    }

    fn digest(&mut self, builder: &DatasetBuilder) -> u64 {
        self.values.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let mut digest = u64::from(self.scored);
        for (height, group) in self.values.chunk_by(|a, b| a.1 == b.1).enumerate() {
            let level = if self.scored { (group[0].1 + 0.0).to_bits() } else { height as u64 };
            let hashes = group.iter().map(|&(item, _)| xxh3_64_with_seed(builder.item_id(item).as_bytes(), level));
            digest = hashes.fold(digest, u64::wrapping_add);
        }
        xxh3_64(&digest.to_le_bytes())
    }
}

/// Adds a user for each voter, and returns the first one's id.
pub fn enrol(ballots: Vec<Ballot>, builder: &mut DatasetBuilder) -> Option<String> {
    let mut ballots: Vec<_> = ballots.into_iter().map(|mut ballot| (ballot.digest(builder), ballot)).collect();
    ballots.sort_unstable_by_key(|entry| entry.0);
    let whole = ballots.iter().map(|(digest, ballot)| digest.wrapping_mul(ballot.voters)).fold(0, u64::wrapping_add);
    let id = |number: u64| format!("{:012x}-{number}", whole >> 16);
    let mut enrolled = 0;
    for (_, ballot) in ballots {
        for _ in 0..ballot.voters {
            enrolled += 1;
            let user = builder.user(&id(enrolled), ballot.scored);
            ballot.values.iter().for_each(|&(item, value)| builder.add(user, item, value));
        }
    }
    (enrolled > 0).then(|| id(1))
}
