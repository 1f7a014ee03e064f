"""How wrong a value may be, unless it says so."""

TOLERANCE = 1e-9  # on |error| / max(1, |value|), for every value that states no error
ROUNDOFF = 2.0**-52


class AccuracyError(ValueError):
    """The result would miss its tolerance, and no method with more precision applies."""
