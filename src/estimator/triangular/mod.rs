//! The paper's estimator: a triangular kernel in Kendall's tau.
