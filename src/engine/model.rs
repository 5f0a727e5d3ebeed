//! Both estimators fitted to one frozen dataset.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Instant, SystemTime};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::binary::{Decoder, Encoder, damaged};
use crate::dataset::Dataset;
use crate::estimator::Levels;
use crate::estimator::adaptive::{Adaptive, RareItems, further_games};
use crate::estimator::triangular::Triangular;
use crate::progress::{Cancelled, Progress};
use crate::ranking::{Person, PreferenceSource};
use crate::settings::Settings;
use crate::store::{Loaded, ModelLabel, Totals};

/// Raise this when the fit or its encoding changes, so that older caches are rebuilt.
const ALGORITHM: u32 = 8;

pub struct Model {
    /// All the users of the fit, or only a sample of them. Its scale and item counts are always those of all.
    pub data: Arc<Dataset>,
    pub adaptive: Adaptive,
    pub triangular: Triangular,
    /// The same for the same data, settings and algorithm.
    pub version: String,
    pub label: ModelLabel,
    has_all_users: bool,
    score_levels: Arc<Levels>,
    /// `None` unless the events reach two depths or more.
    behaviour: Option<Behaviour>,
    /// Saved, since a sample of the users does not show it.
    further_games: Vec<u32>,
    min_users: u32,
    /// It holds `None` if no item is rare.
    public: OnceLock<Option<Box<Model>>>,
}

/// The ratings that the events of `Model::data` imply, and their levels.
struct Behaviour {
    depths: Arc<Dataset>,
    levels: Arc<Levels>,
}

impl Behaviour {
    fn new(depths: Arc<Dataset>) -> Self {
        // Built now, so that no request has to wait for it.
        depths.raters();
        Self { levels: Arc::new(Levels::scores_of(depths.scale())), depths }
    }
}

pub fn cache_key(settings: &Settings) -> u64 {
    let model = &settings.model;
    let events_per_user = settings.events.per_user;
    xxh3_64(format!("{} {ALGORITHM} {model:?} {events_per_user}", env!("CARGO_PKG_VERSION")).as_bytes())
}

fn seconds_since_1970() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

impl Model {
    /// `began` is when loading the data started, which counts towards the fit's time.
    pub fn fit(
        loaded: Loaded,
        settings: &Settings,
        began: Instant,
        progress: &dyn Progress,
    ) -> Result<Self, Cancelled> {
        let Loaded { data, position, users_left_out } = loaded;
        let data = Arc::new(data);
        let adaptive = Adaptive::fit(data.clone(), &settings.model, progress)?;
        let size = Totals {
            users: data.user_count() as i64,
            ratings: (data.rating_count() + data.favourite_count()) as i64,
            events: data.event_count() as i64,
            comparisons: data.comparison_count() as i64,
        };
        let fitted_at = seconds_since_1970();
        let fit_seconds = began.elapsed().as_secs_f64();
        let key = cache_key(settings);
        let memory_mib = settings.refit.memory_mib;
        let label = ModelLabel { key, position, size, fitted_at, fit_seconds, users_left_out, memory_mib };
        let version = format!("{:016x}", xxh3_64_with_seed(&data.fingerprint_with_text().to_le_bytes(), label.key));
        let further_games = further_games(&data);
        Ok(Self::new(data, adaptive, label, version).with_privacy(further_games, settings))
    }

    /// Whether `data` has everybody who was stored at the fit, and not only a sample.
    pub fn has_all_users(&self) -> bool {
        self.has_all_users
    }

    /// Puts all the users in place of a saved model's sample.
    pub fn with_users(self, data: Dataset) -> Self {
        let data = Arc::new(data);
        let rare = self.rare_items();
        let depths = data.behaviour(&self.adaptive.settings().event_kinds).map(Arc::new);
        let mut model = self.with_data(data.clone(), depths.clone());
        if let (Some(Some(public)), Some(rare)) = (model.public.take(), rare) {
            let depths = depths.map(|depths| rare.remove_from_depths(&depths));
            model.public = Some(Box::new(public.with_data(rare.remove_from(&data), depths))).into();
        }
        model
    }

    fn with_data(self, data: Arc<Dataset>, depths: Option<Arc<Dataset>>) -> Self {
        data.raters();
        let behaviour = depths.map(Behaviour::new);
        Self { has_all_users: true, triangular: Triangular::new(data.clone()), data, behaviour, ..self }
    }

    fn new(data: Arc<Dataset>, adaptive: Adaptive, label: ModelLabel, version: String) -> Self {
        // Built now, so that no request has to wait for it.
        data.raters();
        let has_all_users = label.users_left_out == 0 && data.user_count() as i64 == label.size.users;
        let score_levels = Arc::new(Levels::scores_of(adaptive.scale()));
        let by_behaviour = adaptive.orderings_by(PreferenceSource::Behaviour).ok();
        Self {
            behaviour: by_behaviour.map(|model| Behaviour::new(model.data().clone())),
            triangular: Triangular::new(data.clone()),
            data,
            adaptive,
            version,
            label,
            has_all_users,
            score_levels,
            further_games: Vec::new(),
            min_users: 0,
            public: OnceLock::new(),
        }
    }

    fn with_privacy(self, further_games: Vec<u32>, settings: &Settings) -> Self {
        let model = Self { further_games, min_users: settings.privacy.min_users, ..self };
        if settings.privacy.expects_strangers {
            model.public();
        }
        model
    }

    fn rare_items(&self) -> Option<RareItems> {
        RareItems::of(&self.adaptive, &self.further_games, self.min_users)
    }

    /// The model for callers without the key, which knows nothing of the items with under `privacy.min_users` users.
    /// It blocks while it is built, unless `has_public`.
    pub fn public(&self) -> &Self {
        let build = || {
            let rare = self.rare_items()?;
            let adaptive = self.adaptive.without(&rare);
            let is_same_data = Arc::ptr_eq(&self.data, self.adaptive.data());
            let data = if is_same_data { adaptive.data().clone() } else { rare.remove_from(&self.data) };
            let mut public = Self::new(data, adaptive, self.label.clone(), self.version.clone());
            if let (Some(own), Ok(fitted)) = (&self.behaviour, self.adaptive.orderings_by(PreferenceSource::Behaviour))
                && !Arc::ptr_eq(&own.depths, fitted.data())
            {
                public.behaviour = Some(Behaviour::new(rare.remove_from_depths(&own.depths)));
            }
            Some(Box::new(public))
        };
        self.public.get_or_init(build).as_deref().unwrap_or(self)
    }

    /// The setting `privacy.min_users`.
    pub fn min_users(&self) -> u32 {
        self.min_users
    }

    pub fn has_public(&self) -> bool {
        self.public.get().is_some()
    }

    fn behaviour_if(&self, preference: PreferenceSource) -> Option<&Behaviour> {
        match preference {
            PreferenceSource::Stated => None,
            PreferenceSource::Behaviour => self.behaviour.as_ref(),
        }
    }

    /// The users' preferences from this source, as far as the model holds the users.
    pub fn rankings(&self, preference: PreferenceSource) -> &Dataset {
        self.behaviour_if(preference).map_or(&self.data, |behaviour| &behaviour.depths)
    }

    /// As `Levels::for_person`, without binning a continuous scale for every request.
    pub fn levels_for(&self, preference: PreferenceSource, person: &Person) -> Arc<Levels> {
        if let Some(behaviour) = self.behaviour_if(preference) {
            behaviour.levels.clone()
        } else if Levels::are_scores(self.adaptive.scale(), person) {
            self.score_levels.clone()
        } else {
            Arc::new(Levels::ranks_of(person))
        }
    }

    /// How many users ranked or compared all of `items`.
    pub fn support(&self, preference: PreferenceSource, items: &[u32]) -> usize {
        let data = self.rankings(preference);
        let mut raters: Vec<&[u32]> = items.iter().map(|&item| data.raters().row(item as usize)).collect();
        raters.sort_unstable_by_key(|users| users.len());
        let Some((fewest, others)) = raters.split_first() else { return data.user_count() };
        let mut common = fewest.to_vec();
        let mut has_item = vec![false; data.user_count()];
        for users in others {
            has_item.fill(false);
            users.iter().for_each(|&user| has_item[user as usize] = true);
            // Without a branch, which the processor could not predict.
            let mut kept = 0;
            for at in 0..common.len() {
                common[kept] = common[at];
                kept += usize::from(has_item[common[at] as usize]);
            }
            common.truncate(kept);
        }
        common.len()
    }

    pub fn age_seconds(&self) -> f64 {
        (seconds_since_1970() - self.label.fitted_at).max(0.0)
    }

    /// Holds the catalogue and the sample of users that the estimator sums over. The database has the other users.
    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut out = Encoder::new(&mut bytes);
        out.json(&self.label)?;
        out.json(&self.version)?;
        self.data.sample(&self.adaptive.sampled_users()).encode(&mut out)?;
        self.adaptive.encode(&mut out)?;
        out.array(&self.further_games)?;
        Ok(bytes)
    }

    pub fn decode(mut bytes: &[u8], label: ModelLabel, settings: &Settings) -> io::Result<Self> {
        let mut source = Decoder::new(&mut bytes);
        if source.json::<ModelLabel>()? != label {
            return Err(damaged("it is not the model that the database describes"));
        }
        let version = source.json()?;
        let data = Arc::new(Dataset::decode(&mut source)?);
        let adaptive = Adaptive::decode(data.clone(), &settings.model, &mut source)?;
        Ok(Self::new(data, adaptive, label, version).with_privacy(source.array()?, settings))
    }
}
