"""Putting results in place: partial files, the report and standard output."""
