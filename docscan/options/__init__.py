"""How options are declared, with their units and limits."""
