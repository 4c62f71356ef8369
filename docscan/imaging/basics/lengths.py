"""Converts lengths on paper to pixels."""

MM_PER_INCH = 25.4
Dpi = tuple[float, float]  # across and down


def whole_pixels(length_mm: float, dpi: float) -> int:
    """Return a length as the nearest number of pixels, and at least one."""
    return max(1, round(length_mm * dpi / MM_PER_INCH))
