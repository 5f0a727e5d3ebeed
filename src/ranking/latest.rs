//! Which of a long history's events are read.

/// Says of each event, from the latest back, whether it is read. Those are the latest so many of any kind, and the
/// latest so many that are no impressions. So however much a person is shown, it pushes out nothing that they did.
pub struct LatestCount {
    room: usize,
    room_for_actions: usize,
}

impl LatestCount {
    pub fn new(max_events: usize) -> Self {
        Self { room: max_events, room_for_actions: max_events }
    }

    pub fn is_full(&self) -> bool {
        self.room_for_actions == 0
    }

    pub fn takes(&mut self, is_impression: bool) -> bool {
        let is_taken = if is_impression { self.room > 0 } else { !self.is_full() };
        self.room = self.room.saturating_sub(1);
        self.room_for_actions = self.room_for_actions.saturating_sub(usize::from(!is_impression));
        is_taken
    }
}

/// Drops the events that are not read from `events`, which are oldest first.
pub fn keep_latest<T>(events: &mut Vec<T>, max_events: usize, mut is_impression: impl FnMut(&T) -> bool) {
    if events.len() > max_events {
        let mut count = LatestCount::new(max_events);
        events.reverse();
        events.retain(|event| count.takes(is_impression(event)));
        events.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn impressions_push_out_only_impressions() {
        let mut events: Vec<char> = "aBcDeFghi".chars().collect();
        keep_latest(&mut events, 2, |event| event.is_lowercase());
        assert_eq!(String::from_iter(events), "DFhi");
    }
}
