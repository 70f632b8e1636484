"""A law, and what each of its parameters is: known, unknown, or a function of covariates."""
