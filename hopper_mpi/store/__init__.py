"""The results file, its journal and checkpoints."""
