import csv
import json
import math
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import firdiff
from firdiff import classical, compare

AWKWARD = "=1+1 <script>document.title='run'</script> $\\frac$"
PAIR = [classical.central(fs=100), replace(firdiff.design(9, fs=100, delay=0), name=AWKWARD)]


def test_figures_match_closed_forms():
    row = compare(PAIR, band=(5, 40)).rows[0]
    w = 0.1 * math.pi
    assert (row["length"], row["degree"], row["delay_samples"], row["delay_seconds"]) == (
        3,
        2,
        1,
        0.01,
    )
    assert row["noise_gain"] == pytest.approx(100 / math.sqrt(2))
    assert row["peak_gain"] == pytest.approx(100)
    assert row["passband_error"] == pytest.approx(1 - math.sin(w) / w)
    assert row["attenuation_db"] == pytest.approx(20 * math.log10(w / math.sin(0.8 * math.pi)))


@pytest.mark.parametrize("other", [firdiff.design(5, fs=101), firdiff.design(5, deriv=2, fs=100)])
def test_other_rates_and_orders_are_refused(other):
    with pytest.raises(ValueError, match="must match"):
        compare([*PAIR, other])


def test_tables_keep_their_numbers_and_names_stay_text(tmp_path):
    table = compare(PAIR)
    for name in ("t.csv", "t.json"):
        table.save(tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows[1]["name"] == "'" + AWKWARD
    assert float(rows[1]["noise_gain"]) == PAIR[1].noise_gain
    assert json.loads((tmp_path / "t.json").read_text())["designs"] == list(table.rows)
    assert "70.71" in str(table)
    assert "<script>" not in table._repr_html_()


@pytest.mark.parametrize(
    "kind", ["magnitude", "error", "group_delay", "taps", "step", "ramp", "tradeoff"]
)
def test_every_plot_draws_on_the_given_axes(kind):
    figure = Figure()
    ax = figure.subplots()
    assert compare([*PAIR, replace(PAIR[0], name="_hidden")]).plot(kind, ax=ax) is ax
    figure.draw_without_rendering()
    labels = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert labels[1:3] == [AWKWARD, "_hidden"]
    assert "(" in ax.get_xlabel()


def test_the_ramp_plot_settles_at_unit_slope():
    line = firdiff.response(PAIR[1]).plot("ramp", ax=Figure().subplots()).lines[0]
    assert line.get_ydata()[[0, 1, -1]] == pytest.approx(np.array([0, 0, 1]))


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_stands_alone_in_a_browser(tmp_path):
    compare(PAIR).save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "://" not in page
    probe = (
        "<script>onload = () => document.body.id = 'w' + document.images[0].naturalWidth</script>"
    )
    (tmp_path / "probed.html").write_text(page + probe)
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --dump-dom"
    flags += " --disable-component-update" + " --no-sandbox" * (os.geteuid() == 0)
    command = [
        "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path}/profile",
        f"{tmp_path}/probed.html",
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    assert '<body id="w1152">' in shown
    assert "<title>Differentiators compared</title>" in shown
