"""The package's version, and the version of the files that it writes."""

__version__ = "0.2.0"
FORMAT = 1
RESULTS_FORMAT = 3  # the newest; a study's result is written in the oldest format whose readers get all of it right
