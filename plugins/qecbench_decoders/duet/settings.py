"""duet's settings, which follow from the kind of problem and from `effort`."""

import numpy as np
from scipy import sparse

from qecbench import Problem
from qecbench_decoders.bp._types import F32
from qecbench_decoders.bp.batch import aligned_rows
from qecbench_decoders.duet.confidence import SHORT_LOGICAL, Logical
from qecbench_decoders.duet.ensemble import Settings
from qecbench_decoders.duet.layout import MEMBERS, Graph, Leg
from qecbench_decoders.duet.propagation import DRAWS

VERY_LONG = 128  # rounds
MODERATE_LOGICAL = 10  # columns. So few can have a light solution on either side
LONG_LOGICAL = 16  # with so many, BP does not converge to a wrong class
LARGE_CODE = 512  # checks
NEVER = 1000  # more iterations than a leg has


def settings_for(problem: Problem, graph: Graph, logical: Logical, effort: int) -> Settings:
    settings = _usual(graph, logical, effort)
    is_moderate = SHORT_LOGICAL < logical.length <= MODERATE_LOGICAL
    if is_moderate and not logical.is_graph and logical.observables == 1:
        settings = _for_colour_code(settings)
    if len(graph.detectors) < LARGE_CODE or logical.is_graph:
        return settings
    if _is_expander(problem):
        return _for_expander(settings, logical, effort)
    if logical.length > MODERATE_LOGICAL and logical.observables > 2:
        settings = _for_ldpc_circuit(settings, graph)
        if problem.erasure_rates is None:  # erasures leave ties, which no search can break
            return _with_longer_search(settings, effort)
    return settings


def _usual(graph: Graph, logical: Logical, effort: int) -> Settings:
    scale = max(effort, 1)
    # Asking for more members than there are sends every shot to the pool. A very long memory must
    # be narrowed instead, as the pool's time grows faster than its length.
    agreement = min(6 * scale, MEMBERS) if graph.rounds > VERY_LONG else 6 * scale
    # A half that flips no observable only informs the other, so it opens with fewer columns.
    both_decide = graph.deciding_checks == len(graph.detectors)
    # Where columns have over two checks, BP can lock into the wrong one of two light solutions, and
    # OSD overrates a rival's weight. So a shot needs more columns and members, and a wider gap.
    is_wary = not logical.is_graph and logical.length <= MODERATE_LOGICAL
    # A quick leg is to converge. Thorough ones, for the few shots that are left, are to explore.
    quick = Leg(
        iterations=10,
        gammas=draws(0, -0.2, 0.42),
        noise=draws(1, -0.6, 0.6),
        background=np.float32(1),
        decay=np.float32(0.15),
        least=np.float32(1e-4),
        hot=np.float32(0),
        activate=np.float32(8 if is_wary else 6),
        opening=np.array([6, 6 if both_decide else 3], np.float32),
        drop=np.float32(9.5),
        agreement=max(agreement, MEMBERS) if is_wary else agreement,
        patience=NEVER,
        cluster_limit=40,
        growth=1.0,
        extra=10,
        doubtful=8.0 if logical.is_graph else 7.0,
        search=150 if logical.length <= SHORT_LOGICAL else 0,
        close_gap=(10.0 if is_wary else 3.0) if effort else -np.inf,
        gap=40.0 if is_wary else 10.0,
    )
    thorough = quick._replace(
        gammas=draws(2, -0.3, 0.5),
        noise=draws(3, -1.9, 1.9),
        background=np.float32(0.3),
        activate=np.float32(8),
        opening=np.full(2, 8, np.float32),
        drop=np.float32(12),
        iterations=5,
        agreement=MEMBERS + 1,
        cluster_limit=len(graph.labels),
        growth=2.5,
        extra=70,
        doubtful=12.0,
        gap=8.0,
    )
    return Settings(
        quick=quick,
        retry=quick,
        thorough=thorough,
        quick_legs=3,
        spare_members=2,
        ballots=max(30 * effort, 1),
        min_iterations=2,
        votes=max(6 * scale, MEMBERS if is_wary else 0),
        hard_votes=20 * scale,
        large_cluster=int(np.clip(graph.deciding_checks // 30, 8, 30)),
        plural_votes=28 * scale,
        most_votes=28 * scale,
        close=10.0,
        reach=5.0,
        has_classes=bool(graph.labels.any()),
    )


def _for_colour_code(settings: Settings) -> Settings:
    """OSD can overrate a rival's weight for several ballots, so a narrow gap needs more of them."""
    votes = 2 * settings.most_votes
    thorough = settings.thorough._replace(gap=16.0)
    return settings._replace(thorough=thorough, plural_votes=votes, most_votes=votes)


def _for_expander(settings: Settings, logical: Logical, effort: int) -> Settings:
    """A stuck shot needs more BP, on every column, and one member is then enough."""
    quick, scale = settings.quick, max(effort, 1)
    thorough = settings.thorough._replace(
        iterations=40, hot=np.float32(np.inf), gammas=quick.gammas, noise=quick.noise
    )
    retry = thorough._replace(
        agreement=quick.agreement, patience=scale, cluster_limit=20, doubtful=quick.doubtful
    )
    settings = settings._replace(
        retry=retry, thorough=thorough, quick_legs=8, ballots=max(3 * effort, 1)
    )
    if logical.length < LONG_LOGICAL:
        return settings
    # A weak memory converges soonest, and the retries' stronger one gets out of trapping sets.
    gammas = draws(0, -0.1, 0.3)
    return settings._replace(
        quick=quick._replace(iterations=25, gammas=gammas, patience=scale, cluster_limit=20),
        quick_legs=8 * effort if effort else 3,
        ballots=scale,
    )


def _for_ldpc_circuit(settings: Settings, graph: Graph) -> Settings:
    """A check has dozens of columns, so it brings in few. OSD costs far more than more BP.

    Some background stays. With none, BP can lock into the heavier side of a logical error.
    """
    both_decide, thorough = graph.deciding_checks == len(graph.detectors), settings.thorough
    usual = settings.quick._replace(cluster_limit=20, least=np.float32(0.01), patience=8)
    quick = usual._replace(
        iterations=20,
        opening=np.array([2.5, 2.5 if both_decide else 1.5], np.float32),
        hot=np.float32(-1.5),
        growth=0.0,
        extra=0,
    )
    retry = usual._replace(
        iterations=30,
        agreement=max(quick.agreement, MEMBERS - 1),  # a long run of BP can lead most astray
        opening=thorough.opening,
        activate=thorough.activate,
        drop=thorough.drop,
    )
    return settings._replace(quick=quick, retry=retry)


def _with_longer_search(settings: Settings, effort: int) -> Settings:
    """OSD leads most members of a hard shot astray, so a majority is rare, and a gap says more."""
    return settings._replace(
        ballots=max(80 * effort, 1),
        plural_votes=settings.hard_votes,
        most_votes=2 * settings.most_votes,
    )


def _is_expander(problem: Problem) -> bool:
    """Whether it is like an LDPC code with perfect checks, which has few short cycles.

    In a large one BP seldom converges to a wrong class, and OSD's clusters take in the whole graph.
    """
    matrix = problem.halves.detector_matrix.astype(np.int32)
    if matrix.nnz < 3 * matrix.shape[1] or problem.erasure_rates is not None:
        return False
    shared_columns = sparse.triu(matrix @ matrix.T, 1).data
    return bool(10 * (shared_columns > 1).sum() < len(shared_columns))


def draws(seed: int, low: float, high: float) -> F32:
    """[DRAWS, MEMBERS], uniform. In each row the members cover the range between them."""
    random = np.random.default_rng(seed)
    ranks = np.argsort(random.random((DRAWS, MEMBERS)), axis=1)
    rows = aligned_rows(DRAWS, MEMBERS, np.float32)
    rows[:] = low + (high - low) * (ranks + random.random(ranks.shape)) / MEMBERS
    return rows
