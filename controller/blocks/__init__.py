"""Control blocks, one to a file. The site's registry finds them here, and nothing else imports them."""
