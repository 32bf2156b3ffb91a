"""What Kuo and Ouyang claim.

Iterations are allowed 20%. A threshold is allowed two points of p: the paper matches
bounded-distance curves by eye, on codes that it does not publish.
"""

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
_HARD = replace(_EASY, p=[0.392], shots=64, quick={"repeats": 3, "shots": 8})
ITERATIONS = [
    Claim(
        f"{decoder}: mean iterations on ghp:882 at p = {p}",
        "Table 2",
        Published.within(value, 0.2 * value),
        mean(run.at(decoder, p=p), "iterations"),
    )
    for decoder, values in TABLE_2.items()
    for value, (run, p) in zip(
        values, ((_EASY, 0.255), (_EASY, 0.328), (_HARD, 0.392)), strict=True
    )
]


def _waterfall(codes: list[str], decoder: str, around: float) -> Run:
    rates = [round(around * (1 + i / 25), 3) for i in range(-3, 2)]
    return Run(codes[:-1], [decoder], rates, 1600, 160, "erasure", full={"codes": codes})


_GD, _AMBP = "gd-flip", "ambp4:alpha=func"
# Each family's name, the form of its specs, and its lengths: the last is left to full effort.
# Then its BP decoder, and its thresholds under that and under maximum likelihood.
FAMILIES = (
    ("bicycle codes of rate 3/4", "bicycle:{},rate=0.75", (1200, 2400, 4800), _GD, 0.092, 0.125),
    ("bicycle codes of rate 1/2", "bicycle:{},rate=0.5", (800, 1600, 3200), _GD, 0.187, 0.25),
    ("bicycle codes of rate 1/4", "bicycle:{},rate=0.25", (800, 1600, 3200), _GD, 0.26, 0.375),
    ("lifted products of rate 0.118", "lp:{}", (1054, 2074, 6154), _AMBP, 0.368, 0.44),
    ("lifted products of rate 0.04", "lp:{}", (925, 1825, 3925), _AMBP, 0.405, 0.48),
)
WATERFALLS = {
    name: [
        (value, _waterfall([spec.format(n) for n in lengths], decoder, value))
        for decoder, value in ((bp, by_bp), ("gaussian", by_ml))
    ]
    for name, spec, lengths, bp, by_bp, by_ml in FAMILIES
}
_HALF = [0.35, 0.42, 0.46, 0.48, 0.5, 0.52, 0.54]
PLANES = {
    family: Run(
        [f"{family}:{d}" for d in sizes[:3]],
        ["ambp4", "gaussian"],
        _HALF,
        shots=4000,
        noise="erasure",
        full={"codes": [f"{family}:{d}" for d in sizes]},
    )
    for family, sizes in (("rotated-toric", (6, 8, 12, 16)), ("twisted-xzzx", (7, 9, 13, 17)))
}
THRESHOLDS = [
    *(
        Claim(
            f"{run.decoders[0]}: the threshold of {name}",
            "Figure 6" if "bicycle" in name else "Figure 7, and the text after it",
            Published.within(value, 0.02),
            threshold(run, "ebdd"),
        )
        for name, runs in WATERFALLS.items()
        for value, run in runs
    ),
    *(
        Claim(
            f"{decoder}: the threshold of {family} codes",
            "Figure 9",
            Published.within(0.5, 0.02),
            threshold(run.at(decoder)),
        )
        for family, run in PLANES.items()
        for decoder in run.decoders
    ),
]

ALPHAS = Run(
    ["ghp:882"],
    ["mbp2:alpha=1.2", "mbp2:alpha=1.0", "mbp2:alpha=0.8", "mbp2:alpha=0.6"],
    [0.3, 0.31, 0.32, 0.33, 0.34, 0.35, 0.36, 0.37],
    shots=16_000,
    max_errors=200,
    noise="erasure",
)
MIXED = Run(
    ["lp:1054"],
    ["mbp2:alpha=1.0", "ambp2:alpha=func", "ambp4:alpha=func"],
    [0.2, 0.24, 0.28, 0.32],
    shots=1600,
    max_errors=100,
    noise="erasure:depolarizing=0.01",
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
        )
        for i, (alpha, value) in enumerate(((1.2, 0.32), (1.0, 0.33), (0.8, 0.34)))
    ),
    *(
        Claim(
            f"under mixed noise ambp4 is ahead of {MIXED.decoders[i]}: their ratio at p = 0.28",
            "Figure 5",
            Published.at_most(1),
            ratio(MIXED.at(2, p=0.28), MIXED.at(i, p=0.28)),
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
            Figure(f"Figure {6 if 'bicycle' in name else 7}: {name}", [run for _, run in runs])
            for name, runs in WATERFALLS.items()
        ),
        *(Figure(f"Figure 9: {family} codes", [run]) for family, run in PLANES.items()),
        Figure("Figure 10: the choice of α", [ALPHAS]),
        Figure("Table 2", [_EASY, _HARD], "iterations"),
    ],
)
