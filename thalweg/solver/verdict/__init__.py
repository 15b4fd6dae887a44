"""Private: the stop rules. Each is a `Judge`, which the loop asks before every move."""
