"""Shared test data, and a check of the paper's constraints that uses only public tables."""

import ast
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import vrlib

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXPECTED = json.loads((DATA / "reference" / "expected.json").read_bytes())
EXPECTED_CHANNELS = json.loads((DATA / "channels" / "expected.json").read_bytes())
RELEASED = DATA / "released"
"""What the releases saved, and their notebooks. Never edit these."""
RELEASED_NOTEBOOKS = {
    file.stem: file.read_bytes()
    for file in zipfile.Path(RELEASED / "notebooks.zip", "notebooks/").iterdir()
}


def close(value, rel):
    """pytest's default absolute tolerance is larger than many of these energies."""
    return pytest.approx(value, rel=rel, abs=0)


def reference(name):
    return vrlib.Scenario.load(DATA / "reference" / f"{name}.json")


def channel_case(name):
    return vrlib.Scenario.load(DATA / "channels" / f"{name}.json")


def viewers(*yaws_and_levels, **settings):
    users = [{"yaw": yaw, "pitch": 0, "level": level} for yaw, level in yaws_and_levels]
    return vrlib.Scenario(users=users, **settings)


def crowd(count, seed=0, **settings):
    rng = np.random.default_rng(seed)
    return viewers(*[(rng.normal(0, 60), 1 + k % 5) for k in range(count)], **settings)


def command(*words, cwd=None, env=None, **options):
    return subprocess.run(
        [sys.executable, "-m", "vrlib", *map(str, words)],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        cwd=cwd,
        env=os.environ | (env or {}),
        timeout=600,
        check=False,
        **options,
    )


def joint_law(scenario):
    """Gains (states, users) and their chances, without the states that never occur."""
    if scenario.channel:
        gains, chances = scenario.channel.states([user.mean_gain for user in scenario.users])
        return gains[chances > 0], chances[chances > 0]
    fading = [
        [(gain, chance) for gain, chance in zip(*scenario.fading_of(user), strict=True) if chance]
        for user in scenario.users
    ]
    states = list(np.ndindex(*map(len, fading)))
    table = np.array([[fading[k][i] for k, i in enumerate(state)] for state in states])
    return table[..., 0], table[..., 1].prod(1)


def assert_meets_the_paper(solution):
    scenario, allocation = solution.scenario, solution.allocation
    gains, chances = joint_law(scenario)
    tiles, rates = solution.tiles, scenario.rates_by_tile()
    assert (allocation[["time", "power"]] >= 0).all(axis=None)
    assert allocation.groupby("state").time.sum().max() <= scenario.frame_duration * (1 + 1e-9)
    for row in solution.levels.itertuples():
        sent = allocation[(allocation.group == row.group) & (allocation.level == row.sent)]
        snr = sent.power * gains[sent.state - 1, row.user - 1] / scenario.noise
        bits = scenario.bandwidth * chances[sent.state - 1] @ (sent.time * np.log2(1 + snr))
        own = tiles[tiles.group == row.group]
        needed = rates[own.row - 1, own.column - 1, row.sent - 1].sum() * scenario.frame_duration
        assert bits >= needed * (1 - 1e-9)
        assert row.required <= row.played <= min(row.sent, row.required + scenario.delta)
    spent = chances[allocation.state - 1] @ (allocation.time * allocation.power)
    assert solution.transmit == close(spent, 1e-9)


def defined_in(notebook, **names):
    """The functions that a notebook defines, with `names` as their globals."""
    cells = json.loads((ROOT / "notebooks" / f"{notebook}.ipynb").read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    kinds = ast.FunctionDef | ast.Import | ast.ImportFrom
    body = [node for node in ast.parse(code).body if isinstance(node, kinds)]
    exec(compile(ast.Module(body, []), notebook, "exec"), names)
    return SimpleNamespace(**names)


def run_samples(page, folder):
    """Run a page's code samples in order, in one folder."""
    (folder / "notebooks").symlink_to(ROOT / "notebooks")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = re.findall(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", page, re.DOTALL)
    assert blocks
    for file, language, code in blocks:
        if language in ("yaml", "text") or file.endswith(".py"):
            (folder / file).write_text(code, "utf-8")
        elif not code.startswith("make "):
            runner = [sys.executable, "-c"] if language == "python" else ["bash", "-ec"]
            done = subprocess.run(
                [*runner, code],
                cwd=folder,
                env=os.environ | {"PATH": path},
                capture_output=True,
                check=False,
            )
            assert done.returncode == 0, done.stderr.decode()[-2000:]
            assert b"Warning: " not in done.stderr, done.stderr.decode()[-2000:]
