"""Where the tables stand in a text.

Each line is split into cells and reduced to its shape: which cells are numbers, and which are words. Lines of
one shape make a block. A block's names come from the lines just above it, and all else is text around it.
"""
