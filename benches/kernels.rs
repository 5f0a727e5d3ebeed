//! The hot kernels of the adaptive estimator, at the sizes of MovieLens 1M, and whole answers on generated data.

use std::hint::black_box;
use std::sync::Arc;

use criterion::{Criterion, criterion_group, criterion_main};
use rankwise::dataset::generate::Plan;
use rankwise::estimator::adaptive::{Adaptive, AdaptiveSettings, ColdItems};
use rankwise::estimator::{Estimator, Levels, ListQuery};
use rankwise::numeric::dense::Table;
use rankwise::numeric::small::{self, Vector, ZERO_MATRIX};
use rankwise::numeric::{Random, gather, mixture, truncated};
use rankwise::progress::Silent;
use rankwise::ranking::{Ordering, Person};

const USERS: usize = 6040;
const ITEMS: usize = 3706;
const RANKED: usize = 165;
const MOMENTS: usize = 352;

fn normals(count: usize) -> Vec<f32> {
    let mut random = Random::keyed(&[count as u64]);
    (0..count).map(|_| random.normal() as f32).collect()
}

fn kernels(criterion: &mut Criterion) {
    let table = Table { width: MOMENTS, values: normals(ITEMS * MOMENTS) }.halved();
    let rows = Random::keyed(&[0]).sample(ITEMS, RANKED);
    criterion.bench_function("sum a person's moments", |bench| {
        bench.iter(|| gather::add_rows(&table.values, &rows, None, black_box(&mut [0.0; MOMENTS])));
    });

    let mut matrix = ZERO_MATRIX;
    normals(60 * 25).chunks(25).for_each(|row| small::add_outer(&mut matrix, 1.0, &Vector::from_fn(|at| row[at])));
    criterion.bench_function("invert a precision", |bench| {
        bench.iter(|| small::inverse_of_sum(2.0, black_box(&matrix), &matrix))
    });

    let low = normals(RANKED);
    let high: Vec<f32> = low.iter().map(|low| low + 0.7).collect();
    criterion.bench_function("confine a person's scores", |bench| {
        bench.iter(|| truncated::confine(&low, &high, 0.7, &mut [0.0; RANKED]))
    });

    let weights = normals(3 * USERS);
    let columns: Vec<&[f32]> = weights.chunks(USERS).collect();
    criterion.bench_function("sum a chain of three", |bench| {
        bench.iter(|| mixture::chain_probabilities(black_box(&columns)))
    });
}

fn answers(criterion: &mut Criterion) {
    let data = Arc::new(Plan { users: USERS, items: ITEMS, ratings: 1_000_000, ..Plan::default() }.dataset().unwrap());
    let model = Adaptive::fit(data.clone(), &AdaptiveSettings::default(), &Silent).unwrap();
    let view = model.view(None).unwrap();
    let levels = Levels::scores_of(data.scale());
    let people: Vec<Person> = (0..500).map(|user| data.person(user)).collect();
    let mut people = people.iter().cycle();
    let popular = data.by_popularity();
    criterion.bench_function("recommend", |bench| {
        bench.iter(|| view.recommend(people.next().unwrap(), &ListQuery::top(10)))
    });
    criterion.bench_function("predict ten", |bench| {
        bench.iter(|| view.predict(people.next().unwrap(), &popular[..10], &levels))
    });
    let taste = &model.orderings().unwrap().taste;
    let cold_start = model.picks().cold_start(ColdItems::none());
    criterion.bench_function("fold a person in", |bench| {
        bench.iter(|| taste.forecaster(people.next().unwrap(), cold_start).liking(0))
    });
    let event = [Ordering::chain(popular[..3].iter().copied())];
    criterion.bench_function("probability of three", |bench| {
        bench.iter(|| view.probability(&Person::default(), &event, &[]))
    });
}

criterion_group!(benches, kernels, answers);
criterion_main!(benches);
