"""Prices and forecasts from files and URLs, and the HTTP client."""
