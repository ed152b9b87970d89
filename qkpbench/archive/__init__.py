"""A study as one zip file: packing it, and verifying it. experiment/archive_format.py has the format."""
