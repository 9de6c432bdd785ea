"""Users' files are opened and decoded in one place, which the plant's models share."""

from plant_models.series.text import LARGEST_FILE, FileError, read_bytes, read_text

__all__ = ["LARGEST_FILE", "FileError", "read_bytes", "read_text"]
