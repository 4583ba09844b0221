"""Other people's files as command files: a FIX log in `fix_log`, and LOBSTER's order flow in `lobster`."""
