"""From a Formula to the Problem that is searched, the way back, and the features that plan the search."""
