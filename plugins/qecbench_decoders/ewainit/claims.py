"""What Chen et al. claim. Their crossings are read off plots, and are allowed one point of p."""

from dataclasses import replace
from functools import partial

from qecbench.claims import (
    Claim,
    Figure,
    Paper,
    Published,
    Run,
    exact,
    ratio,
    threshold,
    time_ratio,
)
from qecbench_decoders.ewainit.trapping_set import CAP, iterations, table_cells

SERIAL = "ewainit:schedule=serial"
OSD = "bposd:order=0"

_SYMMETRY = "A reflection swaps the two solutions, so no symmetric parallel rule can converge."
_START = "It depends on where the sweep starts, which the paper does not say."
_OTS = "The paper does not define OTS for qubits."
_ALPHA = "The paper does not print its α, and crossings of such short codes move with α."
_ROWS = ("bp4", "mbp4", "bp-ots", "ewainit", "adagrad", "momentum")
TABLE_1 = {"parallel": (CAP, CAP, 11, CAP, 12, 2), "serial": (CAP, 2, 11, 2, 2, 2)}
TRAPPING = [
    Claim(
        f"{name}, {schedule}: iterations on the trapping set" + ", unconverged" * (count == CAP),
        "Table 1",
        Published.within(count, 0),
        exact(partial(iterations, table_cells(schedule)[name])),
        _OTS if name == "bp-ots" else _SYMMETRY if schedule == "parallel" else _START,
    )
    for schedule, column in TABLE_1.items()
    for name, count in zip(_ROWS, column, strict=True)
]


def _sweep(family: str, sizes: str, decoders: list[str], noise: str = "depolarizing") -> Run:
    codes = [f"{family}:{size}" for size in sizes.split()]
    rates = [0.02, 0.04, 0.06, 0.08, *(i / 100 for i in range(9, 19)), 0.2]
    return Run(codes, decoders, rates, 40_000, 4000, noise)


def _peers(run: Run, decoders: list[str]) -> Run:
    """Only drawn, so they get fewer shots."""
    return replace(run, decoders=decoders, p=run.p[::2], shots=8000, max_errors=200)


TORIC = _sweep("toric", "4 6 8", ["ewainit", SERIAL])
PLANAR = _sweep("planar", "5 7 9", ["ewainit-ots"])
XZZX = _sweep("xzzx", "5 7 9", ["ewainit-ots"])
BIASED = _sweep("xzzx", "5 7 9", ["ewainit"], "biased:eta=2")
FLOOR = Run(
    ["planar:7"],
    ["bp4", "momentum", "adagrad", "mbp4", "ewainit", "ambp4", OSD],
    [0.005, 0.01, 0.02, 0.05, 0.1],
    shots=200_000,
    max_errors=200,
)
BICYCLE = Run(["bb:72", "bb:108", "bb:144"], ["ewainit", OSD], [0.04, 0.07, 0.1], 16_000, 800)
CHAMON = replace(BICYCLE, codes=["chamon:2x2x2", "chamon:3x3x3", "chamon:4x4x4"], max_errors=400)
LARGE = Run(
    ["planar:3", "planar:7", "planar:11"],
    ["ewainit", "aewa", "ambp4:schedule=parallel", "ambp4"],
    [0.02, 0.06, 0.1, 0.14],
    shots=16_000,
    max_errors=200,
)
TIMES = Run(["planar:7"], ["ewainit", "aewa", "ambp4"], [0.01, 0.06, 0.1, 0.2], 2048, repeats=5)


def _crossing(text: str, source: str, value: float, run: Run, decoder: int = 0) -> Claim:
    measure = threshold(run.at(decoder))
    published = Published.within(value, 0.01)
    return Claim(f"{text}: the curves cross", source, published, measure, _ALPHA)


CLAIMS = [
    *TRAPPING,
    _crossing("parallel ewainit, toric:4,6,8", "Figure 5", 0.136, TORIC),
    _crossing("serial ewainit, toric:4,6,8", "Figure 6", 0.15, TORIC, 1),
    _crossing("ewainit-ots, planar:5,7,9", "Figure 7", 0.1, PLANAR),
    _crossing("ewainit-ots, xzzx:5,7,9", "Figure 8", 0.124, XZZX),
    _crossing("ewainit, xzzx:5,7,9 under biased noise", "Figure 9", 0.1, BIASED),
    *(
        Claim(
            f"ewainit gains one to three orders of magnitude: bp4's rate over its own at p = {p}",
            "Figure 4",
            Published(10, 10, 1000),
            ratio(FLOOR.at("bp4", p=p), FLOOR.at("ewainit", p=p)),
        )
        for p in (0.01, 0.02, 0.05)
    ),
    *(
        Claim(
            f"ewainit is ahead of BP-OSD-0 on {name} codes: its worst ratio of rates",
            "Figure 10",
            Published.at_most(1),
            ratio(run.at("ewainit"), run.at(OSD)),
        )
        for name, run in (("bivariate bicycle", BICYCLE), ("Chamon", CHAMON))
    ),
    *(
        Claim(
            f"{slower} is slower than {faster}: their ratio of times at p = {p}",
            "Table 2",
            Published(published, 1, float("inf")),
            time_ratio(TIMES.at(slower, p=p), TIMES.at(faster, p=p)),
        )
        for p, ewainit, aewa, ambp4 in ((0.06, 3.7, 27.9, 41.3), (0.2, 20.1, 240.6, 405.6))
        for slower, faster, published in (
            ("aewa", "ewainit", aewa / ewainit),
            ("ambp4", "aewa", ambp4 / aewa),
        )
    ),
    Claim(
        "ewainit declines on large codes: its rate on planar:11 over planar:7 at p = 0.06",
        "Figure 11",
        Published.at_least(1),
        ratio(LARGE.at("ewainit", "planar:11", 0.06), LARGE.at("ewainit", "planar:7", 0.06)),
    ),
]

_PARALLEL = _peers(TORIC, ["bp4", "mbp4:schedule=parallel"])
PAPER = Paper(
    "chen2025",
    'Chen, Yi, Liang and Wang, "Improved Belief Propagation Decoding Algorithms for Surface Codes"',
    CLAIMS,
    [
        Figure("Figure 4: the planar code", [FLOOR]),
        Figure("Figure 5a: the toric code, parallel", [TORIC.at(0), _PARALLEL]),
        Figure("Figure 5b: the toric code, parallel", [TORIC.at(0), _PARALLEL], "iterations"),
        Figure(
            "Figure 6: the toric code, serial", [TORIC.at(1), _peers(TORIC, ["mbp4", "bp-ots"])]
        ),
        Figure("Figure 7: the planar code, serial", [PLANAR, _peers(PLANAR, [SERIAL, "mbp4"])]),
        Figure("Figure 8: the XZZX code, serial", [XZZX, _peers(XZZX, [SERIAL, "mbp4"])]),
        Figure("Figure 9: the XZZX code, biased noise", [BIASED, _peers(BIASED, ["bp4"])]),
        Figure("Figure 10a: bivariate bicycle codes", [BICYCLE]),
        Figure("Figure 10b: Chamon codes", [CHAMON]),
        Figure("Figure 11: larger planar codes", [LARGE]),
        Figure("Figure 12: run time", [TIMES], "us_per_shot"),
    ],
)
