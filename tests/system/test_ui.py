"""MLflow's UI and the HTML report, in a real browser."""

import os
import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from helpers import LABELS
from machine import free_port

SWEEP = {
    "name": "it's <odd> ρ",
    "system": {"cells": 1, "users": 2, "uplink_symbols": 16, "placement": "ring", "antennas": 8},
    "grid": {"snr_db": [-2.5, 0.25, 7]},
    "methods": [
        {"method": m, "label": label}
        for m, label in zip(("tp-ls", "sp-ls", "sp-iterative"), LABELS, strict=True)
    ],
    "dashboard": {"panels": [{"metric": "sinr_db"}, {"metric": "ber"}]},
}
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
CHARTS = """() => [...document.querySelectorAll('.js-plotly-plot')].map(plot => ({
    scale: plot.layout.yaxis.type,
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
            viewport={"width": 1500, "height": 900}
        )
        page.set_default_timeout(90_000)
        requests, dialogs = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", lambda dialog: dialogs.append(dialog.message))
        yield page
    assert not [
        url for url in requests if not re.match(r"http://127\.0\.0\.1:|data:|blob:|file:", url)
    ]
    assert not dialogs


def test_the_link_opens_on_the_curves_after_a_deleted_experiment_and_a_move(page, machine):
    machine.run("launch", machine.write("s.json", SWEEP))
    client, runs = machine.runs()
    client.delete_experiment(runs[0].info.experiment_id)
    machine.run("launch", "s.json", "--set", "snr_db=0.25")  # a launch that the view must leave out
    printed = machine.run("launch", "s.json", "--out", "t.parquet").out
    (summary,) = [
        run
        for run in machine.runs()[1]
        if run.info.run_name.startswith("summary") and run.data.tags["launch"] in printed
    ]
    moved = machine.store.rename(machine.work / "100% moved #1?")

    port = free_port()
    ui = machine.start("ui", "--store", moved, "--port", port)
    link = ui.until(lambda: re.search(r"(http\S+)\n", ui.out), "the link")[1]
    assert link.replace(f":{port}/", ":5000/") in printed
    ui.look_at_sockets()
    assert ui.listening == {"127.0.0.1"}

    page.goto(link)
    page.wait_for_function(
        f"() => ({CHARTS})().filter(c => c.curves.filter(xy => xy[0].length)[2]).length >= 2"
    )
    table = machine.table()
    for chart, metric, scale in zip(
        page.evaluate(CHARTS), ("sinr_db", "ber"), ("linear", "log"), strict=False
    ):
        rows = table[table.metric == metric]
        expected = [
            [SWEEP["grid"]["snr_db"], each.value.tolist()] for _, each in rows.groupby("method")
        ]
        assert sorted(chart["curves"]) == sorted(expected)
        assert chart["scale"] == scale
    for label in LABELS:
        expect(page.get_by_text(label, exact=True).first).to_be_visible()

    run = f"{link.split('/runs')[0]}/runs/{summary.info.run_id}"
    page.goto(f"{run}/artifacts/report.html")
    report = page.frame_locator("iframe")
    expect(report.locator("h1")).to_have_text(SWEEP["name"], timeout=90_000)
    expect(report.locator("img")).to_have_count(2)
    ui.popen.send_signal(signal.SIGTERM)
    ui.finish(130)

    page.context.set_offline(True)
    page.goto(max(moved.glob("launches/*/report/report.html")).as_uri())
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1050, 1050]
    expect(page.get_by_role("cell", name=LABELS[2]).first).to_be_visible()
