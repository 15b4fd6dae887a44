"""Least squares: the Levenberg-Marquardt rule and its stop rule, which both work on a QR triangle."""
