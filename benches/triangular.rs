//! The triangular estimator on the ratings file that RANKWISE_BENCH_RATINGS names, or else on generated ratings
//! of MovieLens 1M's size.

mod support;

use std::sync::Arc;

use criterion::{Criterion, criterion_group, criterion_main};

use rankwise::estimator::triangular::{KernelTables, Options, Triangular};
use rankwise::estimator::{Estimator, Levels, ListQuery};
use rankwise::ranking::Ordering;
use rankwise::ranking::kendall::Prepared;

const RATINGS: usize = 200;

fn requests(criterion: &mut Criterion) {
    let data = Arc::new(support::dataset());
    let nearest = (0..data.user_count() as u32).min_by_key(|&user| data.row(user).items.len().abs_diff(RATINGS));
    let person = data.person(nearest.expect("a user"));
    let items: Vec<u32> =
        data.by_popularity().into_iter().filter(|&item| person.value_of(item).is_none()).take(10).collect();
    let levels = Levels::for_person(data.scale(), &person);
    let triangular = Triangular::new(Arc::clone(&data));
    let view = triangular.view(&Options::default()).expect("the default bandwidth");

    let predict = || view.predict(&person, &items, &levels).expect("a prediction");
    let recommend = || view.recommend(&person, &ListQuery::top(10)).expect("a list");
    assert!(predict().iter().flatten().chain(recommend().iter().map(|result| &result.score)).all(|p| p.is_finite()));
    let pair = [Ordering::chain([items[0], person.items()[0]])];
    let prepared = Prepared::new(&person);
    let other = Prepared::new(&data.person(0));

    let mut group = criterion.benchmark_group(format!("a person with {} ratings", person.len()));
    group.bench_function("predict 10 items", |bencher| bencher.iter(predict));
    group.bench_function("recommend 10 items", |bencher| bencher.iter(recommend));
    group.bench_function("probability of a pair", |bencher| bencher.iter(|| view.probability(&person, &pair, &[])));
    group.bench_function("expected distance", |bencher| {
        bencher.iter(|| prepared.expected_distance(&other, data.item_count()))
    });
    group.finish();

    let truncated = Options { bandwidth: Some(14.0), signed: false, among: Some(items[..items.len().min(8)].to_vec()) };
    let enumerate = || Triangular::new(Arc::clone(&data)).view(&truncated)?.recommend(&person, &ListQuery::top(1));
    criterion.bench_function("first request on 8 items, truncated", |bencher| bencher.iter(enumerate));
    criterion
        .bench_function("kernel table for 500 items", |bencher| bencher.iter(|| KernelTables::default().warm(500)));
}

criterion_group!(name = benches; config = Criterion::default().sample_size(10); targets = requests);
criterion_main!(benches);
