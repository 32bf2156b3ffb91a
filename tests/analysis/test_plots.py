import pytest

from qecbench.display.plot import draw
from qecbench.display.text import interval
from qecbench.display.tradeoff import pareto_front
from simulated import row


def test_a_sweep_is_drawn_against_its_parameter():
    errors = {(0.7, "a"): 10, (0.5, "a"): 30, (0.7, "b"): 5, (0.5, "b"): 40}
    rows = [
        row(f"bp:alpha={alpha},way={way}", count, parameters={"alpha": alpha, "way": way})
        for (alpha, way), count in errors.items()
    ]
    (axes,) = (axes for axes in draw(rows).axes if axes.get_xlabel() == "alpha")
    assert [(line.get_label(), line.get_xydata().tolist()) for line in axes.lines] == [
        ("p = 0.1, way=a", [[0.5, 0.03], [0.7, 0.01]]),
        ("p = 0.1, way=b", [[0.5, 0.04], [0.7, 0.005]]),
    ]


def test_no_failure_is_on_the_front_only_with_enough_shots():
    fast, few, many = row("a", 2, us_per_shot=1), row("b", 0, 64, us_per_shot=2), row("c", 0)
    assert pareto_front([many, few, fast]) == [fast, many]


def test_the_front_s_legend_covers_no_mark():
    figure = draw([row(f"decoder {i}", 500 // i, us_per_shot=i) for i in range(1, 15)])
    figure.draw_without_rendering()
    (axes,) = (axes for axes in figure.axes if "time" in axes.get_xlabel())
    lowest = axes.transData.transform((1, axes.dataLim.ymin))[1]
    assert axes.get_legend().get_window_extent().ymax < lowest


@pytest.mark.parametrize("errors", [(100, 101), (24, 90), (1, 900)])
def test_a_logarithmic_axis_has_ticks_to_read_it_by(errors):
    axes = draw([row(str(count), 1000 * count, 10**6) for count in errors]).axes[0]
    low, high = axes.get_xlim()
    assert 3 <= sum(low <= tick <= high for tick in axes.get_xticks()) <= 7


def test_the_ends_of_a_narrow_interval_read_differently():
    assert interval(4.781e-7, 4.784e-7) == "4.781e-7 – 4.784e-7"
    assert interval(0.12341, 0.12344) == "0.12341 – 0.12344"
    assert interval(4.1e-7, 4.8e-7) == "4.1e-7 – 4.8e-7"
