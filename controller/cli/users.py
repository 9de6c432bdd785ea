"""`stoker user`."""

import typer

app = typer.Typer(help="Manage the console's users.", no_args_is_help=True, rich_markup_mode=None)
