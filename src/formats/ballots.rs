//! People whom a file does not name. Their ids come from what the whole file says, not from how it is written.

use hashbrown::HashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::dataset::DatasetBuilder;
use crate::ranking::Profile;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Ranking,
    Ratings,
    /// A ranking that says nothing of the items that it leaves out, even with `--unranked last`.
    Comparison,
}

impl Kind {
    pub fn of(scored: bool) -> Self {
        if scored { Self::Ratings } else { Self::Ranking }
    }
}

pub struct Ballot {
    /// Distinct items, each with a value that is higher for a better one.
    pub values: Vec<(u32, f64)>,
    pub kind: Kind,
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
        let mut digest = self.kind as u64;
        for (height, group) in self.values.chunk_by(|a, b| a.1 == b.1).enumerate() {
            let level = if self.kind == Kind::Ratings { (group[0].1 + 0.0).to_bits() } else { height as u64 };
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
    let id = |number: u64| generated_id(whole, number);
    let mut enrolled = 0;
    for (_, ballot) in ballots {
        let groups = (ballot.kind == Kind::Comparison).then(|| tie_groups(ballot.values.clone()));
        for _ in 0..ballot.voters {
            enrolled += 1;
            if let Some(groups) = &groups {
                let user = builder.any_user(&id(enrolled));
                builder.add_comparison(user, groups);
            } else {
                let user = builder.user(&id(enrolled), ballot.kind == Kind::Ratings);
                ballot.values.iter().for_each(|&(item, value)| builder.add(user, item, value));
            }
        }
    }
    (enrolled > 0).then(|| id(1))
}

/// Adds a user for each person with a history or comparisons, and returns the first one's id.
pub fn enrol_profiles(profiles: Vec<Profile>, builder: &mut DatasetBuilder) -> Option<String> {
    let digest = |profile: &Profile| xxh3_64(&serde_json::to_vec(profile).unwrap_or_default());
    let mut profiles: Vec<_> = profiles.into_iter().map(|profile| (digest(&profile), profile)).collect();
    profiles.sort_unstable_by_key(|entry| entry.0);
    let whole = profiles.iter().map(|entry| entry.0).fold(0, u64::wrapping_add);
    (1..).zip(&profiles).for_each(|(number, entry)| builder.add_profile(&generated_id(whole, number), &entry.1));
    (!profiles.is_empty()).then(|| generated_id(whole, 1))
}

pub fn generated_id(digest: u64, number: u64) -> String {
    format!("{:012x}-{number}", digest >> 16)
}

/// Items with equal values, the highest first.
pub fn tie_groups(mut values: Vec<(u32, f64)>) -> Vec<Vec<u32>> {
    values.sort_by(|a, b| b.1.total_cmp(&a.1));
    values.chunk_by(|a, b| a.1 == b.1).map(|group| group.iter().map(|entry| entry.0).collect()).collect()
}
