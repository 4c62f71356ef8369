"""Making the paper even and white."""
