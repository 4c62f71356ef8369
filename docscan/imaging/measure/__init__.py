"""The one home of each measurement that several jobs need."""
