"""A run in virtual time, with its KPIs and its bills."""
