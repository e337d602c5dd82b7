"""Everything that a user can do, from Python or through the commands of `cli/`."""
