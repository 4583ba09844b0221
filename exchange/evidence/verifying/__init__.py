"""Replaying a recorded day and comparing every byte."""
