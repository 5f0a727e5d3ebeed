//! GET /rules: which preferences go together.

use axum::extract::State;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::analysis::{Analysis, answer};
use super::answer::{Answer, NamedItem, Rendered};
use super::choice::{analysis_query, place_draws, seed_or_default, within};
use super::sheet::Sheet;
use crate::analytics::Coverage;
use crate::analytics::rules::{
    Found, LiftQuery, MIN_SUPPORT, Place, Places, Rule, counted_pair_rules, lift_rules, pair_rules,
};
use crate::engine::{Listing, Snapshot};
use crate::estimator::adaptive::Draws;
use crate::http::access::Principal;
use crate::http::extract::Query;
use crate::http::{App, Problem, schemas};
use crate::ranking::{PreferenceSource, notation};

const DEFAULT_TOP_FOR_PAIRS: usize = 50;
const DEFAULT_TOP: usize = 100;
const DEFAULT_LIMIT: usize = 20;
const MAX_RULES: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum RuleKind {
    #[default]
    Pairs,
    Like,
    Dislike,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum RuleMeasure {
    #[default]
    Model,
    Empirical,
}

analysis_query! {
    /// How many of the most ranked items to study; unless given, 50 for `pairs` and 100 otherwise.
    struct RulesQuery {
        #[param(value_type = Option<schemas::PreferenceSource>)]
        preference: Option<PreferenceSource>,
        /// `pairs` (the default) is "i > j ⇒ k > l", `like` "i first ⇒ j second", and `dislike` "i first ⇒ j last".
        #[param(inline)]
        kind: Option<RuleKind>,
        /// 20 unless given.
        #[param(maximum = 1000)]
        limit: Option<usize>,
        /// `model` (the default) is the distribution of /probability. `empirical` is plain counts of the users.
        #[param(inline)]
        measure: Option<RuleMeasure>,
        /// For `empirical`: the fewest users that a rule may rest on; 20 unless given. Without the key, it is at least
        /// `privacy.min_users`.
        min_support: Option<usize>,
        /// For `like` under `model`: the least chance of coming first that both items of a rule need. Unless given,
        /// three quarters of an even share, or as much less as lets 30 items in.
        #[param(minimum = 0, maximum = 1)]
        min_first: Option<f64>,
        /// For `model`, as for /probability: above 0, and at most 1.
        bandwidth: Option<f64>,
        /// For `like` and `dislike` under `model`: the fewest completions to sum over; 60,000 unless given.
        #[param(minimum = 1, maximum = 250000)]
        draws: Option<usize>,
        /// Draws other completions, or under `empirical` another sample of users; the model's seed unless given.
        seed: Option<u64>,
    }
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "kind": "like", "measure": "model",
    "rules": [{"if": "8", "then": "3", "score": 4.0, "confidence": 0.08, "baseline": 0.02, "probability": 0.001, "support": 212,
        "if_items": [{"item": "8", "title": "The Salt Lantern", "tags": ["Mystery"]}],
        "then_items": [{"item": "3", "title": "The Quiet Alibi", "tags": ["Mystery"]}]}],
    "item_count": 100, "summed_over": 60000, "exhaustive": true,
    "preference": "stated", "model_version": "5d0c8e1f2a9b3c47"
}))]
struct RuleList {
    kind: RuleKind,
    measure: RuleMeasure,
    /// The highest score first.
    rules: Vec<ListedRule>,
    /// How many items were studied. First, second and last are places among them.
    item_count: usize,
    /// Completions under `model`, and users under `empirical`.
    summed_over: usize,
    /// False if the bound on the work left some rules unexamined, or some users uncounted.
    exhaustive: bool,
    #[schema(value_type = schemas::PreferenceSource)]
    preference: PreferenceSource,
    model_version: String,
}

#[derive(Serialize, ToSchema)]
struct ListedRule {
    /// For `pairs`, an event that /probability takes. Otherwise an item's id.
    #[serde(rename = "if")]
    condition: String,
    then: String,
    /// For `pairs`, mutual information in nats. Otherwise lift: `confidence` over `baseline`.
    score: f64,
    /// p(then | if).
    confidence: f64,
    /// p(then).
    baseline: f64,
    /// p(if and then).
    probability: f64,
    /// How many users ranked every item of the rule.
    support: usize,
    if_items: Vec<NamedItem>,
    then_items: Vec<NamedItem>,
}

impl Answer for RuleList {
    const NAME: &str = "rules";

    fn sheet(&self) -> Sheet {
        let mut sheet =
            Sheet::new("if then if_titles then_titles score confidence baseline probability support".split(' '));
        let titles = |items: &[NamedItem]| items.iter().map(NamedItem::label).collect::<Vec<_>>().join(" > ");
        for rule in &self.rules {
            sheet.text(&rule.condition).text(&rule.then).text(&titles(&rule.if_items)).text(&titles(&rule.then_items));
            sheet
                .numbers([rule.score, rule.confidence, rule.baseline, rule.probability, rule.support as f64])
                .end_row();
        }
        sheet
    }
}

impl ListedRule {
    fn new(snapshot: &Snapshot, coverage: &Coverage, Rule { condition, consequence, score, joint }: Rule) -> Self {
        let written = |side: &[u32]| match side {
            [item] => snapshot.item_id(*item).to_owned(),
            _ => side.iter().map(|&item| notation::quote(snapshot.item_id(item))).collect::<Vec<_>>().join(" > "),
        };
        let named = |side: &[u32]| side.iter().map(|&item| NamedItem::new(snapshot, item)).collect();
        Self {
            condition: written(&condition),
            then: written(&consequence),
            score,
            confidence: joint.confidence(),
            baseline: joint.consequence,
            probability: joint.both,
            support: coverage.support(&[&condition[..], &consequence].concat()),
            if_items: named(&condition),
            then_items: named(&consequence),
        }
    }
}

impl RulesQuery {
    fn refuse_unused(&self) -> Result<(), Problem> {
        let counted = self.measure == Some(RuleMeasure::Empirical);
        let pairs = self.place().is_none();
        let unused = [
            ("min_support", self.min_support.is_some() && !counted, "`measure` `empirical`"),
            (
                "min_first",
                self.min_first.is_some() && (counted || self.place() != Some(Place::Second)),
                "`kind` `like` under `measure` `model`",
            ),
            ("bandwidth", self.bandwidth.is_some() && counted, "`measure` `model`"),
            ("draws", self.draws.is_some() && (counted || pairs), "`kind` `like` or `dislike` under `measure` `model`"),
        ];
        unused.into_iter().find(|entry| entry.1).map_or(Ok(()), |(field, _, used_by)| {
            Err(Problem::invalid(field, format!("it is only for {used_by}; choose that, or leave it out")))
        })
    }

    fn place(&self) -> Option<Place> {
        match self.kind.unwrap_or_default() {
            RuleKind::Pairs => None,
            RuleKind::Like => Some(Place::Second),
            RuleKind::Dislike => Some(Place::Last),
        }
    }

    fn modelled(&self, app: &App, listing: &Listing, items: &[u32], limit: usize) -> Result<Found, Problem> {
        let orders = listing.orderings()?;
        let Some(place) = self.place() else {
            let other = self.seed.map(|seed| orders.redraw(Draws { at_least: app.engine.settings.model.draws, seed }));
            let mixture = orders.mixture(other.as_ref().unwrap_or(&orders.population), self.bandwidth)?;
            return Ok(pair_rules(&mixture, items, limit));
        };
        let draws = Draws { at_least: place_draws(self.draws)?, seed: seed_or_default(app, self.seed) };
        let query = LiftQuery { items, place, limit, draws, bandwidth: self.bandwidth, min_first: self.min_first };
        Ok(lift_rules(orders, &query)?)
    }
}

impl Analysis for RulesQuery {
    fn preference(&self) -> Option<PreferenceSource> {
        self.preference
    }

    fn run(&self, app: &App, listing: &Listing) -> Result<Rendered, Problem> {
        let snapshot = &listing.snapshot;
        let kind = self.kind.unwrap_or_default();
        let measure = self.measure.unwrap_or_default();
        let default_top = if kind == RuleKind::Pairs { DEFAULT_TOP_FOR_PAIRS } else { DEFAULT_TOP };
        let items = self.choice().ordered_items(app, listing, default_top)?;
        let data = listing.rankings();
        let limit = within("limit", self.limit.unwrap_or(DEFAULT_LIMIT), 0..=MAX_RULES)?;
        let coverage = Coverage::new(data, &items);
        let mut min_support = self.min_support.unwrap_or(MIN_SUPPORT);
        if listing.is_public() {
            // A rule that rests on one user is that user's ratings, however popular its items are.
            min_support = min_support.max(app.engine.settings.privacy.min_users as usize);
        }
        let found = match (measure, self.place()) {
            (RuleMeasure::Model, _) => self.modelled(app, listing, &items, limit)?,
            (_, None) => counted_pair_rules(data, &items, limit, min_support, seed_or_default(app, self.seed)),
            (_, Some(place)) => {
                Places::counted(data, &items, place).rules(limit, |both| coverage.support(&both) >= min_support)
            }
        };
        let list = RuleList {
            kind,
            measure,
            rules: found.rules.into_iter().map(|rule| ListedRule::new(snapshot, &coverage, rule)).collect(),
            item_count: items.len(),
            summed_over: found.summed,
            exhaustive: found.exhaustive,
            preference: listing.preference(),
            model_version: listing.model().version.clone(),
        };
        Rendered::new(&list, self.format)
    }
}

/// Association rules between preferences
#[utoipa::path(get, path = "/rules", tag = "analytics", params(RulesQuery),
    responses((status = 200, description = "The best rules; ties break by id", content((RuleList = "application/json"), (String = "text/csv")))))]
pub async fn rules(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<RulesQuery>,
) -> Result<Response, Problem> {
    query.refuse_unused()?;
    if query.min_first.is_some_and(|floor| !(0.0..=1.0).contains(&floor)) {
        return Err(Problem::invalid("min_first", "it must be a probability, from 0 to 1"));
    }
    answer(app, principal, query).await
}
