"""How a page lies: its tilt, and where a spread folds."""
