"""The closing search, which the coordinator does itself when the workers have ended.

It fills the list of --solutions, and it makes a proof for rounded weights hold for the real ones.
"""
