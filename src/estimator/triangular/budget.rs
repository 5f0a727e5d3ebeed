use crate::estimator::EstimatorError;

/// What a request may spend beyond its passes over the ratings, in steps of about one multiplication.
pub struct Budget {
    left: usize,
    remedy: &'static str,
}

impl Budget {
    /// The cost of a number that is kept, so that the budget bounds memory too.
    pub const STORED: usize = 40;

    pub fn new(remedy: &'static str) -> Self {
        Self { left: 1_000_000_000, remedy }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), EstimatorError> {
        let refusal = || EstimatorError::TooMuchWork(format!("an exact answer takes too much work; {}", self.remedy));
        self.left = self.left.checked_sub(steps).ok_or_else(refusal)?;
        Ok(())
    }
}
