//! Expected Kendall distance between tied, incomplete rankings.
