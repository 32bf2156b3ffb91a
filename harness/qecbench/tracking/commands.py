"""Running the tools that tracking relies on: git, pip, npm and asv."""

import shutil
import subprocess
import sys
from pathlib import Path

from qecbench.errors import InputError


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    program = shutil.which(command[0])
    if program is None:
        raise InputError(f"{command[0]} is needed for this, and is not installed")
    done = subprocess.run([program, *command[1:]], cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        print(done.stdout, done.stderr, sep="", end="", file=sys.stderr)
        raise InputError(f"`{' '.join(map(str, command))}` failed")
    return done.stdout.strip()


def commit_of(name: str) -> str:
    try:
        return output_of(
            "git", "rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}"
        )
    except InputError as error:
        raise InputError(f"{name!r} is not a commit of this repository") from error


def build_commit(commit: str, folder: Path) -> Path:
    """Install a commit into `folder/site`. The folder is kept, so the next build is incremental."""
    source, site = folder.resolve() / "source", folder.resolve() / "site"
    if not (source / ".git").exists():
        output_of("git", "init", "--quiet", source)
    here = output_of("git", "rev-parse", "--show-toplevel")
    output_of("git", "fetch", "--quiet", "--update-shallow", here, commit, cwd=source)
    output_of("git", "checkout", "--quiet", "--force", commit, cwd=source)
    output_of("git", "clean", "-fdxq", cwd=source)
    shutil.rmtree(site, ignore_errors=True)
    output_of(
        *(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"),
        *(f"--config-settings=build-dir={folder.resolve() / 'build'}", "--target", site, source),
    )
    return site


def asv(*arguments: str) -> int:
    return subprocess.run([sys.executable, "-m", "asv", *arguments]).returncode
