//! The analyses, uncached, on the ratings file that RANKWISE_BENCH_RATINGS names, or else on generated ratings
//! of MovieLens 1M's size. They run on half of the cores, as in the service.

mod support;

use std::sync::Arc;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use rankwise::analytics::graph::Graph;
use rankwise::analytics::map::Map;
use rankwise::analytics::pairwise::Pairwise;
use rankwise::analytics::rules::{PLACE_DRAWS, Place, Places, counted_pair_rules, pair_rules};
use rankwise::estimator::adaptive::{Adaptive, AdaptiveSettings, Draws};
use rankwise::progress::Silent;

const RULES: usize = 40;

fn analyses(criterion: &mut Criterion) {
    let data = Arc::new(support::dataset());
    let settings = AdaptiveSettings::default();
    let model = Adaptive::fit(data.clone(), &settings, &Silent).expect("a fit");
    let model = model.orderings().expect("an order");
    let threads = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads().div_ceil(2));
    let threads = threads.build().expect("threads");
    // A fresh population has no cached columns.
    let drawn = |at_least| model.redraw(Draws { at_least, seed: settings.seed });

    for size in [53, 100] {
        let mut items: Vec<u32> = data.by_popularity().into_iter().take(size).collect();
        items.sort_unstable();
        let places =
            |place| Places::modelled(&model.mixture(&drawn(PLACE_DRAWS), None).expect("a mixture"), &items, place);
        let mut group = criterion.benchmark_group(format!("{size} items"));
        group.sampling_mode(SamplingMode::Flat);
        // Each analysis returns how much it found, so that an empty answer cannot pass for a fast one.
        let mut measure = |name: &str, analysis: &(dyn Fn() -> usize + Sync)| {
            group.bench_function(name, |bencher| bencher.iter(|| assert!(threads.install(analysis) > 0)));
        };
        measure("pairwise", &|| {
            Pairwise::new(&model.mixture(&drawn(settings.draws), None).expect("a mixture"), &items).means.len()
        });
        measure("pair rules", &|| {
            pair_rules(&model.mixture(&drawn(settings.draws), None).expect("a mixture"), &items, RULES).rules.len()
        });
        if size == 100 {
            measure("empirical pair rules", &|| counted_pair_rules(&data, &items, RULES, 20, 0).rules.len());
            measure("like rules", &|| places(Place::Second).rules(RULES, |_| true).rules.len());
            measure("dislike rules", &|| places(Place::Last).rules(RULES, |_| true).rules.len());
            measure("graph", &|| Graph::new(&places(Place::Second), None, 0).edges.len());
            measure("map", &|| Map::new(&data, &items, 1000, 0).density(48).cells.len());
        }
        group.finish();
    }
}

criterion_group!(name = benches; config = Criterion::default().sample_size(10); targets = analyses);
criterion_main!(benches);
