"""The plots, the page, and the page in a real browser."""

import base64
import html
import os
import re
import shutil
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import norta_fit as nf
from norta_fit.diagnostics.report import page as report_page
from norta_fit.diagnostics.report.content import Footnote, Link, Section, Stacked
from norta_fit.diagnostics.report.pictures import picture
from norta_fit.diagnostics.report.tables import table_of

pytestmark = pytest.mark.filterwarnings("error")

MARKUP, MATH, TITLE = '<img src="x.png"><b>', r"$\frac$ & $5", "</title><i>Calls & co"
QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A report with a finding, on labels that look like markup and mathematics."""
    rng = np.random.default_rng(0)
    busy = rng.gamma(2, size=120)
    data = pd.DataFrame({MARKUP: rng.poisson(9 * busy), MATH: rng.poisson(5, 120)})
    data["電話\x1b[31m"] = np.where(busy > 2, MATH, "<u>")
    path = tmp_path_factory.mktemp("report") / "report.html"
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(dict.items(mpl.rcParams))
        diagnosis = nf.report(nf.Norta("poisson").fit(data), data, path, title=TITLE)
        assert dict(dict.items(mpl.rcParams)) == before
    return diagnosis, path


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    marginals = {"calls": [stats.poisson(mean) for mean in (2, 9, 5)]}
    model, path = nf.Varta.from_marginals(marginals, [1, 0.5]), tmp_path_factory.mktemp("series")
    return nf.report(model, model.sample(150, 0), path / "report.html"), path / "report.html"


def axes():
    return Figure().add_subplot()


@pytest.mark.slow
def test_the_page_begins_with_the_verdict_and_what_to_do(written):
    diagnosis, path = written
    page = path.read_text(encoding="utf-8")
    assert not diagnosis.passed
    assert page.index(diagnosis.verdict) < page.index("What to do") < page.index("<table")
    assert not re.search(r"<script|<[biu]><|https?://|\x1b| at 0x|\bnan\b(?=[ <])", page)


def test_labels_stay_text_in_pictures_the_notebook_and_the_terminal(written):
    diagnosis, path = written
    pictures = re.findall(r'base64,([^"]+)"', path.read_text(encoding="utf-8"))
    texts = {
        element.text
        for picture in pictures
        for element in ElementTree.fromstring(base64.b64decode(picture)).findall(".//{*}text")
    }
    assert {MARKUP, MATH, "<u>", r"電話\x1b[31m"} <= texts
    assert "<img" not in diagnosis._repr_html_()
    assert "&lt;img" in diagnosis._repr_html_()
    assert MARKUP in str(diagnosis)


@pytest.mark.slow
def test_a_series_has_its_own_sections(series):
    page = series[1].read_text(encoding="utf-8")
    titles = set(re.findall(r'alt="([^"]+)"', page))
    assert {"calls and its past", "Cycle total", "calls by phase"} <= titles
    assert set(re.findall(r'href="#(\w+)"', page)) <= set(re.findall(r'id="(\w+)"', page))


def test_a_new_section_is_plain_data_and_none_of_it_is_markup(series, tmp_path, monkeypatch):
    from markupsafe import Markup

    text = MARKUP + "{{ 7 * 7 }}\x1b"

    def plot(ax):
        ax.set_title(text[:-1], loc="left")
        return ax

    def section(diagnosis):
        frame = pd.DataFrame({text: [text, Markup(text), Stacked(text, [text]), Link(text, text)]})
        return Section(text, text, text, [picture(plot)], [table_of(frame), Footnote(text)])

    monkeypatch.setattr(report_page, "SECTIONS", [section, lambda diagnosis: None])
    monkeypatch.setattr(report_page, "diagnose", lambda *args, **options: series[0])
    nf.report(None, None, tmp_path / "page.html", title=Markup(text))
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("&lt;img src=&#34;x.png&#34;&gt;&lt;b&gt;{{ 7 * 7 }}") == 14
    assert page.count("<section") == page.count("<img") == 1
    assert "\x1b" not in page


def test_a_notebook_needs_no_extra(written, monkeypatch):
    for package in ("jinja2", "markupsafe", "matplotlib"):
        monkeypatch.setitem(sys.modules, package, None)
    diagnosis = written[0]
    assert diagnosis.verdict in diagnosis._repr_html_()
    assert html.escape(diagnosis.findings["problem"][0], quote=False) in diagnosis._repr_html_()
    assert "&lt;img" in diagnosis._evidence.model.summary()._repr_html_()


@pytest.mark.parametrize("package", ["matplotlib", "jinja2"])
def test_a_failure_leaves_the_old_file_whole(tmp_path, monkeypatch, package):
    path, model = tmp_path / "report.html", nf.Norta.from_marginals({"a": stats.norm()}, 1)
    path.write_text("old")
    with pytest.raises(nf.InputError, match="lack"):
        nf.report(model, pd.DataFrame({"b": [1.0, 2.0]}), path)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(nf.MissingExtraError, match="plot"):
        nf.report(model, pd.DataFrame({"a": [1.0, 2.0]}), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_histogram_shows_the_data_and_the_marginal(written):
    diagnosis, ax = written[0], axes()
    assert nf.plots.column(diagnosis, MATH, ax=ax) is ax
    ax.figure.draw_without_rendering()
    mean = diagnosis.columns.set_index("column")["data_mean"][MATH]
    values, shares = ax.lines[0].get_data()
    np.testing.assert_allclose(shares, stats.poisson.pmf(values, mean))
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(1)


def test_plots_draw_the_tables_figures(written, series):
    diagnosis = written[0]
    matrix = nf.plots.correlations(diagnosis, "latent", ax=axes()).images[0].get_array()
    assert set(matrix[np.triu_indices(3, 1)]) == set(diagnosis.pairs["latent"])
    drawn = nf.plots.lags(series[0], ax=axes()).get_legend_handles_labels()
    points = dict(zip(drawn[1], drawn[0], strict=True))["data"].get_ydata()
    np.testing.assert_array_equal(points, series[0].lags.sort_values("lag")["data"])


def test_a_plot_makes_its_own_figure(series):
    from matplotlib import pyplot

    ax = nf.plots.splits(series[0])
    assert ax.figure.number in pyplot.get_fignums()
    pyplot.close(ax.figure)


def test_a_plot_says_why_it_cannot_be_drawn(written):
    diagnosis = written[0]
    with pytest.raises(nf.InputError, match="needs a series"):
        nf.plots.lags(diagnosis)
    with pytest.raises(nf.InputError, match="not a column"):
        nf.plots.column(diagnosis, "nothing")
    with pytest.raises(nf.InputError, match="at most the model's order, 0; got 1"):
        nf.plots.correlations(diagnosis, lag=1)
    with pytest.raises(nf.InputTypeError, match=r"result of nf\.diagnose"):
        nf.plots.totals(nf.Norta())


def test_a_browser_shows_the_page_without_errors_or_requests(written):
    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("needs Chromium on PATH")
    from playwright.sync_api import sync_playwright

    address, outside, errors = written[1].as_uri(), [], []

    def only_the_page(route):
        if route.request.url == address:
            route.continue_()
        else:
            outside.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)
        page = browser.new_page()
        page.route("**/*", only_the_page)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(address)
        assert page.title() == page.inner_text("h1") == TITLE
        assert MARKUP in page.inner_text(".finding")
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 10
        assert min(widths) > 0
        for width in (1280, 400):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()
    assert (outside, errors) == ([], [])
