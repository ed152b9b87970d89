"""Write the files that files.py names. Each kind has a module, so that a job imports only what it needs."""
