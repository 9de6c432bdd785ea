"""`stoker export`."""


def export() -> None:
    """Write the history as CSV."""
