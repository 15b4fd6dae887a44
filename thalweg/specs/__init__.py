"""Private: what a job or study may say, its limits, its replies, and the planning of its runs."""
