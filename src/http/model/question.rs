//! A request's person and estimator, resolved against one snapshot.

use std::sync::Arc;

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::request::{Common, EstimatorName, TextOr};
use crate::engine::{Listing, Snapshot};
use crate::estimator::{Estimator, EstimatorError, Levels, triangular};
use crate::http::access::{Principal, Scope};
use crate::http::queues::Effort;
use crate::http::{App, Problem, schemas};
use crate::ranking::{Person, PreferenceSource, WireId, notation};

/// Up to these sizes an adaptive answer takes about a millisecond, which is not worth a hop to another thread.
const INSTANT_ITEMS: usize = 100_000;
const INSTANT_PERSON: usize = 3000;
/// A larger person takes longer than the short queue allows.
const SHORT_PERSON: usize = 30_000;

const PASSED_OVER_STATED: &str =
    "forecasts by `behaviour` read only events, so they passed over `ratings`, `ranking`, `top` and `comparisons`";

pub(super) struct Question {
    principal: Principal,
    pub listing: Listing,
    pub person: Person,
    /// The person's events as ratings, if the answer goes by those.
    behaviour: Option<Person>,
    /// Whether the answer reads anything of the person.
    pub is_personal: bool,
    pub estimator: EstimatorName,
    pub options: triangular::Options,
    unknown_items: Vec<String>,
    pub warnings: Vec<String>,
}

/// What every model route reports.
#[derive(Serialize, ToSchema)]
pub(super) struct Provenance<'a> {
    /// False if the answer is the population's, as no known item of a person was given.
    personalised: bool,
    /// Items that were skipped because the model does not know them.
    unknown_items: &'a [String],
    /// What the forecasts went by. Absent if the data has no preferences.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<schemas::PreferenceSource>)]
    preference: Option<PreferenceSource>,
    estimator: EstimatorName,
    model_version: &'a str,
    /// The triangular kernel's bandwidth.
    #[serde(skip_serializing_if = "Option::is_none")]
    bandwidth: Option<f64>,
    /// Why the answer may not mean much, and the remedy.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// The index of an item that the request cannot do without.
pub fn required_item(snapshot: &Snapshot, field: &str, id: &str) -> Result<u32, Problem> {
    let missing = || match snapshot.item_by_id(id) {
        None => Problem::unknown_item(id),
        Some(_) => Problem::new(
            StatusCode::NOT_FOUND,
            "unknown_item",
            format!("the item {id:?} is new; it enters the model with the next refit"),
        ),
    };
    snapshot.item_index(id).ok_or_else(|| missing().at(field))
}

/// As `required_item`, but an item that is newer than the model will do if its text or an event has placed it.
pub fn listed_item(listing: &Listing, field: &str, id: &str) -> Result<u32, Problem> {
    listing.new_item_index(id).map_or_else(|| required_item(&listing.snapshot, field, id), Ok)
}

pub fn notation_problem(field: &str, error: notation::NotationError) -> Problem {
    Problem::unprocessable("invalid_notation", error).at(field)
}

fn among(snapshot: &Snapshot, ids: TextOr<WireId>) -> Result<Vec<u32>, Problem> {
    let ids = match ids {
        TextOr::Text(text) => notation::parse_list(&text).map_err(|error| notation_problem("among", error))?,
        TextOr::Array(ids) => ids.into_iter().map(|id| id.0.into_owned()).collect(),
    };
    let mut items = ids.iter().map(|id| required_item(snapshot, "among", id)).collect::<Result<Vec<_>, _>>()?;
    items.sort_unstable();
    match items.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(Problem::invalid(
            "among",
            format!("the item {:?} appears twice; name it once", snapshot.item_id(pair[0])),
        )),
        None if items.is_empty() => Err(Problem::invalid("among", "it is empty; name some items, or leave it out")),
        None => Ok(items),
    }
}

impl Question {
    pub async fn new(app: &App, principal: Principal, mut common: Common<'_>) -> Result<Self, Problem> {
        let Common { user, bandwidth, .. } = &common;
        if user.is_some() {
            principal.require(Scope::Everything)?;
        }
        if bandwidth.is_some_and(|bandwidth| !bandwidth.is_finite()) {
            return Err(EstimatorError::Bandwidth("it must be a finite number".into()).into());
        }
        let estimator = common.estimator.unwrap_or_default();
        if estimator == EstimatorName::Triangular && common.preference == Some(PreferenceSource::Behaviour) {
            let detail = "`behaviour` is only for `estimator` `adaptive`; choose that, or leave it out";
            return Err(Problem::invalid("preference", detail));
        }
        let listing = app.listing(principal).await?.with_preference(common.preference)?;
        let among = common.among.take().map(|ids| among(&listing.snapshot, ids)).transpose()?;
        let options =
            triangular::Options { bandwidth: common.bandwidth, signed: common.signed.unwrap_or(false), among };
        let mut question = Self {
            principal,
            listing,
            person: Person::default(),
            behaviour: None,
            is_personal: false,
            estimator,
            options,
            unknown_items: Vec::new(),
            warnings: Vec::new(),
        };
        question.refuse_unless_triangular("signed", question.options.signed)?;
        let has_additions = common.history.is_some() || common.comparisons.is_some();
        let has_stated = common.ratings.is_some()
            || common.ranking.is_some()
            || common.top.is_some()
            || common.comparisons.is_some();
        (question.person, question.unknown_items) = super::person::resolve(app, &question.listing, common).await?;
        if estimator == EstimatorName::Triangular {
            question.keep_order_alone(has_additions)?;
        } else if question.preference() == Some(PreferenceSource::Behaviour) {
            question.behaviour = Some(question.person.behaviour(question.listing.rankings().item_count()));
            if has_stated {
                question.warnings.push(PASSED_OVER_STATED.into());
            }
        }
        question.is_personal = question.rater().has_order();
        Ok(question)
    }

    /// What the forecasts go by, if the data has it.
    fn preference(&self) -> Option<PreferenceSource> {
        match self.estimator {
            EstimatorName::Adaptive => self.listing.orderings().ok().map(|_| self.listing.preference()),
            EstimatorName::Triangular => Some(PreferenceSource::Stated),
        }
    }

    /// The person as the forecasts read them.
    pub fn rater(&self) -> &Person {
        self.behaviour.as_ref().unwrap_or(&self.person)
    }

    pub fn levels(&self) -> Arc<Levels> {
        self.listing.model().levels_for(self.preference().unwrap_or(PreferenceSource::Stated), self.rater())
    }

    /// How many users have all of `items` in their preferences.
    pub fn support(&self, items: &[u32]) -> usize {
        self.listing.model().support(self.preference().unwrap_or(PreferenceSource::Stated), items)
    }

    /// The triangular estimator reads one ranking, and nothing else of a person.
    fn keep_order_alone(&mut self, has_additions: bool) -> Result<(), Problem> {
        let data = &self.listing.snapshot.model.data;
        let person = &self.person;
        let lacks =
            if data.rating_count() == 0 && data.event_count() + data.comparison_count() + data.favourite_count() > 0 {
                Some("the data has no ratings and no rankings")
            } else {
                (person.is_empty() && !person.is_anonymous()).then_some("this person has no `ratings` and no `ranking`")
            };
        if let Some(lack) = lacks {
            let detail = format!(
                "`triangular` needs ratings or a ranking, and {lack}; `adaptive` also reads a history and comparisons"
            );
            return Err(Problem::unprocessable("no_order", detail).at("estimator"));
        }
        if has_additions || !person.comparisons.is_empty() {
            self.warnings.push(
                "`triangular` reads only ratings or a ranking, so it passed over `history` and `comparisons`".into(),
            );
        }
        if !person.top().is_empty() {
            self.warnings.push("`triangular` reads only ratings or a ranking, so it passed over `top`".into());
        }
        let among = self.options.among.as_ref();
        self.person = person.restricted(|item| among.is_none_or(|among| among.binary_search(&item).is_ok()));
        Ok(())
    }

    fn refuse_unless_triangular(&self, field: &str, given: bool) -> Result<(), Problem> {
        if given && self.estimator == EstimatorName::Adaptive {
            return Err(Problem::invalid(
                field,
                "here it is only for `estimator` `triangular`; choose that, or leave it out",
            ));
        }
        Ok(())
    }

    /// For the routes on which the adaptive estimator has no options.
    pub fn without_adaptive_options(self) -> Result<Self, Problem> {
        self.refuse_unless_triangular("bandwidth", self.options.bandwidth.is_some())?;
        self.refuse_unless_triangular("among", self.options.among.is_some()).map(|()| self)
    }

    /// Only the adaptive estimator places items that are newer than the model.
    fn index(&self, id: &str) -> Option<u32> {
        if self.estimator == EstimatorName::Adaptive {
            self.listing.index(id)
        } else {
            self.listing.snapshot.item_index(id)
        }
    }

    /// The index of an item, which is noted and skipped if the model does not know it.
    pub fn optional_item(&mut self, id: &str) -> Option<u32> {
        let item = self.index(id);
        if item.is_none() {
            self.unknown_items.push(id.to_owned());
        }
        item
    }

    /// The `items` of a request, each of which gets `cells` probabilities, and the effort of that.
    pub fn asked_items(&self, app: &App, ids: &[WireId], cells: usize) -> Result<(Vec<u32>, Effort), Problem> {
        Problem::check_limit("items", ids.len() * cells, app.limits().answer_cells, "answer_cells")?;
        let item = |id: &WireId| self.index(id).map_or_else(|| required_item(&self.listing.snapshot, "items", id), Ok);
        let items = ids.iter().map(item).collect::<Result<_, _>>()?;
        Ok((items, Effort::of_cells(ids.len() * cells)))
    }

    pub fn problem(&self, error: EstimatorError) -> Problem {
        match error {
            EstimatorError::NotAmong(item) => Problem::invalid(
                "among",
                format!("it lacks the item {:?}, which the request names; add it", self.listing.snapshot.item_id(item)),
            ),
            error => error.into(),
        }
    }

    /// Runs `work` with the estimator, on the thread or the queue that suits its `kind` and its effort.
    pub async fn answer(
        mut self,
        app: &App,
        kind: &'static str,
        effort: Effort,
        work: impl FnOnce(&Self, &dyn Estimator, Provenance) -> Result<Response, Problem> + Send + 'static,
    ) -> Result<Response, Problem> {
        let compared: usize = self.person.comparisons.iter().flatten().map(Vec::len).sum();
        let size = self.person.len() + self.person.top().len() + self.person.history.actions.len() + 10 * compared;
        let is_small = self.listing.len() <= INSTANT_ITEMS && size <= INSTANT_PERSON;
        let is_instant = effort == Effort::Instant && self.estimator == EstimatorName::Adaptive && is_small;
        if self.unknown_items.len() > 1 {
            let mut seen = std::collections::HashSet::new();
            self.unknown_items.retain(|id| seen.insert(id.clone()));
        }
        if is_instant {
            return self.run(work);
        }
        // The triangular estimator visits the users, so its time has little to do with the effort.
        let kind = if self.estimator == EstimatorName::Triangular { "triangular" } else { kind };
        let effort = effort.max(if size <= SHORT_PERSON { Effort::Short } else { Effort::Long });
        let queue = app.queues.of(kind, effort, self.principal);
        if effort == Effort::Long && !self.principal.is_trusted() {
            // A long sum would otherwise spread over every core.
            return queue.compute_in_background(move || self.run(work)).await;
        }
        queue.compute(move || self.run(work)).await
    }

    fn run<T>(&self, work: impl FnOnce(&Self, &dyn Estimator, Provenance) -> Result<T, Problem>) -> Result<T, Problem> {
        let model = self.listing.model();
        let provenance = |bandwidth, warning: Option<String>| Provenance {
            personalised: self.is_personal,
            unknown_items: &self.unknown_items,
            preference: self.preference(),
            estimator: self.estimator,
            model_version: &model.version,
            bandwidth,
            warnings: self.warnings.iter().cloned().chain(warning).collect(),
        };
        match self.estimator {
            EstimatorName::Adaptive => {
                work(self, &self.listing.adaptive(self.options.bandwidth)?, provenance(None, None))
            }
            EstimatorName::Triangular => {
                let view = model.triangular.view(&self.options)?;
                work(self, &view, provenance(Some(view.bandwidth()), view.flatness()))
            }
        }
    }
}

impl Provenance<'_> {
    /// Says so if the signed kernel has taken any of `values` out of [0, 1].
    pub fn noting_range(mut self, mut values: impl Iterator<Item = f64>) -> Self {
        if self.bandwidth.is_some() && values.any(|value| !(-1e-12..=1.0 + 1e-12).contains(&value)) {
            self.warnings.push(
                "the signed kernel gave a value outside [0, 1]; a wider `bandwidth` keeps it a probability".into(),
            );
        }
        self
    }
}

pub(super) fn json(answer: &impl Serialize) -> Result<Response, Problem> {
    let mut bytes = Vec::with_capacity(2048);
    serde_json::to_writer(&mut bytes, answer).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, header::HeaderValue::from_static("application/json"))], bytes).into_response())
}
