//! Arithmetic on numbers that are held as their logarithms.

/// ln(eᵃ + eᵇ).
pub fn log_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// ln Σ eˣ.
pub fn log_sum(logs: &[f64]) -> f64 {
    match logs {
        [only] => *only,
        _ => {
            let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if top.is_finite() { top + logs.iter().map(|x| (x - top).exp()).sum::<f64>().ln() } else { top }
        }
    }
}

pub fn log_factorial(n: usize) -> f64 {
    libm::lgamma(n as f64 + 1.0)
}
