//! R-style formulas, design matrices and link functions.
