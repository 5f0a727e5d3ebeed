use std::time::Duration;

use super::{Engine, StoredUser};
use crate::numeric::Random;
use crate::settings::Settings;
use crate::store::tests::plain::{IDS, Plain, random_write};
use crate::store::{Access, Location, Store};

#[tokio::test]
async fn the_snapshot_agrees_with_a_plain_model_between_refits() {
    const EVENTS_PER_USER: usize = 1000;
    let folder = tempfile::tempdir().unwrap();
    let mut settings = Settings::load(None, std::iter::empty()).unwrap();
    (settings.threads, settings.refit.delay) = (1, Duration::from_secs(3600));
    (settings.model.sweeps, settings.model.draws, settings.events.per_user) = (1, 10, EVENTS_PER_USER);
    let store = Store::open(Location::sqlite(folder.path().join("db")), Access::Create, Duration::from_secs(60));
    let engine = Engine::new(settings).unwrap();
    let mut random = Random::keyed(&[2]);
    let mut plain = Plain::default();
    engine.serve_store(store.unwrap()).await.unwrap();
    for step in 1..=400 {
        let write = random_write(&mut random);
        assert_eq!(engine.write(write.clone()).await.unwrap().is_change(), plain.apply(write));
        if step % 40 == 0 {
            engine.refit().await.unwrap();
        }
        let snapshot = engine.snapshot().unwrap();
        let mut found = Plain::default();
        for id in IDS {
            let profile = engine.user(&snapshot, id).await.unwrap().map(|user| match user {
                StoredUser::Fitted(user) => snapshot.model.data.profile(user),
                StoredUser::Profile(profile) => profile,
            });
            found.users.extend(profile.map(|profile| (id.to_owned(), profile)));
            found.items.extend(snapshot.item_by_id(id).map(|item| (id.to_owned(), item.into_owned())));
        }
        assert_eq!(found.without_event_ids(), plain.clone().without_event_ids(), "step {step}");
        assert_eq!((snapshot.totals(), snapshot.item_count()), (plain.totals(), plain.items.len()));
    }
    assert_eq!(engine.monitor.status().primary_lookups, 0, "it answered from memory");
}
