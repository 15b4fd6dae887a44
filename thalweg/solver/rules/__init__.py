"""Private: direction rules. Each run gets a fresh one."""
