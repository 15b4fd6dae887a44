"""Private: the graph of array operations, and what each operation means."""
