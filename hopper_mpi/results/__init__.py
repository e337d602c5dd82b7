"""A result, and its parts: the lawn, the outline and the bound."""
