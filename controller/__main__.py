"""`python -m controller` is the `stoker` command."""

from controller.cli.main import main

main()
