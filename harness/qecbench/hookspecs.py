"""The plugin contract.

A plugin is a module with any of the hooks below. It is found through the `qecbench` entry-point
group, or given as `--plugin FILE.py`. Each hook returns *factories*: frozen dataclasses with a
class variable `name`, whose docstring's first line is shown by `bench list`. A factory's fields
are its parameters. They may be `int`, `float`, `bool`, `str`, `Path`, a `Literal`,
`tuple[int, ...]`, `tuple[str, ...]`, or a union of these and `None`. `qecbench.parameter` adds
help and bounds, and `__post_init__` may raise `ValueError` to refuse a combination.

Import heavy libraries inside `build` and `compile`, so that listing stays quick.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import pluggy

if TYPE_CHECKING:
    from qecbench import Code, Decode, Experiment, Problem
    from qecbench.claims import Paper

hookspec = pluggy.HookspecMarker("qecbench")
hookimpl = pluggy.HookimplMarker("qecbench")


class Member(NamedTuple):
    """A known member of a code family, as `bench list` shows it without building it."""

    settings: str  # what follows the colon in its spec
    n: int
    k: int
    distance: int | None
    weight: int  # of its heaviest check
    stand_in: bool = False


class CodeFamily(Protocol):
    """Optional members:

    - `defaults`: the settings that the bare name stands for, such as `("4", "6", "8")`.
    - `members`: a tuple of `Member`.
    """

    name: ClassVar[str]

    def build(self) -> Code:
        """The code that the parameters describe."""


class NoiseModel(Protocol):
    """Optional members:

    - `rates`: the values of p to run when none is given.
    - `add_noise(self, circuit, p)`: the `Experiment` for a user's noiseless `stim.Circuit`.
    """

    name: ClassVar[str]

    def build(self, code: Code, p: float) -> Experiment:
        """What decoders are told about this noise at rate `p`, and where its shots come from."""


class Decoder(Protocol):
    """Optional members:

    - `presets`: more settings that `all` includes, such as `("correlated=true",)`.
    - `uses_erasures`: true if the decoder reads `Shots.erasures`. Without it, the decoder is
      skipped under noise that has erasures, so that it is never ranked as if it had used them.
    - `default_detectors`: `"basis"` if on circuits it does better on one basis's detectors at a
      time. The harness then splits the problem, unless the user says `detectors=all`.
    - `libraries`: the distributions that its answers depend on, such as `("pymatching",)`.
    - `version`: any text, to be changed when its answers do. Stored results are tied to this,
      to the libraries' versions, and to its source files, so few decoders need it.
    - `resolve(self, problem)`: returns a copy of the factory with the defaults that depend on the
      problem filled in. That copy is compiled, and its parameters are the ones in the results.
    """

    name: ClassVar[str]

    def compile(self, problem: Problem) -> Decode:
        """Prepare for `problem`, and return a function from `Shots` to `Decoded`.

        This runs inside a worker and is timed apart. Raise `Unsupported("why")` for a problem
        that the decoder cannot represent. A shot's answer must not depend on its batch, nor on
        the shots before it: the harness cuts the batches as it sees fit. A problem with no
        observables, such as a window of rounds, asks for a correction.
        """


@hookspec
def qecbench_codes() -> Iterable[type[CodeFamily]]:
    """Return code families."""
    return ()


@hookspec
def qecbench_noise_models() -> Iterable[type[NoiseModel]]:
    """Return noise models."""
    return ()


@hookspec
def qecbench_decoders() -> Iterable[type[Decoder]]:
    """Return decoders."""
    return ()


@hookspec
def qecbench_claims() -> Iterable[Paper]:
    """Return papers, with the claims that `bench reproduce` checks. Only that command calls it."""
    return ()


@hookspec
def qecbench_machine() -> Iterable[str]:
    """Return a few words on anything here that affects times, such as the build of a kernel.

    They are recorded beside the CPU, and times taken under other words are kept apart.
    """
    return ()
