//! The mutual information of two comparisons, and the rule that its summands suggest.

use super::rule::{Joint, Rule};
use crate::analytics::pairwise::Pair;

pub fn are_disjoint([i, j]: Pair, [k, l]: Pair) -> bool {
    i != k && i != l && j != k && j != l
}

impl Joint {
    /// The four outcomes. Bit 1 of the position negates the condition, and bit 0 the consequence.
    fn outcomes(&self) -> [Joint; 4] {
        let Joint { condition: p, consequence: q, both } = *self;
        let both = both.max(p + q - 1.0).max(0.0).min(p.min(q));
        [(p, q, both), (p, 1.0 - q, p - both), (1.0 - p, q, q - both), (1.0 - p, 1.0 - q, 1.0 - p - q + both)]
            .map(|(condition, consequence, both)| Joint { condition, consequence, both })
    }

    fn summand(&self) -> f64 {
        let apart = self.condition * self.consequence;
        if self.both > 0.0 && apart > 0.0 { self.both * (self.both / apart).ln() } else { 0.0 }
    }

    /// In nats. It is convex in `both`, and never above the squared correlation of the two orderings.
    pub fn information(&self) -> f64 {
        self.outcomes().iter().map(Joint::summand).sum()
    }
}

/// The largest summand says which way round each pair goes. The rarer ordering is the condition, as that gives the
/// higher confidence.
pub fn directed(items: &[u32], [first, second]: [Pair; 2], joint: Joint) -> Rule {
    let outcomes = joint.outcomes();
    let at = (1..4).fold(0, |best, at| if outcomes[at].summand() > outcomes[best].summand() { at } else { best });
    let side = |[i, j]: Pair, negated: bool| if negated { vec![items[j], items[i]] } else { vec![items[i], items[j]] };
    let condition = side(first, at & 2 != 0);
    let consequence = side(second, at & 1 != 0);
    let mut rule = Rule { condition, consequence, score: joint.information(), joint: outcomes[at] };
    if rule.joint.consequence < rule.joint.condition {
        std::mem::swap(&mut rule.condition, &mut rule.consequence);
        std::mem::swap(&mut rule.joint.condition, &mut rule.joint.consequence);
    }
    rule
}
