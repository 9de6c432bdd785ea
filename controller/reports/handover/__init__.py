"""The hand-over document: one printable file that describes a site, and its points list as a spreadsheet."""
