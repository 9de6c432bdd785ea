"""Reads users' CSV files and workbooks into tables, and holds values over time as `Steps`."""
