"""What FIX messages mean. The live gateway and the readers of FIX logs both take it from here."""
