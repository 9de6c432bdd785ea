"""The history: records readings, commands and events, and reads them back."""
