"""Proving a recorded day: verifying it, sealing and exporting it, and printing its certificate."""
