"""One module for each pattern. Each is written for a buy, and serves a sell through the side's `sign`."""
