"""Writes docs/reference from the code: `python -m docs.generator`. It is not installed with Dewline."""
