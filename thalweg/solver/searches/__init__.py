"""Private: line searches. Each sees only values and slopes along a ray."""
