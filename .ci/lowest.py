"""Prints the lower bounds in pyproject.toml as exact pins, for `make test-lowest`."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (project["optional-dependencies"][name] for name in ("postgres", "parquet", "cluster"))
for requirement in [*project["dependencies"], *(each for extra in extras for each in extra)]:
    if ">=" in requirement:
        print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
