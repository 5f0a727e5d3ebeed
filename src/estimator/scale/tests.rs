use super::*;
use crate::dataset::DatasetBuilder;

/// Each row is one user's scores.
fn data(users: impl Iterator<Item = Vec<f64>>) -> Dataset {
    let mut builder = DatasetBuilder::default();
    for (user, scores) in users.enumerate() {
        let user = builder.user(&user.to_string(), true);
        for (item, score) in scores.into_iter().enumerate() {
            let item = builder.item(&item.to_string());
            builder.add(user, item, score);
        }
    }
    builder.build().0
}

fn with_one_more(count: usize, usual: &[f64], other: &[f64]) -> SharedScale {
    SharedScale::of(&data(std::iter::repeat_n(usual.to_vec(), count).chain([other.to_vec()])), &DeclaredScale::Any)
}

const STARS: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];

#[test]
fn one_users_odd_scores_add_no_level() {
    let many: Vec<f64> = (0..1000).map(|at| 0.0005 + f64::from(at) / 100.0).collect();
    for count in [12, 300] {
        for odd in [&[50.0][..], &[3.7], &[-1.0], &[6.0], &[0.0], &[f64::MAX], &many] {
            let shared = with_one_more(count, &STARS, odd);
            assert_eq!((shared.scale.scores(), shared.strays), (&STARS[..], odd.len() as u64), "{count} {}", odd[0]);
        }
    }
}

#[test]
fn a_rare_score_that_fits_the_scale_is_a_level() {
    assert_eq!(with_one_more(300, &[1.0, 2.0, 4.0, 5.0], &[3.0]).scale.scores(), STARS);
    assert_eq!(with_one_more(12, &[3.0, 4.0, 5.0], &[1.0, 2.0]).scale.scores(), STARS);
    assert_eq!(with_one_more(3, &[1.0, 5.0], &[3.7]).scale.scores(), [1.0, 3.7, 5.0]);
}

#[test]
fn a_continuous_scale_folds_only_far_outliers() {
    let users = (0..200).map(|user| vec![f64::from(user) / 2.0]).chain([vec![1e6]]);
    let shared = SharedScale::of(&data(users), &DeclaredScale::Any);
    assert_eq!((shared.scale.scores().len(), shared.scale.quantile(1.0), shared.strays), (200, Some(99.5), 1));
}

#[test]
fn no_user_outweighs_the_others_in_the_histogram() {
    let counts: Vec<u64> = with_one_more(20, &STARS, &[1.0; 1000]).scale.histogram().map(|level| level.1).collect();
    assert_eq!(counts, [25, 20, 20, 20, 20]);
}

#[test]
fn a_declared_scale_is_the_levels_and_refuses_the_rest_by_name() {
    let stored = data([vec![2.0, 3.7, 9.0]].into_iter());
    let declared: DeclaredScale = "1..5 by 1".parse().unwrap();
    let shared = SharedScale::of(&stored, &declared);
    assert_eq!((shared.scale.scores(), shared.strays), (&STARS[..], 2));
    assert!(declared.check_all(&stored).unwrap_err().starts_with(r#"user "0": the rating 3.7 of "1" is off"#));
    assert_eq!("5, 4,3,2,1".parse(), Ok(declared));
    assert!("0..1 by 0.1".parse::<DeclaredScale>().unwrap().check("a", 0.3).is_ok());
    assert_eq!(SharedScale::of(&stored, &"0..5".parse().unwrap()).scale.scores(), [2.0, 3.7, 5.0]);
    for text in ["5..1", "1..5 by 0", "1..5 by 3", "0..1e9 by 1", "one", "1,inf", "1.."] {
        assert!(text.parse::<DeclaredScale>().is_err(), "{text}");
    }
}
