"""What is said of a fit once it is found: errors, goodness of fit, bands and doubts."""
