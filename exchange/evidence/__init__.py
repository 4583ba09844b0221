"""Proving a recorded day: verifying it, sealing and exporting it or a firm's extract, and its certificate."""
