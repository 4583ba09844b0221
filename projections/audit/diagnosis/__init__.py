"""Turns the differences between the events due and those reported into findings, one for each fault."""
