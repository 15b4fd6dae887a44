"""Private: the fused emitter. `planning` and `loops` need no Numba; it is loaded when a loop is compiled."""
