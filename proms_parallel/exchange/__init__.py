"""What the workers share: the board in shared memory, the facts that they post, and each one's view of it."""
