"""The problem: setups, the jump, exact probabilities and closed-form theory."""
