"""Files that users bring from other products: register lists, and the tables that they come in."""
