"""The record of readings, commands and events."""
