"""One file for each family of instruments, which lists its models in `MODELS`.

That file's docstring is the family's part of the manual, in Markdown. It must have a paragraph that begins
"Checked against:", and should list what is "Not confirmed:", with the key that overrides each assumption.
"""
