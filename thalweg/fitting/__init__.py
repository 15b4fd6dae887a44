"""Private: models of data, the search for their starts, and the report of a fit."""
