"""Every page in a real browser. Each fails if its page logs a problem or asks for anything."""

from reports.browser import opened, table, traces
from reports.small_firm import (
    FORMULA,
    HEADLINE,
    IMAGE,
    LAST,
    MARKUP,
    NOTICE,
    SCRIPT,
    report,
    stored,
    var_by_book,
    whole,
)


def test_every_chart_is_drawn_and_shows_values_on_hover(daily, backtest):
    marks = ".barlayer .point, .scatterlayer .js-line, .scatterlayer .point, .heatmaplayer image"
    for page, count in ((daily, 6), (backtest, 3)):
        charts = page.locator(".chart").all()
        assert len(charts) == count
        assert all(chart.locator(marks).count() for chart in charts)
    daily.locator("#history").hover()
    daily.locator("#history .hoverlayer").get_by_text("parametric").wait_for()


def test_users_names_stay_text(daily, backtest):
    assert {FORMULA, SCRIPT} <= {row["Book"] for row in table(daily, "tree")}
    assert table(daily, "stresses")[0]["Scenario"] == MARKUP
    assert table(daily, "credit")[0]["Counterparty"] == IMAGE
    assert {FORMULA, SCRIPT} <= set(backtest.locator("#book option").all_text_contents())
    for page in (daily, backtest):
        assert page.locator(".notice").text_content() == NOTICE


def test_the_first_screen_answers_without_scripts(browser, small_firm):
    with opened(browser, report(small_firm, "daily-risk"), scripts=False) as page:
        first, *_, answer = page.locator(".message").all()
        assert first.inner_text().startswith(f"Limit breached: {SCRIPT}.")
        assert f"VaR is EUR {whole(var_by_book(small_firm, LAST)['firm'])}" in answer.inner_text()
        assert "Today's loss was greater" in answer.inner_text()
        assert page.locator(".tiles").bounding_box()["y"] < 600
        assert not page.locator("#history").is_visible()
    query = (
        f"select count(*), sum(exceeded::int) from exceedances where book = 'firm' and {HEADLINE}"
    )
    ((days, exceeded),) = stored(small_firm, query)
    with opened(browser, report(small_firm, "backtest"), scripts=False) as page:
        assert f"on {exceeded} of {days} days" in page.locator(".message").first.inner_text()
        assert table(page, "books")[0]["Exceeded"] == str(exceeded)


def test_the_index_links_every_file(browser, small_firm):
    with opened(browser, small_firm.reports / "index.html") as page:
        links = page.locator("a").evaluate_all("links => links.map(link => link.href)")
        assert page.locator(".notice").text_content() == NOTICE
        assert whole(var_by_book(small_firm, LAST)["firm"]) in page.locator("tbody").inner_text()
    assert sorted(links) == sorted(path.as_uri() for path in small_firm.reports.glob("*/*"))
    assert len(links) == 4


def test_the_credit_page_draws_the_profile(browser, small_firm, cli, tmp_path):
    file = tmp_path / "credit.html"
    rows = cli("credit", "--project", small_firm.folder, "--chart", file, "--format", "json").rows
    with opened(browser, file) as page:
        assert page.locator("h3").text_content() == IMAGE
        assert max(traces(page, "credit-0")["Maximum"]["y"]) == rows[0]["peak"]
