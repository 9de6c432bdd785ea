"""Reports: self-contained HTML pages with tables and charts, and the monthly report."""
