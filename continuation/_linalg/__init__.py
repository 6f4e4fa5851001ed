"""Linear algebra: one solver interface over every matrix structure, and eigenvalues near zero."""
