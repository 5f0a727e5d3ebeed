//! Every constant of the next-item model that decides its answers, stage by stage.
//!
//! None is a setting, since the ranker adapts to the data. Sizes that fix the layout of an array, and distances for
//! prefetching, stay beside their loops.

use std::ops::Range;

/// Declares the struct and its one value together, so that each number stands beside its meaning.
macro_rules! parameters {
    ($($(#[$stage_doc:meta])* $stage:ident: $Stage:ident {
        $($(#[$doc:meta])* $name:ident: $type:ty = $value:expr,)*
    })*) => {
        pub struct Parameters {
            $($(#[$stage_doc])* pub $stage: $Stage,)*
        }
        $(pub struct $Stage {
            $($(#[$doc])* pub $name: $type,)*
        })*
        pub const PARAMETERS: Parameters = Parameters { $($stage: $Stage { $($name: $value,)* },)* };
    };
}

/// What each signal of the item similarity table adds to the retrieval score, at its peak.
pub struct SimilarityWeights {
    pub cooccurrence: f32,
    pub ease: f32,
    /// The cooccurrence, with each seed weighed by the person's sentiment.
    pub liked: f32,
    /// The square of the cooccurrence.
    pub squared: f32,
}

/// What each signal of the transition table adds to the retrieval score, at its peak.
pub struct TransitionWeights {
    pub next: f32,
    pub after: f32,
    pub before: f32,
}

parameters! {
    /// From a person to their seed items.
    profile: ProfileParameters {
        /// How many of a person's items are seeds.
        max_seeds: usize = 512,
        /// The limit for a person with this many steps in time order, whose latest steps predict best.
        max_ordered_seeds: usize = 128,
        /// How many of the latest steps are read in time order.
        recent_steps: usize = 48,
        /// The steps over which a seed's weight falls by e, for the last step, the last few and the last many.
        last_span: f32 = 0.1,
        few_span: f32 = 2.0,
        many_span: f32 = 8.0,
        /// The weight of a seed that the person refused, where a plain event has 1.
        refusal_weight: f32 = -0.5,
        /// A favourite counts as a rating in the best tenth of the scale.
        favourite_sentiment: f64 = 0.9,
    }

    /// What the tables are summed from.
    corpus: CorpusParameters {
        /// A fit reads only this many of a user's latest events, so a robot costs no more than a keen customer.
        max_events: usize = 2000,
        /// How often one item counts in one user's sequence.
        max_repeats: usize = 4,
        /// The pairs of items that a fit may sum: so many for each event, and never fewer than `min_pairs`.
        pairs_per_event: usize = 200,
        min_pairs: usize = 300_000_000,
    }

    /// Data with several kinds of event.
    kinds: KindParameters {
        /// So many of the commonest kinds can be goals.
        max_kinds: usize = 64,
        /// So many of those have features, and a ranker of their own. `Features::add_kinds` has a name for each.
        feature_kinds: usize = 6,
        /// An item's share of users who reach a kind is shrunk as though so many more were average.
        prior_users: f32 = 3.0,
        /// A goal's ranker learns from up to so many cases, and is used if they give at least so many hits.
        max_goal_cases: usize = 8000,
        min_goal_hits: usize = 200,
        /// A visit takes several steps, so with a clock up to half of a user's baskets are held out, and up to this
        /// many.
        max_baskets: usize = 12,
        /// The item most like one that the person refused loses this share of its chance. So many refusals are read.
        refusal_discount: f32 = 0.5,
        max_refusals: usize = 32,
    }

    /// Cooccurrence and EASE.
    similarity: SimilarityParameters {
        /// The powers by which cooccurrence damps the seed's users, the candidate's users, and a user's items.
        seed_damping: f32 = 0.6,
        target_damping: f32 = 0.4,
        user_damping: f32 = 0.8,
        /// The power by which the Gram matrix damps a user's count of items.
        gram_user_damping: f32 = 0.5,
        /// EASE runs among this many of the most popular items.
        ease_items: usize = 2000,
        /// Added to the Gram matrix's diagonal: this much, and this share of itself.
        ridge: f32 = 15.0,
        ridge_share: f32 = 0.3,
        row_length: usize = 128,
        /// So many entries of an EASE item's row are chosen by cooccurrence, and the others by EASE.
        cooccurring_entries: usize = 48,
        /// These catalogues get half as many EASE items again, and longer rows. Larger ones lack the memory.
        large_catalogues: Range<usize> = 15_000..200_000,
    }

    transitions: TransitionParameters {
        /// The powers by which a count damps the earlier item's count of users, and the later one's.
        seed_damping: f32 = 0.75,
        target_damping: f32 = 0.25,
        /// Steps further apart than this are not counted.
        window: usize = 10,
        row_length: usize = 160,
    }

    embedding: EmbeddingParameters {
        dims: usize = 128,
        /// For a large catalogue, which has more niches.
        wide_dims: usize = 256,
        /// Rounds of subspace iteration.
        rounds: usize = 3,
        /// Rarer items have too few users to be placed, and the limit bounds the memory of a huge catalogue.
        max_items: usize = 65_536,
        /// More entries than this change the leading vectors little.
        max_entries: usize = 8_000_000,
    }

    popularity: PopularityParameters {
        /// An event's weight in each trend falls by e with this share of all the events that came after it.
        trend_spans: [f32; 2] = [0.02, 0.1],
        /// Enough to fill the candidates of someone who already has many of them.
        bestsellers: usize = 400,
        /// With a clock, an item has gone quiet once its rate would have given it this many events since its last but
        /// one. Its users then count by the square of the share of the log that came before that.
        max_missed_events: f32 = 7.0,
        /// The steps of the scale on which an event's age is read.
        age_quantiles: usize = 2048,
    }

    /// The live layer.
    live: LiveParameters {
        /// The events that are read: half of the log's, within these bounds.
        min_length: usize = 4096,
        max_length: usize = 131_072,
        /// The log's clock is the latest time that this many users have reached.
        clock_users: usize = 3,
        /// A late event is admitted up to a session's pause before the latest so many.
        max_overtaken: usize = 8192,
        /// No more of one user's events are admitted within a day of each other.
        max_daily_events: usize = 100,
        /// So many of the latest refusals are remembered.
        max_refusals: usize = 16_384,
        /// So many of the latest events choose so many trending items. One with n after it weighs 1 / (n + offset).
        trending_events: usize = 4096,
        trending_items: usize = 96,
        trending_offset: f32 = 500.0,
        /// So many of a person's latest items are seeds, and a seed's weight falls by e over `seed_span` of them.
        seeds: usize = 8,
        seed_span: f32 = 4.0,
        /// The latest users that are read for the last seed. The nth seed gets an nth as many.
        ring_reads: usize = 120,
        /// The power by which a seed's sums are damped by its users.
        seed_damping: f32 = 0.7,
        /// So many events on either side of a seed are its neighbours. One in another session has this weight.
        reach: usize = 5,
        other_session_weight: f32 = 0.3,
    }

    /// Chances counted from the events since the fit.
    pooling: PoolingParameters {
        /// For a person with items, this share goes by everybody's events, and the rest by those items' neighbours.
        everybody_share: f32 = 0.2,
        /// The model's popularity is worth this share of the events that it was fitted to, up to `max_prior`.
        prior_share: f32 = 0.1,
        max_prior: f32 = 4000.0,
        /// The worth of a model that knows nothing.
        min_prior: f32 = 20.0,
        /// So many events on either side of a seed are counted.
        reach: usize = 2,
        /// A ranker that gives less than this weight to the counted chances of new items does without them.
        min_weight: f32 = 0.05,
    }

    sequence: SequenceParameters {
        /// With fewer transitions than this, in all or for each item, the counts already say all that it could learn.
        min_transitions: usize = 100_000,
        min_per_item: usize = 20,
        max_items: usize = 30_000,
        epochs: usize = 6,
        /// A limit on the steps that training predicts, which bounds its time on any data.
        max_targets: usize = 8_000_000,
        /// Once the ranker has judged it, it goes on to learn the whole log, for this share of the steps and the rates.
        final_steps: f32 = 0.25,
        final_rate: f32 = 0.5,
        /// Consecutive steps of one user that are predicted together.
        run_length: usize = 8,
        /// The steps before a run that fill its running sums, and those of them that the gradient reaches.
        warm_up: usize = 40,
        gradient_reach: usize = 8,
        /// The steps in one part of a batch.
        shard_targets: usize = 512,
        /// The negative samples of a batch, and the power of the items' counts by which they are drawn.
        samples: usize = 256,
        sample_power: f32 = 0.6,
        /// AdamW's learning rate and weight decay, for the item vectors and for the layers.
        vector_rate: f32 = 0.015,
        vector_decay: f32 = 0.1,
        layer_rate: f32 = 0.004,
        layer_decay: f32 = 0.05,
    }

    /// From seed items to candidates.
    retrieval: RetrievalParameters {
        /// The weights of each channel's signals.
        similar_to_all: SimilarityWeights =
            SimilarityWeights { cooccurrence: 1.0, ease: 1.0, liked: 0.0, squared: 0.3 },
        similar_to_few: SimilarityWeights =
            SimilarityWeights { cooccurrence: 1.0, ease: 0.0, liked: 0.0, squared: 0.0 },
        after_last: TransitionWeights = TransitionWeights { next: 1.0, after: 1.0, before: 0.5 },
        after_few: TransitionWeights = TransitionWeights { next: 0.0, after: 1.5, before: 1.0 },
        after_many: TransitionWeights = TransitionWeights { next: 0.0, after: 1.5, before: 0.5 },
        /// Those of the live layer's signals, in the order of `Neighbours::BY_ORDER` and `Neighbours::BY_CONTEXT`.
        live_by_order: [f32; 4] = [1.0, 1.0, 1.0, 0.5],
        live_by_context: [f32; 4] = [1.0, 1.0, 1.5, 0.5],
        /// What the nth trending item gains, times √n.
        trending_weight: f32 = 5.0,
        /// That of the text's similarity to all seeds, to the last one, and to the last few.
        text_weight: f32 = 0.3,
        /// About so many seeds are read for their text.
        text_seeds: usize = 48,
        /// What the most popular item gains in the retrieval score.
        popularity_weight: f32 = 0.4,
        /// Beyond this many items, a person's rows name only a small part of the catalogue.
        small_catalogue: usize = 6000,
        candidates: usize = 96,
        /// Without time order, a small catalogue is retrieved well enough for fewer, and a large one needs more.
        few_candidates: usize = 64,
        many_candidates: usize = 160,
        /// In a large catalogue without time order, so many of the best candidates are seeds of a second hop.
        second_hop_seeds: usize = 48,
    }

    ranker: RankerParameters {
        /// With fewer hits among the candidates of the training set than this, no network is trained.
        min_hits: usize = 20,
        /// With this many, the network and the retrieval score have equal interpolation weights.
        half_weight_hits: f32 = 60.0,
        /// From this many hits among many candidates, a second panel of 32 hidden units pays for itself.
        wide_hits: usize = 20_000,
        /// A network that has learned from few hits is too sure of its favourites, so its logits are shrunk by up to
        /// this share. With `overconfident_hits`, they are shrunk by half as much.
        max_shrinkage: f32 = 0.15,
        overconfident_hits: f32 = 3000.0,
        batch: usize = 32,
        /// Cases with many next items each say more, and bear more epochs at a higher learning rate.
        epochs: usize = 8,
        basket_epochs: usize = 14,
        learning_rate: f32 = 0.007,
        basket_learning_rate: f32 = 0.01,
        max_steps: usize = 4000,
        weight_decay: f32 = 0.1,
        /// The share of the candidates' chance that goes by EASE alone for a person with one item and no time order.
        /// It falls with the square of their items, and is dropped below `min_ease_share`.
        ease_share: f32 = 0.5,
        min_ease_share: f32 = 0.03,
    }

    /// The ranker's training set.
    training: TrainingParameters {
        /// The users who are held out, without time order and with it.
        max_unordered_users: usize = 7000,
        max_ordered_users: usize = 12_000,
        /// With no more users than this, one fold without time order gives too few cases, so there are three.
        few_users: usize = 3000,
        /// With a clock, only this share of the users, the most recently active, are like those who will ask next.
        active_share: f32 = 0.5,
        max_cases: usize = 24_000,
        /// Of one user, no more than this many baskets are hidden, nor more than a fifth.
        max_baskets: usize = 5,
        /// The shares of the hidden baskets that also give a case from their middle, or one with a short past.
        mid_basket_share: f32 = 0.5,
        new_user_share: f32 = 0.1,
        /// A short past has up to this many steps.
        new_user_steps: usize = 10,
        /// Replay reads at most this many of the latest events.
        max_replayed_events: usize = 400_000,
        /// Each of its folds is this share of the log, up to so many events. It has up to so many folds.
        fold_share: f32 = 0.1,
        max_fold_events: usize = 150_000,
        max_folds: usize = 4,
        /// With fewer cases than this, or from fewer users, held-out cases teach more.
        min_replay_cases: usize = 10_000,
        min_replay_users: usize = 500,
        /// One user gives no more cases than this to a fold.
        max_user_cases: usize = 40,
        /// The shares of its cases that are of somebody unknown, that have no times, and whose live layer is behind.
        anonymous_share: f32 = 0.08,
        untimed_share: f32 = 0.2,
        stale_share: f32 = 0.4,
        /// A trial ranker learns from so many cases, and is judged on half as many others.
        trial_cases: usize = 4000,
        /// The rings are read if they raise the mean logarithm of the next item's chance by this much in that trial.
        min_ring_gain: f32 = 0.01,
        /// Below this share of repeats among the next items, no ranker is trained for repeats.
        min_repeat_share: f32 = 0.02,
    }

    /// Items with little or no data of their own.
    cold_start: ColdStartParameters {
        /// The content neighbours of one item, and of all items together.
        neighbours: usize = 64,
        max_entries: usize = 4_000_000,
        /// So many of them become seeds where a person has the item, and give it its related items.
        seed_neighbours: usize = 6,
        /// Neighbours weigh by the fourth power of the cosine. Where those sum to this, their weights sum to a half.
        half_weight: f32 = 0.02,
        /// With this many users, an item stands on its own data.
        warm_users: u32 = 5,
        /// If more than this share of the items have fewer users, they are the catalogue's long tail and are not new.
        long_tail: f32 = 0.1,
        /// However many items are new, they take no more than this share of an average person's chances.
        max_share: f32 = 0.1,
        /// Comparing every item's text may read so many postings. Past that, each term's are cut towards
        /// `min_postings`.
        text_budget: usize = 400_000_000,
        min_postings: usize = 64,
        text_row_length: usize = 48,
    }

    /// From `p_pick` and `p_like` to the order of a list.
    rerank: RerankParameters {
        /// Below an even chance of liking it, an item's utility falls steeply, to nothing at this chance. A cost that
        /// is taken off every item's `p_like` would also reorder the good ones, and measures worse.
        zero_utility: f64 = 0.4,
        /// Items with no utility stay on the list, in the order of `p_pick × p_like` times this.
        floor: f64 = 0.01,
    }

    /// The rows `together` and `next` of a product page.
    related: RelatedParameters {
        /// So many users show whether the data has baskets, and which is its deepest kind of event.
        sampled_users: usize = 20_000,
        /// The data has baskets if this share of an average user's steps have the time and kind of the one before.
        min_basket_share: f32 = 0.25,
        /// A kind of event has enough data once so many of those users have it with two items.
        min_deep_users: usize = 10,
        /// A pair needs two users, unless its item has under `few_users`, and none of them has over `few_steps`.
        few_users: u32 = 3,
        few_steps: usize = 50,
        /// A pair with this many users gets half of its score.
        support_prior: f32 = 2.0,
        /// It is added to the other item's users, so that an item is not favoured for being very rare.
        user_prior: f32 = 5.0,
        /// The pairs of steps that one table may count: so many for each event, and never fewer than `min_pairs`.
        pairs_per_event: usize = 20,
        min_pairs: usize = 200_000_000,
        /// A row keeps so many items. In a large catalogue it is cut towards `min_row_length`, to stay in
        /// `max_entries`.
        row_length: usize = 100,
        min_row_length: usize = 20,
        max_entries: usize = 10_000_000,
    }

    /// Reasons, and `because`.
    explain: ExplainParameters {
        /// A chance is well above another at this multiple of it.
        lift: f32 = 1.65,
        /// From this multiple of everybody's odds of liking it, an item suits a person's own taste.
        taste_lift: f64 = 1.5,
        /// With no more seeds than this, a result is `similar` only if one of them alone bears that out.
        few_seeds: usize = 8,
        /// The people with one item each whose mean chances are the baseline.
        baseline_people: usize = 128,
        /// Two items are tied directly if EASE gives one this share of the strongest weight in the other's row.
        min_ease_share: f32 = 0.65,
        /// How many seeds are tried for one result, how many are named, and the least share that is worth naming.
        tried_seeds: usize = 5,
        named_seeds: usize = 3,
        min_share: f64 = 0.1,
    }
}
