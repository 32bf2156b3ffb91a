"""`qecbench.reproduce`."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qecbench.claims.lab import Lab
from qecbench.claims.paper import Paper
from qecbench.claims.papers import chosen
from qecbench.claims.runs import SCALES, Effort
from qecbench.claims.verdicts import Verdict, check
from qecbench.errors import InputError, unknown
from qecbench.results.files import check_writable, save
from qecbench.run.budget import whole
from qecbench.run.session import Session


def reproduce(
    papers: str | Sequence[str] = "all",
    *,
    effort: Effort = "default",
    seed: int = 0,
    figures: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    store: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
) -> list[Verdict]:
    """Check the papers' claims, as `bench reproduce` does.

    `figures` is a folder, in which each paper's figures are saved as `NAME.png`. The arguments
    after it are those of `compare`.
    """
    with Session(workers=workers, plugins=plugins, store=store, scheduler=scheduler) as session:
        found = chosen(session.registry, [papers] if isinstance(papers, str) else papers)
        lab, verdicts = open_lab(session, effort, seed), []
        paths = {} if figures is None else figure_paths(Path(figures), found)
        for paper in found:
            verdicts += [check(paper, claim, lab) for claim in paper.claims]
            if paper.name in paths:
                save_figures(paper, lab, paths[paper.name])
        return verdicts


def open_lab(session: Session, effort: Effort, seed: Any) -> Lab:
    if effort not in SCALES:
        raise unknown("effort", str(effort), SCALES)
    return Lab(session, effort, whole(seed, "the seed", 0, 2**32))


def figure_paths(folder: Path, papers: Sequence[Paper]) -> dict[str, Path]:
    """Makes the folder, so that one that cannot be written is refused before the work."""
    paths = {paper.name: folder / f"{paper.name}.png" for paper in papers if paper.figures}
    for path in paths.values():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
        check_writable(path)
    return paths


def save_figures(paper: Paper, lab: Lab, path: Path) -> None:
    from qecbench.claims.drawing import render

    save(path, render(paper, lab))
