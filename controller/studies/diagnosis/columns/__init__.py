"""Works out what each column of a log is, from the site and from the headers."""
