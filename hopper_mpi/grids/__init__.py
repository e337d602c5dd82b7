"""Point sets on the sphere: building, checking and moving between them."""
