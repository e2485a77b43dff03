"""What each exit code means, for `--help` and the manual."""

EXIT_CODES = {
    0: "Success, which includes a run that a signal stopped safely",
    1: "Any failure but bad input: a check that found a fault, a plan that a trip ended, lost records, an "
    "output that is not known to be safe, or a trip with the heat still on",
    2: "Bad input. One message names the file, the place and the fix",
}
