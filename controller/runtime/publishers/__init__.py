"""Publishers, which tell people and other systems what a running site does: messages, the webhook and systemd."""
