"""The states of a recorded day: saving them as checkpoints, finding one again, and describing it."""
