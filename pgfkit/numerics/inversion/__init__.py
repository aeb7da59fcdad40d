"""Taylor coefficients from a function's values on circles."""
