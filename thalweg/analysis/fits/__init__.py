"""Private: a fit for a reader, as rounded values, a report, tables of rows and figures."""
