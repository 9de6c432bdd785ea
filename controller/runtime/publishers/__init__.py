"""Tells others what a running site does: the webhook and systemd."""
