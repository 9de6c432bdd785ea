"""A zone's thermal model: its equations, its history, and how it is fitted, judged and kept up to date."""
