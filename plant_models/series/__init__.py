"""Users' files: their text, their sheets, and the time series in them."""
