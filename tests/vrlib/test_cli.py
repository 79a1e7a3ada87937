import json
import subprocess
import sys

import pytest
from support import DATA, EXPECTED, close, command, crowd

import vrlib
from vrlib import cli

THREE = DATA / "reference" / "three-users.json"


@pytest.fixture
def run(monkeypatch, capsys):
    def invoke(*words):
        monkeypatch.setattr(sys, "argv", ["vrlib", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return invoke


@pytest.mark.parametrize("name", ["typed-by-hand", "notepad-utf16", "windows-1252", "other-units"])
def test_files_as_people_type_them(run, name):
    code, out, _ = run("solve", DATA / "inputs" / f"{name}.yaml", "--json", "--solver", "dual")
    found = {scheme: result["energy"] for scheme, result in json.loads(out)["results"].items()}
    assert (code, found) == (0, close(EXPECTED["three-users"], 1e-4))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("misspelt-key", ["'bandwith'", "Did you mean 'bandwidth'"]),
        ("repeated-key", ["delta is given twice"]),
        ("gains-in-db", ["gains", "not decibels"]),
        ("bandwidth-in-mhz", ["bandwidth is 150", "bit/s/Hz", "hertz"]),
        ("probabilities-off", ["probabilities", "sum to 1.1"]),
        ("level-zero", ["user 2's level is 0", "1 to 5"]),
        ("absent", ["absent.yaml", "cannot be read"]),
    ],
)
def test_bad_files_exit_with_one_message(run, name, words):
    code, out, err = run("solve", DATA / "inputs" / f"{name}.yaml")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert all(word in err for word in words)


def test_json_is_alone_on_stdout_in_any_locale(tmp_path):
    folder = tmp_path / "café au lait"
    folder.mkdir()
    (folder / "scène 1.json").write_bytes(THREE.read_bytes())
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = command("solve", folder / "scène 1.json", "--json", "--save", folder, env=plain)
    for result in json.loads(done.stdout)["results"].values():
        assert result["energy"] == result["transmit"] + result["transcode"]
        assert result["lower_bound"] <= result["energy"]
    assert done.stderr.count("MOSEK") <= 1
    assert vrlib.Solution.load(folder / "w-r.json").scheme == "w-r"


def test_what_a_solver_prints_from_c_stays_out_of_the_json():
    noisy = (
        "import os, vrlib, vrlib.cli; solve = vrlib.solve\n"
        "vrlib.solve = lambda *a, **k: os.write(1, b'stray') and solve(*a, **k)\n"
        "vrlib.cli.main()"
    )
    words = ["solve", THREE, "--scheme", "wo-a", "--solver", "dual", "--json"]
    done = subprocess.run([sys.executable, "-c", noisy, *words], capture_output=True, check=True)
    assert list(json.loads(done.stdout)["results"]) == ["wo-a"]
    assert b"stray" in done.stderr


def test_the_table_has_a_row_per_scheme(run):
    _, out, _ = run("solve", THREE, "--scheme", "wo-r", "--scheme", "unicast")
    assert [line.split()[:2] for line in out.splitlines()[1:3]] == [
        ["wo-r", "2.4131e-06"],
        ["unicast", "1.0412e-05"],
    ]


def test_a_solver_failure_exits_with_1(run, monkeypatch):
    monkeypatch.setattr("vrlib.paper.problem2.CONIC_GAP", -1)
    code, out, err = run("solve", THREE, "--solver", "scs")
    assert (code, out) == (1, "")
    assert "scs failed the check" in err


def test_an_overloaded_scheme_does_not_stop_the_others(run, tmp_path):
    crowd(300).save(tmp_path / "hall.json")
    code, out, _ = run("solve", tmp_path / "hall.json", "--json")
    results = json.loads(out)["results"]
    unicast = results.pop("unicast")
    assert (code, unicast["status"], unicast["energy"]) == (0, "overloaded", None)
    assert {result["status"] for result in results.values()} == {"bracket"}
    assert run("solve", tmp_path / "hall.json", "--scheme", "unicast")[0] == 2


def test_an_estimate_is_labelled(run, tmp_path):
    crowd(20).save(tmp_path / "room.json")
    _, out, _ = run("solve", tmp_path / "room.json", "--scheme", "w-r", "--samples", 256)
    assert "bracket: too large" in out
    assert "estimate, not a proof" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "fig5a"], "unknown notebook"),
        (["run", "fig5a_users", "-p", "draw", "5"], "Did you mean 'draws'"),
        (["run", "fig5a_users", "-p", "draws"], "a name and a value"),
        (["run", "fig5a_users", "--draws", "5"], "-p NAME VALUE"),
        (["claims", "-p", "gama", "1"], "Did you mean 'gamma'"),
        (["book", "--repository", "nowhere"], "--repository is 'nowhere'"),
    ],
)
def test_bad_arguments(run, words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, _, err = run(*words)
    assert code == 2
    assert message in err


ONE = '{"yaw": 0, "pitch": 0, "level": 1}'
OVERSIZED = {
    "2,000": f'{{"users": [{", ".join([ONE] * 100_000)}]}}',
    "64,800": f'{{"grid": [100000, 100000], "users": [{ONE}]}}',
    "5,000,000": f'{{"grid": [180, 360], "users": [{", ".join([ONE] * 1000)}]}}',
    "256": f'{{"gains": {[1e-6] * 5000}, "users": [{ONE}]}}',
    "300": f'{{"bandwidth": 1e-30, "users": [{ONE}]}}',
    "64 MiB": " " * 68_000_000,
    "too large": "a0: &a0 [1]\n"
    + "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30)),
}


@pytest.mark.parametrize("limit", OVERSIZED)
def test_limits_are_refused_under_a_memory_cap(limit, tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "big.yaml").write_text(OVERSIZED[limit])
    done = command(
        "solve",
        tmp_path / "big.yaml",
        env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30)),
    )
    assert done.returncode == 2
    assert limit in done.stderr
    assert len(done.stderr) < 500


def test_the_version_and_the_books_commands_are_offered(run):
    assert run("--version") == (0, f"vrlib {vrlib.__version__}\n", "")
    commands = run("--help")[1].split("Commands:")[1].splitlines()
    assert {"solve", "viewers", "run", "book", "claims"} <= {c.split()[0] for c in commands if c}


def test_solve_says_what_channel_it_read_and_imports_only_what_it_needs():
    file = DATA / "misreads" / "minus-infinity.yaml"
    done = command("solve", file, "--solver", "dual", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.stdout.splitlines()[-1] == (
        "Channel: 2 users, 3 joint states, gains from -70.0 to -60.0 dB, and outages."
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert loaded & {"numpy", "vrbook", "pandas", "matplotlib"} == {"numpy"}
