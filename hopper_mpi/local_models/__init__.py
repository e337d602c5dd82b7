"""Local models of a noisy singlet: mixtures of pairs of lawns. See docs/local-models.md."""
