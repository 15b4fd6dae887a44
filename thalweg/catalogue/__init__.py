"""Private: the named problems, their suites, and the presets that rerun the three papers."""
