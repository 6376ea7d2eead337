"""Prints each dependency pinned to the oldest version that pyproject.toml allows."""

import tomllib
from pathlib import Path

for requirement in tomllib.loads(Path("pyproject.toml").read_text())["project"]["dependencies"]:
    name, version = requirement.split(">=")
    print(f"{name}=={version}")
