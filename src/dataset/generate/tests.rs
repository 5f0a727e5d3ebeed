use std::collections::HashSet;

use proptest::prelude::*;

use super::*;
use crate::formats::{ReadOptions, load};
use crate::progress::Silent;
use crate::testing::seeded;

fn csv(plan: &Plan) -> Vec<u8> {
    let mut bytes = Vec::new();
    plan.write(Columns::Ratings, &mut bytes).unwrap();
    bytes
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_feasible_total_is_met(
        users in 1..30usize,
        items in 1..30usize,
        groups in 1..9usize,
        fill in -0.2..1.2f64,
    ) {
        let ratings = (users + (fill.clamp(0.0, 1.0) * (users * (items - 1)) as f64) as usize) as u64;
        let dataset = Plan { users, items, ratings, groups, seed: 3 }.dataset().unwrap();
        prop_assert_eq!((dataset.user_count(), dataset.item_count()), (users, items));
        prop_assert_eq!(dataset.rating_count() as u64, ratings);
        prop_assert!(dataset.rows().all(|row| !row.items.is_empty()));
        prop_assert!(ratings < items as u64 || !dataset.item_counts().contains(&0));
    }
}

#[test]
fn an_impossible_plan_says_what_is_possible() {
    let refusal = |plan: Plan| plan.dataset().unwrap_err().to_string();
    let small = Plan { users: 10, items: 5, ..Plan::default() };
    assert!(refusal(Plan { ratings: 51, ..small }).ends_with("from 10 to 50 ratings in total, not 51"));
    assert!(refusal(Plan { ratings: 9, ..small }).ends_with("not 9"));
    assert!(refusal(Plan { groups: 0, ..small }).starts_with("the number of groups"));
    assert!(refusal(Plan { users: usize::MAX, ..small }).starts_with("the number of users"));
}

#[test]
fn the_seed_decides_the_file() {
    let plan = Plan { users: 50, ratings: 900, ..Plan::default() };
    assert_eq!(csv(&plan), csv(&plan));
    assert_ne!(csv(&plan), csv(&Plan { seed: 2, ..plan }));
}

#[test]
fn the_files_read_back_as_the_dataset() {
    let plan = Plan::default();
    let folder = tempfile::tempdir().unwrap();
    let ratings = folder.path().join("ratings");
    let items = folder.path().join("items");
    std::fs::write(&ratings, csv(&plan)).unwrap();
    plan.write_items(std::fs::File::create(&items).unwrap()).unwrap();
    let (read, report) = load(Some(&ratings), Some(&items), &ReadOptions::default(), &Silent).unwrap();
    let generated = plan.dataset().unwrap();
    assert_eq!(read.fingerprint(), generated.fingerprint());
    assert!(read.catalogue().iter().eq(generated.catalogue().iter()));
    assert_eq!(report.warnings, [""; 0]);
}

#[test]
fn titles_are_distinct_and_the_first_tag_names_the_group() {
    let plan = Plan { items: 3000, groups: 13, ..Plan::default() };
    let items: Vec<_> = names::catalogue(&plan).collect();
    assert_eq!(items.iter().map(|item| &item.title).collect::<HashSet<_>>().len(), plan.items);
    assert_eq!(items.iter().map(|item| &item.tags[0]).collect::<HashSet<_>>().len(), plan.groups);
    let pairs = (1..).zip(&items).map(|(id, item): (u32, _)| (plan.group_of_item(&id.to_string()), &item.tags[0]));
    assert_eq!(pairs.collect::<HashSet<_>>().len(), plan.groups);
}

#[test]
fn people_pick_and_like_their_own_group() {
    let plan = Plan::default();
    let dataset = plan.dataset().unwrap();
    let mut own = Vec::new();
    let mut other = Vec::new();
    for (user, id) in (0..).zip(dataset.users().iter()) {
        for (item, stars) in dataset.person(user).entries() {
            let is_own = plan.group_of_item(dataset.catalogue().id(item)) == plan.group_of_user(id);
            if is_own { own.push(stars) } else { other.push(stars) }
        }
    }
    let mean = |stars: &[f64]| stars.iter().sum::<f64>() / stars.len() as f64;
    assert!(own.len() * plan.groups > 2 * dataset.rating_count());
    assert!(mean(&own) > mean(&other) + 0.8);
    assert_eq!(dataset.scale().scores(), [1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn popularity_and_activity_have_long_tails() {
    let dataset = Plan::default().dataset().unwrap();
    let activity = dataset.rows().map(|row| row.items.len() as u32).collect();
    for mut counts in [dataset.item_counts().to_vec(), activity] {
        counts.sort_unstable();
        assert!(counts[counts.len() - 1] > 5 * counts[counts.len() / 2]);
    }
}
