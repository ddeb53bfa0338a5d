"""The report in headless Chromium. `opened` fails on any console error, dialog or request."""

import json
from dataclasses import replace
from itertools import combinations

import pandas as pd
import pytest
from browser import LAPTOP, PHONE, chromium, opened, wait_until_drawn
from days import with_shifting_day
from studies import study_of

import tieswitch
from tieswitch import report
from tieswitch.network.conditions import Conditions, Window
from tieswitch.scenarios.planning.trade_offs import trade_off

MARKUP = "</script><script>alert(1)</script><img src=x>"
AXIS_TITLES = "g[class$=title] text[class^=x], g[class$=title] text[class^=y]"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return tieswitch.run(out=tmp_path_factory.mktemp("day"))


@pytest.fixture(scope="module")
def page(browser, day):
    with opened(browser, report.write_run_report(day)) as loaded:
        yield loaded


def slide(page, index, label):
    page.locator("#slider").fill(str(index))
    page.locator("#time", has_text=label).wait_for()
    wait_until_drawn(page)


def drawn(page, *kinds):
    selector = ", ".join(f'#diagram [data-kind="{kind}"]' for kind in kinds)
    return set(page.locator(selector).evaluate_all("all => all.map(node => node.dataset.name)"))


def test_the_answer_comes_first(page, day):
    figures = page.locator(".figure strong").all_inner_texts()
    assert figures[0] == f"{day.saving_kwh:,.0f} kWh"
    assert figures[3:] == [str(day.switch_operations), f"{day.min_voltage_pu:.4f} pu"]
    assert "Every limit is kept" in page.inner_text("#problems")


def test_the_slider_changes_the_diagram(page, day):
    last_change = [plan for plan in day.plans if plan.steps][-1]
    assert last_change.open != day.plans[0].open
    for plan in (day.plans[0], last_change):
        slide(page, plan.window, plan.time)
        assert drawn(page, "open switch", "just opened") == set(plan.open)
        assert drawn(page, "just opened", "just closed") == {step.switch for step in plan.steps}


def test_each_colouring_differs(page):
    seen = set()
    for colouring in ("voltage", "loading", "subsystem"):
        page.select_option("#colouring", colouring)
        seen.add(page.inner_html("#diagram"))
    assert len(seen) == 3


def test_a_message_opens_on_click(page, day):
    slide(page, 1, day.plans[1].time)
    trace = map(json.loads, (day.folder / "trace.jsonl").read_text().splitlines())
    sent = [message for message in trace if message["window"] == 1]
    assert page.locator(".message").count() == len(sent)
    page.locator(".message").last.click()
    shown = json.loads(page.inner_text("#payload"))
    assert (shown["id"], shown["payload"]) == (sent[-1]["id"], sent[-1]["payload"])


def test_the_arrow_keys_go_through_the_messages(page):
    messages = page.locator(".message")
    messages.first.click()
    page.keyboard.press("ArrowDown")
    assert json.loads(page.inner_text("#payload"))["type"] == "boundary"
    assert page.locator('.message[tabindex="0"]').count() == 1


def test_a_click_on_a_chart_chooses_that_hour(page):
    plot = page.locator("#loss .nsewdrag")
    plot.click(position={"x": plot.bounding_box()["width"] * 14.5 / 24, "y": 20}, force=True)
    assert page.inner_text("#time") == "14:00"


def test_the_timeline_has_every_hour_that_a_switch_is_not_as_normal(page, day):
    normal = set(day.plans[0].study.network.normally_open)
    names = page.evaluate("() => timeline.layout.yaxis.ticktext")
    bars = {
        (names[trace["y"][at]], hour)
        for trace in page.evaluate("() => timeline.data")
        for at in range(0, len(trace["x"]), 3)
        for hour in range(*trace["x"][at : at + 2])
    }
    assert bars == {(name, plan.window) for plan in day.plans for name in normal ^ set(plan.open)}


def test_a_bus_is_found_by_name(page):
    for name, rings, said in (("12", 2, "Found bus 12 ("), ("99", 0, "No bus or branch")):
        page.fill("#find", name)
        page.press("#find", "Enter")
        assert page.locator(".found").count() == rings
        assert page.inner_text("#pointed").startswith(said)


def test_every_axis_has_its_unit(page):
    titles = [title for title in page.locator(AXIS_TITLES).all_text_contents() if title]
    assert len(titles) == 2 * page.locator(".js-plotly-plot").count() >= 14
    assert {title for title in titles if not title.endswith(")")} == {"Switch"}


@pytest.mark.parametrize("size", [PHONE, LAPTOP])
def test_nothing_overlaps_or_spills(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
    page.click("#zoom-fit")
    boxes = page.locator("#diagram .label, #diagram [data-kind]").evaluate_all(
        "all => all.map(n => n.getBoundingClientRect()).map(b => [b.x, b.y, b.right, b.bottom])"
    )
    assert len(boxes) > 30
    for a, b in combinations(boxes, 2):  # a text's box is a little taller than its letters
        assert min(min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])) < 3


def test_names_stay_text_and_trouble_is_shown(browser, tmp_path):
    network = tieswitch.load("civanlar16").network
    tie = next(branch for branch in network.branches if branch.normally_open)

    def renamed(elements, *fields, old=tie.to_bus):
        return tuple(
            replace(each, **{field: MARKUP for field in fields if getattr(each, field) == old})
            for each in elements
        )

    network = replace(
        network,
        name=MARKUP,
        buses=renamed(network.buses, "name"),
        branches=renamed(renamed(network.branches, "from_bus", "to_bus"), "name", old=tie.name),
        loads=renamed(network.loads, "bus"),
        capacitors=renamed(network.capacitors, "bus"),
    )
    windows = [Window(MARKUP, 1, Conditions()), Window("surge", 1, Conditions({"load": 500}))]
    result = tieswitch.run(study_of(network, windows), out=tmp_path)
    assert result.unsolved_windows == [1]
    with opened(browser, report.write_run_report(result)) as page:
        assert page.title().startswith(MARKUP)
        assert MARKUP in page.locator("#diagram .label").all_text_contents()
        page.locator('#diagram [data-name^="</script>"]').hover(force=True)
        assert f"bus {MARKUP} (" in page.inner_text("#pointed")
        assert page.text_content("#loss .xtitle") == f"Time from {MARKUP} (h)"
        assert (page.locator("script").count(), page.locator("img").count()) == (4, 0)
        assert "first at surge" in page.inner_text("#problems")
        page.get_by_role("button", name="surge").first.click()
        assert result.plans[1].violations[0].message in page.inner_text("#changes")


def test_a_protected_plan_shows_curves_and_margins(browser, tmp_path):
    plan = tieswitch.optimize("baran33-protected", method="central")
    tightest = tieswitch.protect("baran33-protected", open=plan.open).checks[0]
    with opened(browser, report.write_plan_report(plan, tmp_path / "plan.html")) as page:
        assert tightest.message in page.inner_text("#margins .chosen")
        assert tightest.device in page.inner_text("#curves-part .legend")
        band = page.evaluate("() => curves.data[0]")
        assert {*band["x" if tightest.unit == "A" else "y"]} == {tightest.value, tightest.bound}
        assert drawn(page, "fuse", "relay", "recloser")


def test_trade_offs_are_plotted(browser, tmp_path):
    result = trade_off("civanlar16", "loops", [0, 1], method="central")
    with opened(browser, report.write_trade_off_report(result, tmp_path / "loops.html")) as page:
        assert page.evaluate("() => limit.data[0].y") == [row.loss_kw for row in result.rows]
    study = with_shifting_day(tieswitch.load("baran33"), hours=range(0, 24, 6))
    day = tieswitch.run(study, max_switching=4, out=tmp_path / "day")
    with opened(browser, report.write_run_report(day)) as page:
        losses = [row.energy_loss_kwh for row in day.trade_off]
        assert losses and page.evaluate("() => operations.data[0].y") == losses
        assert page.evaluate("() => operations.data[1].x") == [day.switch_operations]


def test_a_long_run_is_shown_by_day_until_it_is_zoomed(browser, tmp_path):
    loads = [0.5 + 0.01 * row + 0.3 * (row % 2) for row in range(66)]
    profile = pd.DataFrame({"hour": range(0, 12 * 66, 12), "load": loads})
    run = tieswitch.run("civanlar16", profile=profile, out=tmp_path)
    losses, lowest = run.windows.loss_kw.to_numpy(), run.windows.min_voltage_pu.to_numpy()
    with opened(browser, tmp_path / "report.html") as page:
        heights = "id => document.getElementById(id).data[1].y.slice(0, -1)"
        assert page.evaluate(heights, "loss") == pytest.approx(losses.reshape(-1, 2).mean(axis=1))
        assert page.evaluate(heights, "voltage") == pytest.approx(lowest.reshape(-1, 2).min(axis=1))
        page.evaluate("async () => { await Plotly.relayout('loss', {'xaxis.range': [2, 9]}) }")
        wait_until_drawn(page)
        assert page.evaluate(heights, "loss") == pytest.approx(losses)


def test_a_run_interrupted_at_once_says_so(browser, day, tmp_path):
    nothing = replace(day, plans=[], stopped="interrupted", folder=tmp_path)
    with opened(browser, report.write_run_report(nothing)) as page:
        assert "Interrupted" in page.inner_text("#problems")
