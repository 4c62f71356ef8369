"""Finding and removing specks."""
