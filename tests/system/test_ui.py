"""MLflow's UI and the HTML report, in a real browser."""

import os
import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

import spsim

from helpers import LABELS
from logged import latest
from machine import free_port

SWEEP = {
    "name": "it's <odd> ρ",
    "system": {"cells": 1, "users": 2, "uplink_symbols": 16, "placement": "ring", "antennas": 8},
    "grid": {"snr_db": [-2.5, 0.25, 7]},
    "methods": [
        {"method": m, "label": label}
        for m, label in zip(("tp-ls", "sp-ls", "sp-iterative"), LABELS, strict=True)
    ],
    "samples": {"blocks": 200},
    "dashboard": {"panels": [{"metric": "sinr_db"}, {"metric": "ber"}]},
}
PARTITIONS = {
    "system": {"users": 2, "uplink_symbols": 20},
    "methods": [
        {"method": "hybrid", "partition": name, "label": name}
        for name in ("greedy", "all-tp", "max-rate", "random")
    ],
    "samples": {"drops": 10, "blocks": 2},
    "baseline": "greedy",
    "dashboard": {"panels": [{"kind": "differences", "metric": "sum_rate"}]},
}
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
CHARTS = """() => [...document.querySelectorAll('.js-plotly-plot')].map(plot => ({
    scale: plot.layout.yaxis.type, box: plot.getBoundingClientRect().toJSON(),
    bars: plot.data.filter(each => each.type == 'bar').flatMap(each => each.x),
    colours: plot.data.filter(c => c.mode == 'lines+markers' && c.x.length)
        .map(c => c.marker.color),
    curves: plot.data.filter(curve => curve.mode == 'lines+markers').map(c => [c.x, c.y])}))"""


@pytest.fixture
def page():
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "no Chromium on the PATH, so the UI was not tested"
        )
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser, args=QUIET).new_page(
            viewport={"width": 1440, "height": 900}
        )
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        requests, dialogs = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: dialogs.append(dialog.message))
        yield page
    assert not [
        url for url in requests if not re.match(r"http://127\.0\.0\.1:|data:|blob:|file:", url)
    ]
    assert not dialogs


def charts(page, ready):
    page.wait_for_function(f"() => ({CHARTS})().some(chart => {ready})")
    return page.evaluate(CHARTS)


@pytest.mark.slow
def test_mlflow_opens_on_the_answer_after_a_deleted_experiment_and_a_move(page, machine):
    machine.run("launch", machine.write("s.json", SWEEP))
    client, runs = machine.runs()
    client.delete_experiment(runs[0].info.experiment_id)
    machine.run("launch", "s.json", "--set", "seed=2")  # a launch that the view must leave out
    other = latest(machine.store)
    printed = machine.run("launch", "s.json", "--out", "t.parquet").out
    launch, table = latest(machine.store), machine.table()
    ranked = machine.run("launch", machine.write("p.json", PARTITIONS)).out
    ranking = spsim.load(store=machine.store).compare(metric="sum_rate")
    moved = machine.store.rename(machine.work / "100% moved #1?")

    port = free_port()
    ui = machine.start("ui", launch, other, "--store", moved, "--port", port)
    both = ui.until(lambda: re.search(r"(http\S+)\n", ui.out), "the link")[1]
    ui.look_at_sockets()
    assert ui.listening == {"127.0.0.1"}

    def follow(text):
        page.goto("about:blank")
        page.goto(re.search(r"http\S+", text)[0].replace(":5000/", f":{port}/"))

    page.goto(f"http://127.0.0.1:{port}")
    page.get_by_role("link", name=SWEEP["name"]).first.click()
    expect(page.get_by_role("link", name=f"summary {launch}")).to_be_visible()

    follow(printed)
    first = charts(page, "chart.colours.length == 3")[0]
    assert first["box"]["width"] > 750 and first["box"]["bottom"] < 900
    assert first["scale"] == "linear"
    expect(page.get_by_text(f"SINR (dB): {launch}")).to_be_visible()
    expect(page.get_by_text(f"summary {launch}")).to_have_count(0)  # as in a legend
    page.get_by_text("ber", exact=True).scroll_into_view_if_needed()
    found = charts(page, "chart.scale == 'log' && chart.colours.length == 3")
    for chart, metric in zip((first, found[-1]), ("sinr_db", "ber"), strict=True):
        curves = table[table.metric == metric].groupby("method")
        expected = [[SWEEP["grid"]["snr_db"], each.value.tolist()] for _, each in curves]
        assert sorted(xy for xy in chart["curves"] if xy[0]) == sorted(expected)
    for label in LABELS:
        expect(page.get_by_role("link", name=f"{label} | seed=1")).to_be_visible()

    page.get_by_text("Figures with 95% intervals").click()
    page.wait_for_function(
        """() => [...document.images].some(image => image.naturalWidth == 1050
            && image.width > 300 && image.getBoundingClientRect().bottom < 900)"""
    )

    page.get_by_role("button", name=launch).first.click()
    page.get_by_text(f"Summary of {launch}").click()
    page.get_by_role("link", name=f"summary {launch}").first.click()
    page.get_by_text("Show more").click()
    answer = repr(spsim.load(launch, store=moved)).splitlines()[1]
    assert "has the best sinr_db" in answer
    expect(page.get_by_text(answer)).to_be_visible()
    expect(page.get_by_role("cell", name=LABELS[2]).first).to_be_visible()
    page.goto(f"{page.url.partition('?')[0]}/artifacts/report.html")
    report = page.frame_locator("iframe")
    expect(report.locator("h1")).to_have_text(SWEEP["name"])
    expect(report.locator("img")).to_have_count(2)

    follow(both)
    assert len(set(charts(page, "chart.colours.length == 6")[0]["colours"])) == 6
    for seed in (1, 2):
        expect(page.get_by_role("link", name=f"{LABELS[0]} | seed={seed}")).to_be_visible()

    follow(ranked)
    bars = [x for x in charts(page, "chart.bars.length")[0]["bars"] if x is not None]
    assert bars == pytest.approx(sorted(ranking.difference))  # from the bottom up
    ui.popen.send_signal(signal.SIGTERM)
    ui.finish(130)
    alone = machine.start("ui", launch, "--store", moved, "--port", port := free_port())
    link = alone.until(lambda: re.search(r"(http\S+)\n", alone.out), "the link")[1]
    assert link.replace(f":{port}/", ":5000/") in printed
    alone.popen.send_signal(signal.SIGTERM)
    alone.finish(130)

    page.context.set_offline(True)
    page.goto((moved / "launches" / launch / "report/report.html").as_uri())
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1050, 1050]
    expect(page.get_by_role("cell", name=LABELS[2]).first).to_be_visible()
    chart = page.locator(".js-plotly-plot").first
    chart.locator(".scatterlayer .point").first.hover(force=True)
    expect(chart.locator(".hovertext").first).to_be_visible()
    chart.locator(".legendtoggle").first.click()
    page.wait_for_function(
        "() => document.querySelector('.js-plotly-plot').data.some(c => c.visible == 'legendonly')"
    )
    chart.locator(".traces", has_text="theory").locator(".legendtoggle").click()
    page.wait_for_function(
        """() => document.querySelector('.js-plotly-plot').data
            .filter(c => c.name?.endsWith(': theory') && c.opacity === 0).length == 3"""
    )
    chart.locator("[data-title='Zoom in']").click()
    page.wait_for_function(
        "() => !document.querySelector('.js-plotly-plot').layout.xaxis.autorange"
    )
