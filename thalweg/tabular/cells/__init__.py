"""What the cells of a column stand for."""
