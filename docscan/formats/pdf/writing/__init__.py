"""From pages to a PDF, one object at a time."""
