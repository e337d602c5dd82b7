"""A job: its file, its keys, and what can be refused before any work starts."""
