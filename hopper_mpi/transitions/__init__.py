"""The angles θ at which one best shape of lawn gives way to another. See docs/transitions.md."""
