"""An assignment with the scores of its flips, in several layouts."""
