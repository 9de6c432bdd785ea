"""Publishers, which tell other systems what a running site does: the webhook and systemd."""
