"""Runs a site's control over a log, and finds where its commands differ from the logged ones."""
