"""Follows the README or a tutorial as a reader would. Run as a script, it puts today's output into the pages.

A fenced block with a title is a file to save. In a console block, each line after a $ is a command, and the rest is
what the commands print.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs/tutorials").glob("*.md"))]
_BLOCK = re.compile(r'(?ms)^```(?P<kind>\w+)(?: title="(?P<file>[^"]+)")?\n(?P<body>.*?)^```$')
_MOST_LINES = 15


def followed(page: str, folder: Path) -> str:
    """Return the page with what its commands print in this folder. Raise RuntimeError if one fails."""
    shutil.copytree(ROOT / "examples", folder / "examples")

    def step(block: re.Match[str]) -> str:
        if block["file"]:
            (folder / block["file"]).write_text(block["body"])
        if block["kind"] != "console":
            return block[0]
        commands = re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)", block["body"])
        return "```console\n" + "".join(f"$ {each}\n{_output(each, folder)}" for each in commands) + "```"

    return _BLOCK.sub(step, page)


def _output(command: str, folder: Path) -> str:
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, shell=True, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    lines = [line.rstrip() for line in done.stdout.rstrip().splitlines()]
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], "…"]
    return "".join(f"{line}\n" for line in lines)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or PAGES):
        with tempfile.TemporaryDirectory() as name:
            path.write_text(followed(path.read_text(), Path(name)))
