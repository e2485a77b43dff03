"""Points from many files, set against each other and against a plan."""
