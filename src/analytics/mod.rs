//! The paper's exploratory studies, on the population mixture.
