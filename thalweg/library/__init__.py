"""Private: `minimize` and `scipy_method`, which run the solver in the caller's own process."""
