"""The one censored log-likelihood, and its shortcuts for large data."""
