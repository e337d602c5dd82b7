"""Everything that a user can do. The commands only parse, call these, and print."""
