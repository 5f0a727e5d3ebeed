//! What a request may choose of the estimator.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// h. The default is the greatest distance, N = n(n-1)/2.
    pub bandwidth: Option<f64>,
    /// Lets the kernel go below zero beyond h, which keeps the closed form for N/2 < h < N.
    pub signed: bool,
    /// Restricts every ranking to these items, and makes them the universe.
    pub among: Option<Vec<u32>>,
}
