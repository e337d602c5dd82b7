"""Local hidden-variable models of a noisy singlet, as mixtures of pairs of lawns.

A lawn colours each direction ±1, which is one party's answer to a spin measurement along it.
`search` finds a mixture, and `proof` says how much noise it needs. See docs/local-models.md.
"""
