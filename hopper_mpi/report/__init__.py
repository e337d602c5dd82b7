"""A results file as figures and a page."""
