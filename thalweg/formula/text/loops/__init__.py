"""Generators and list comprehensions. A body is read once, on arrays that have a row for each round."""
