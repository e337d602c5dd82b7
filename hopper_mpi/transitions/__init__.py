"""Where one shape gives way to the next. docs/transitions.md has the method."""
