"""The explorer's Python: the bridge that the browser runs, and the precomputed table."""

import json
import re
from dataclasses import asdict

import pytest
from support import close

import vrlib
from vrbook.chapters.explorer import bridge, explorer_data, explorer_html, explorer_sweep
from vrbook.fig5_panels import PANELS

USERS = [{"yaw": -40, "pitch": 0, "level": 5}, {"yaw": 0, "pitch": 20, "level": 2}]
HIGHEST = "def select(_, groups):\n    return [[max(g.required)] * len(g.users) for g in groups]"


def ask(scheme="w-r", distance=5, rule=None, **settings):
    viewers = [USERS[0] | {"distance": 5}, USERS[1] | {"distance": distance}]
    request = {"viewers": viewers, "settings": settings, "scheme": scheme, "rule": rule}
    return json.loads(bridge.answer(json.dumps(request)))


def test_twice_the_distance_is_a_quarter_of_the_gain_in_the_result_and_in_its_file():
    far = vrlib.Scenario(users=[USERS[0], USERS[1] | {"gains": [2.5e-7, 5e-7]}], delta=2)
    answer = ask(distance=10, delta=2)
    assert vrlib.Scenario(**answer["file"]) == far
    assert answer["energy"] == close(vrlib.solve(far, "w-r", solver="dual").energy, 1e-12)


def test_regions_hold_the_tiles_that_their_receivers_want():
    wanted = vrlib.Scenario(users=USERS).wanted_tiles().reshape(2, -1)
    regions = ask()["regions"]
    for user, mask in enumerate(wanted, 1):
        own = [r for r in regions if user in [receiver["user"] for receiver in r["receivers"]]]
        assert sorted(tile for r in own for tile in r["tiles"]) == mask.nonzero()[0].tolist()


def test_a_rule_gets_the_freedoms_of_its_case_and_may_print():
    answer = ask("w-a", rule=f"print('hello')\n{HIGHEST}")
    baseline = vrlib.solve(vrlib.Scenario(users=USERS), "baseline-w-a", solver="dual")
    assert (answer["energy"], answer["printed"]) == (close(baseline.energy, 1e-12), "hello\n")
    assert "the allowed levels are [2, 3]" in ask("wo-r", rule=HIGHEST)["error"]


@pytest.mark.parametrize(
    ("request_", "status", "words"),
    [
        ({"distance": 0}, "invalid", "user 2: distance is 0: must be greater than 0"),
        ({"delta": -1}, "invalid", "delta is -1"),
        ({"scheme": "unicast", "bandwidth": 2.4e6}, "overloaded", "bit/s/Hz"),
        ({"max_efficiency": 1}, "overloaded", "no levels of “With both” can be carried"),
        ({"max_power": 1e-9}, "overloaded", "the limit on power is 1e-09 W"),
        ({"rule": "x = 1"}, "failed", "needs select"),
        ({"rule": "def select(:"}, "failed", "SyntaxError"),
        ({"rule": "def select(a, b):\n    1 / 0"}, "failed", "Line 2: ZeroDivisionError"),
        ({"rule": "raise SystemExit"}, "failed", "Line 1: SystemExit"),
    ],
)
def test_every_failure_comes_back_in_words(request_, status, words):
    answer = ask(**request_)
    assert answer["status"] == status
    assert words in answer["error"]


def read(file):
    adjustable = ["delta", "max_power"]
    request = {"file": json.dumps(file), "settings": {}, "adjustable": adjustable, "most": 2}
    return json.loads(bridge.answer(json.dumps(request)))


def test_a_saved_scenario_opens_as_the_viewers_and_settings_that_made_it():
    assert read(ask(distance=12, delta=2)["file"]) == {
        "viewers": [USERS[0] | {"distance": 5}, USERS[1] | {"distance": 12}],
        "settings": {"delta": 2, "max_power": None},
    }


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ({"users": USERS, "margin": 0}, "its margin is not this page's"),
        ({"users": USERS * 2}, "it has 4 viewers"),
        ({"users": [USERS[0] | {"gains": [1e-6, 3e-6]}]}, "viewer 1 is more than"),
        ({"users": [USERS[0] | {"transcode_power": 0}]}, "viewer 1 is more than"),
        ([], "expected 'key: value' lines"),
    ],
)
def test_a_file_that_the_page_cannot_show_whole_is_refused(file, words):
    assert read(file)["error"].startswith(words)


def test_a_panel_has_the_sweeps_means_at_its_positions_and_no_nan():
    panel, parameters = PANELS[1], {"draws": 3, "max_efficiency": 6}
    text = bridge.answer(json.dumps({"panel": asdict(panel), "parameters": parameters}))
    rows = json.loads(text, parse_constant=pytest.fail)["rows"]
    means = vrlib.sweep(panel.points, panel.schemes, **parameters, workers=1).means
    assert 0 < means.energy.count() < len(means)
    for row, mean in zip(rows, means.itertuples(), strict=True):
        assert (row["x"], row["scheme"]) == ((mean.level_min + mean.level_max) / 2, mean.scheme)
        expected = [mean.energy, mean.low, mean.high] if mean.served == 1 else [None] * 3
        assert [row["energy"], row["low"], row["high"]] == expected


@pytest.fixture
def data():
    few = {"users": 2, "level_min": 3, "directions": [[20, 0], [-20, 0]], "workers": 1}
    return explorer_data(explorer_sweep([1], [2e-9], **few))


def test_the_table_holds_what_the_live_solver_answers(data):
    table, kinds = data["table"], set()
    for key, (designs, chosen) in table["audiences"].items():
        users = [[int(number) for number in user.split(",")] for user in key.split()]
        viewers = [{"yaw": y, "pitch": p, "level": r, "distance": 5} for y, p, r in users]
        partition = table["partitions"][" ".join(f"{y},{p}" for y, p, _ in users)]
        for (scheme, delta, power), at in zip(table["columns"], chosen, strict=True):
            settings = data["settings"] | {"delta": delta, "transcode_power": power}
            request = {"viewers": viewers, "settings": settings, "scheme": scheme}
            live = json.loads(bridge.answer(json.dumps(request)))
            status, numbers, positions = designs[at]
            assert status == live["status"]
            assert numbers == close([live[name] for name in table["numbers"]], 1e-3)
            if scheme == "unicast":  # the page finds its regions from the partition
                continue
            for (members, tiles), position, region in zip(
                partition, positions, live["regions"], strict=True
            ):
                rows = zip(members, table["deliveries"][position], strict=True)
                assert tiles == region["tiles"]
                assert [(user + 1, *row) for user, row in rows] == [
                    tuple(receiver.values()) for receiver in region["receivers"]
                ]
                kinds |= {receiver["multicast"] for receiver in region["receivers"]}
    assert kinds == {"none", "natural", "host", "smoothness", "transcoding"}


def test_the_fragment_is_one_script_that_names_no_other_host():
    html = explorer_html({"text": "</script>", "settings": {}})
    assert html.count("</script>") == 1
    assert not re.search(r"^(import|export) |https?:", html, re.MULTILINE)
