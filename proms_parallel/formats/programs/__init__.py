"""0-1 programs in MPS and LP files: a reader for each makes a `Program`, and `building` makes a formula of that."""
