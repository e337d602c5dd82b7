"""The side studies of Llamas et al. Each module has a `run` that returns `Findings`."""
