"""The scanners of input files. They keep their range checks."""
