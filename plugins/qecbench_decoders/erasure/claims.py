"""What Kuo and Ouyang claim.

Iterations are allowed 20%. A threshold is allowed two points of p: the paper matches
bounded-distance curves by eye, on codes that it does not publish.
"""

from collections.abc import Sequence
from dataclasses import replace

from qecbench.claims import (
    Claim,
    Figure,
    Paper,
    Published,
    Run,
    crossover,
    mean,
    ratio,
    stated,
    threshold,
)

_WEIGHT = (
    "The paper's row weights are in a supplement that we do not have. At ours, density evolution "
    "puts peeling at 0.233 for rate 1/4 and 0.157 for rate 1/2. Weight 16 gives 0.193 at rate 1/2."
)
_FLOOR = "Our stand-ins have light logical operators, so even gaussian has a high error floor."
_STUCK = (
    "A few stuck shots make this mean, and how soon they come free depends on the group-random "
    "schedule, which is defined in a supplement that we do not have."
)
_WEAKEST = (
    "The paper's weakest message, LLR_MIN, is in a supplement that we do not have. Ours is 0.01, "
    "at which a small α only does harm. In float64 at 1e-30 it helps, but our float32 messages "
    "cannot hold that."
)

TABLE_2 = {
    "ambp4": (3.28, 10.54, 4628.89),
    "ambp4:alpha=func": (3.28, 8.33, 90.27),
    "mbp4": (3.27, 6.14, 80.12),
    "gd-ambp2": (3.30, 11.98, 5330.62),
    "gd-ambp2:alpha=func": (3.30, 10.67, 94.75),
    "gd-mbp2": (3.30, 6.80, 83.55),
    "gd-flip": (2.99, 5.18, 51.51),
}
_EASY = Run(["ghp:882"], list(TABLE_2), [0.255, 0.328], 1024, noise="erasure", repeats=8)
_HARD = replace(_EASY, p=[0.392], shots=64, quick={"repeats": 2, "shots": 6})
ITERATIONS = [
    Claim(
        f"{decoder}: mean iterations on ghp:882 at p = {p}",
        "Table 2",
        Published.within(value, 0.2 * value),
        mean(run.at(decoder, p=p), "iterations"),
        _STUCK if "ambp" in decoder else None,
    )
    for decoder, values in TABLE_2.items()
    for value, (run, p) in zip(
        values, ((_EASY, 0.255), (_EASY, 0.328), (_HARD, 0.392)), strict=True
    )
]


def _waterfall(spec: str, lengths: Sequence[int], decoder: str, rates: list[float]) -> Run:
    """The longest code is left to full effort. A shot that ambp4 fails costs 9,100 iterations."""
    codes = [spec.format(n) for n in lengths]
    run = Run(codes[:-1], [decoder], rates, 3200, 320, "erasure", full={"codes": codes})
    if decoder != "ambp4":
        return run
    return replace(run, shots=512, max_errors=60, quick={"codes": codes[:1], "shots": 24})


def _radius(
    family: tuple[str, str, Sequence[int]],
    decoder: str,
    value: float,
    rates: list[float],
    cause: str | None = None,
) -> tuple[str, Run, Claim]:
    """The title of its figure, its run, and the claim on its threshold."""
    name, spec, lengths = family
    run, source = _waterfall(spec, lengths, decoder, rates), 6 if "bicycle" in name else 7
    text, published = f"{decoder}: the threshold of {name}", Published.within(value, 0.02)
    claim = Claim(text, f"Figure {source} and its text", published, threshold(run, "ebdd"), cause)
    return f"Figure {source}: {name}", run, claim


_HIGH = ("bicycle codes of rate 3/4", "bicycle:{},rate=0.75", (1200, 2400, 4800))
_MIDDLE = ("bicycle codes of rate 1/2", "bicycle:{},rate=0.5", (800, 1600, 3200))
_LOW = ("bicycle codes of rate 1/4", "bicycle:{},rate=0.25", (800, 1600, 3200))
_LIGHT = ("bicycle codes of rate 1/4 and weight 12", "bicycle:{},weight=12", (800, 1600, 3200))
_LP = ("lifted products of rate 0.118", "lp:{}", (1054, 2074, 6154))
_LOW_LP = ("lifted products of rate 0.04", "lp:{}", (925, 1825, 3925))
RADII = (
    _radius(_HIGH, "gd-flip", 0.092, [0.075, 0.08, 0.085, 0.09, 0.095]),
    _radius(_HIGH, "gaussian", 0.125, [0.105, 0.11, 0.115, 0.12, 0.125]),
    _radius(_MIDDLE, "gd-flip", 0.187, [0.12, 0.13, 0.14, 0.15, 0.16, 0.18], _WEIGHT),
    _radius(_MIDDLE, "gaussian", 0.25, [0.22, 0.23, 0.24, 0.25, 0.26]),
    _radius(_LOW, "gd-flip", 0.26, [0.2, 0.21, 0.22, 0.23, 0.24, 0.26], _WEIGHT),
    _radius(_LOW, "gaussian", 0.375, [0.33, 0.345, 0.36, 0.375, 0.39]),
    _radius(_LIGHT, "gd-flip", 0.285, [0.24, 0.25, 0.26, 0.27, 0.28]),
    _radius(_LP, "ambp4", 0.368, [0.32, 0.335, 0.35]),
    _radius(_LP, "gaussian", 0.44, [0.39, 0.405, 0.42, 0.435, 0.45]),
    _radius(_LOW_LP, "ambp4", 0.405, [0.36, 0.375, 0.39], _FLOOR),
    _radius(_LOW_LP, "gaussian", 0.48, [0.42, 0.44, 0.46, 0.48, 0.5], _FLOOR),
)
_HALF = [0.35, 0.44, 0.47, 0.5, 0.53, 0.56]
PLANES = {
    (family, decoder): Run(
        [f"{family}:{d}" for d in sizes[:3]],
        [decoder],
        _HALF,
        shots=shots,
        noise="erasure",
        full={"codes": [f"{family}:{d}" for d in sizes]},
    )
    for family, sizes in (("rotated-toric", (6, 8, 12, 16)), ("twisted-xzzx", (7, 9, 13, 17)))
    for decoder, shots in (("ambp4", 2000), ("gaussian", 40_000))
}
THRESHOLDS = [
    *(claim for _, _, claim in RADII),
    *(
        Claim(
            f"{decoder}: the threshold of {family} codes",
            "Figure 9",
            Published.within(0.5, 0.02),
            threshold(run),
        )
        for (family, decoder), run in PLANES.items()
    ),
]

ALPHAS = Run(
    ["ghp:882"],
    ["mbp2:alpha=1.2", "mbp2:alpha=1.0", "mbp2:alpha=0.8", "mbp2:alpha=0.6"],
    [0.28, 0.3, 0.31, 0.32, 0.33, 0.34, 0.35, 0.37],
    shots=16_000,
    max_errors=200,
    noise="erasure",
)
MIXED = Run(
    ["lp:1054"],
    ["mbp2:alpha=1.0", "ambp2:alpha=func", "ambp4:alpha=func"],
    [0.2, 0.24, 0.28, 0.32],
    shots=1024,
    max_errors=100,
    noise="erasure:depolarizing=0.01",
    quick={"shots": 24},
)
DELETIONS = [
    Run(["rotated-toric:4"], ["gaussian"], [0.01, 0.03, 0.1, 0.2, 0.385], 1, noise=noise)
    for noise in ("deletion:block=4,corrects=1", "deletion:block=7,corrects=2")
]

CLAIMS = [
    *ITERATIONS,
    *THRESHOLDS,
    *(
        Claim(
            f"mbp2 with α = {alpha} has its transition, past which a smaller α is better",
            "Figure 10",
            Published.within(value, 0.02),
            crossover(ALPHAS.at(i), ALPHAS.at(i + 1)),
            _WEAKEST,
        )
        for i, (alpha, value) in enumerate(((1.2, 0.32), (1.0, 0.33), (0.8, 0.34)))
    ),
    *(
        Claim(
            f"under mixed noise ambp4 is ahead of {MIXED.decoders[i]}: their ratio at p = 0.32",
            "Figure 5",
            Published.at_most(1),
            ratio(MIXED.at(2, p=0.32), MIXED.at(i, p=0.32)),
        )
        for i in (0, 1)
    ),
    Claim(
        "blocks of 4 turn deletions at 0.385 into erasures at this rate",
        "Figure 4",
        Published.within(0.5, 0.005),
        stated(DELETIONS[0].at(p=0.385), "erasure_rate"),
    ),
    Claim(
        "blocks of 7 turn deletions at 0.01 into erasures at this rate",
        "Figure 4",
        Published.at_most(1e-4),
        stated(DELETIONS[1].at(p=0.01), "erasure_rate"),
    ),
]

PAPER = Paper(
    "kuo2026",
    'Kuo and Ouyang, "Degenerate quantum erasure decoding"',
    CLAIMS,
    [
        Figure("Figure 4: deletions at rate p", DELETIONS, "erasure_rate", "rate of erasures"),
        Figure("Figure 5: with depolarizing noise at 0.01", [MIXED]),
        *(
            Figure(title, [run for each, run, _ in RADII if each == title])
            for title in dict.fromkeys(title for title, _, _ in RADII)
        ),
        *(
            Figure(
                f"Figure 9: {family} codes", [PLANES[family, "ambp4"], PLANES[family, "gaussian"]]
            )
            for family in ("rotated-toric", "twisted-xzzx")
        ),
        Figure("Figure 10: the choice of α", [ALPHAS]),
        Figure("Table 2", [_EASY, _HARD], "iterations"),
    ],
)
