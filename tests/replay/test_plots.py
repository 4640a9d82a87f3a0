import matplotlib

from replay.plots import figure_bytes, save_figure, styled_figure


def drawn():
    with styled_figure(3, 2) as figure:
        figure.subplots().plot([1, 3, 2])
        return figure_bytes(figure, "svg")


def test_a_figure_is_reproducible_and_leaves_no_style_behind():
    before = matplotlib.rcParams["axes.grid"]
    assert drawn() == drawn()
    assert matplotlib.rcParams["axes.grid"] == before


def test_the_suffix_chooses_the_format(tmp_path):
    with styled_figure(3, 2) as figure:
        save_figure(figure, tmp_path / "plot.PNG")
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"\x89PNG"]
