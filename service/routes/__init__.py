"""Private: one module of routes for each resource."""
