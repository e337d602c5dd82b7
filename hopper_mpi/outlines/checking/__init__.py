"""Whether an outline is valid, and a second opinion on its P."""
