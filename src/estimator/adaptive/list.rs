//! A person's list: predicted, reranked by their taste, and explained.

use super::model::Adaptive;
use super::picks::{Context, explain_by_taste, top_k};
use crate::estimator::{ListOrder, ListQuery, Recommendation};
use crate::ranking::{Action, Person, PreferenceSource};

impl Adaptive {
    pub(super) fn list(
        &self,
        person: &Person,
        query: &ListQuery,
        preference: PreferenceSource,
        context: Context,
    ) -> Vec<Recommendation> {
        if query.count == 0 {
            return Vec::new();
        }
        let cold_start = context.cold_start;
        let is_impersonal = query.order == ListOrder::Popular;
        let excluded = query.rules.excluded(person, query.include_ranked);
        let mut include_own = query.include_ranked;
        if let Some(excluded) = &excluded {
            let competes = |action: &Action| action.weight > 0.0 && excluded.binary_search(&action.item).is_err();
            include_own = !query.rules.excludes_stated(include_own) || person.history.actions.iter().any(competes);
        }
        let also_excluded = excluded.as_deref().unwrap_or_default();
        let context =
            Context { include_own, also_excluded, goal: query.rules.goal, is_impersonal, time: query.time, ..context };
        let shown_too_often = query.rules.shown_too_often(person);
        let allowed = |item: u32| shown_too_often.binary_search(&item).is_err() && (query.allowed)(item);
        let query = &ListQuery { allowed: if shown_too_often.is_empty() { query.allowed } else { &allowed }, ..*query };
        let prediction = self.picks.predict(person, self.scale(), context);
        let nobody = Person::default();
        let person = if is_impersonal { &nobody } else { person };
        let rater = self.person_by(preference, person);
        let forecaster = self.forecaster(preference, &rater, cold_start);
        let mut list = top_k(&prediction, forecaster.as_ref(), query);

        for entry in &mut list {
            entry.reason = Some(self.picks.reason(person, &prediction, entry.item));
        }
        if let (ListOrder::Preference, Some(forecaster)) = (query.order, &forecaster)
            && let Some(everybody) = self.forecaster(preference, &nobody, cold_start)
        {
            explain_by_taste(&mut list, &prediction, forecaster, &everybody, preference, query.explain);
        } else if query.explain {
            let items: Vec<u32> = list.iter().map(|entry| entry.item).collect();
            for (entry, because) in list.iter_mut().zip(self.picks.attributions(&prediction, &items)) {
                entry.because = because;
            }
        }
        list
    }
}
