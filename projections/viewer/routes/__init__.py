"""The JSON API, described in docs/reference/viewer.md. Its paths, parameters and keys are public."""
