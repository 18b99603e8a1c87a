"""Prints the lower end of each dependency's range as a pip constraint."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["dask"]:
    if ">=" in requirement:
        print(re.sub(r">=([^,]+).*", r"==\1", requirement))
