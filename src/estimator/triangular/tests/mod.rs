mod brute_force;
mod golden;
mod limits;

use std::sync::Arc;

use super::{Options, Triangular};
use crate::dataset::DatasetBuilder;
use crate::ranking::Person;

/// The estimator of these users, over the items `0..n`.
fn estimator(n: u32, users: impl IntoIterator<Item = Person>) -> Triangular {
    let mut builder = DatasetBuilder::default();
    let items: Vec<u32> = (0..n).map(|item| builder.item(&format!("{item:06}"))).collect();
    for (at, person) in users.into_iter().enumerate() {
        let user = builder.user(&at.to_string(), person.is_scored());
        person.entries().for_each(|(item, value)| builder.add(user, items[item as usize], value));
    }
    Triangular::new(Arc::new(builder.build().0))
}

fn kernel(bandwidth: f64, signed: bool) -> Options {
    Options { bandwidth: Some(bandwidth), signed, among: None }
}
