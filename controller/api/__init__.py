"""What `import stoker` gives (`public.py`), and the pytest plug-in."""
