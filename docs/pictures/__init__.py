"""Takes the manual's pictures: `python -m docs.pictures`. It is not installed with Dewline.

It follows the guide's steps in the real windows, on the simulator, so it fails if one no longer works.
It takes about ten minutes. The numbers vary a little from run to run; compare those that it prints with the
pages.
"""
