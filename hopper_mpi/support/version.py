"""The release. Results files record it, so it lies below every other module."""

__version__ = "0.5.0"
