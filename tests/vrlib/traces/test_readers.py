import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOT, command

import vrlib

TYPED = ROOT / "tests/data/traces"
OUTCOMES = json.loads((TYPED / "expected.json").read_text("utf-8"))
PUBLIC = Path(os.environ.get("VRLIB_TRACES", "nowhere"))
TABLE = "time,yaw,pitch\n0.0,-20.5,10.5\n1.0,-40.5,-12.5\n2.0,30.5,0.5\n"
SEATED = "0,0,0,0,1,0.02,1.0,0\n1,0,0.6,0,0.8,0.03,1.01,0\n"  # a quaternion, then a position


@pytest.fixture
def read(tmp_path):
    def traces_in(content, **options):
        (tmp_path / "heads.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return vrlib.read_traces(tmp_path / "heads.csv", **options)

    return traces_in


def lines(change):
    header, *rows = TABLE.splitlines()
    return "\n".join([header, *change(rows)])


VARIANTS = {
    "plain": TABLE,
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lines(
        lambda rows: ['"' + r.replace(",", '","').replace(".", ",") + '"' for r in rows]
    ),
    "tabs in utf-16": TABLE.replace(",", "\t").encode("utf-16"),
    "spaces": TABLE.replace(",", "   "),
    "title and blank rows": "Séance 3, casque A\n\n".encode("cp1252")
    + TABLE.replace("\n", "\r\n,,\r\n").encode(),
    "headers with units": TABLE.replace("time,yaw,pitch", " Time (s), YAW [°] ,Pitch_deg"),
    "milliseconds": "time_ms,yaw,pitch\n0,0,0\n1000,-40.5,-12.5\n",
    "unsorted and repeated": lines(lambda rows: rows[::-1] + rows),
    "0 to 360": TABLE.replace("-40.5,-12.5", "319.5,347.5"),
    "other columns": "pitch,roll,t,yaw\n-12.5,3,1,-40.5\n",
    "numpy's header over commas": TABLE.replace("time,yaw,pitch", "# time yaw pitch"),
    "words over commas and spaces": "time yaw pitch\n1.0, -40.5, -12.5\n",
    "units after spaces": TABLE.replace(",", " ").replace("time yaw", "time (s) yaw [deg]"),
    "an index headed #": "#,time,yaw,pitch\n7,1,-40.5,-12.5\n",
    "a title with the names": "On time and yaw and pitch\n" + TABLE,
    "remarks left out": TABLE.replace("pitch", "pitch,comment"),
    "tabs and spaces": "time yaw pitch\n1\t-40.5 -12.5\n",
    "microseconds": "time (µs),yaw,pitch\n0,0,0\n1000000,-40.5,-12.5\n",
    "a wall clock called time": "time,t,yaw,pitch\n1700000000,1,-40.5,-12.5\n",
    "dates beside the clock": "time,sec,yaw,pitch\n2024-01-01 10:00,1,-40.5,-12.5\n",
    "the time of day": "time,t,yaw,pitch\n12:30:01,1,-40.5,-12.5\n",
    "more settings than rows": "gain: 3\n" * 40 + TABLE,
    "spaces in a cell": "time,yaw,pitch,seat\n1,-40.5,-12.5,3 4\n",
    "frames beside the clock": "frame,time,yaw,pitch\n30,1,-40.5,-12.5\n",
    "units first": "ms_time,Deg Yaw,deg.pitch\n0,0,0\n1000,-40.5,-12.5\n",
    "a second yaw with its unit first": "time,rad_yaw,yaw,pitch\n1,0.3,-40.5,-12.5\n",
    "a title in brackets": "[session 3]\n" + TABLE,
    "radians": f"time,yaw (rad),pitch (rad)\n1,{np.radians(-40.5)},{np.radians(-12.5)}\n",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_saved_variants_give_the_same_direction(read, variant):
    (trace,) = read(VARIANTS[variant])
    assert trace.direction_at(1) == pytest.approx((-40.5, -12.5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,yaw,pitch\n0,1.2,0.3\n", "--angles degrees or --angles radians"),
        ("time,yaw,pitch\n", "no rows"),
        ("time,yaw\n0,1\n", "not a head trace"),
        (TABLE.replace("-40.5", "n/a"), "line 3: yaw is 'n/a'"),
        (TABLE.replace("-40.5", "NaN"), "line 3: yaw is 'NaN'"),
        (TABLE.replace("-12.5", "120"), "line 3: pitch is 120"),
        (TABLE.replace(".", ","), "decimal commas"),
        (TABLE + "1.0,100,0\n", "point far apart"),
        (
            "who,time,yaw,pitch\n"
            + "".join(f"{n % 2},{n / 50},{n % 2 * 90},9\n" for n in range(20)),
            "name their column 'viewer'",
        ),
        ("time (ms);yaw;pitch\n750;10;20\n1.000;10;20\n", "line 3: .*thousands separators"),
        ("time,yaw,yaw,pitch\n0,10,20,30\n", "keep one"),
        ("id,time,yaw,pitch,roll\n0,10,20,30\n", "line 2 has 4 cells where 5 .*--columns"),
        ("time yaw pitch roll\n0 10 20 3\n1 20 3\n", "line 3 has 3 cells"),
        ("time,yaw,pitch\n0,0.6,0.3\n", "--angles fractions"),
        (TABLE + "#N/A,10,20\n", "line 5: time is '#N/A'"),
        ("0 0.1 0.2 0.3\n0 0 0 0\n1 1 1\n", "line 3: the aggregated data set"),
        ("0 0.1 0.2 0.3\n0 0 0 0\n90 90 90 90\n", "in radians"),
        ("0,1,2,3,4,5,6,7\n", "not a unit quaternion"),
        (SEATED, "do not turn with the quaternion; .*--columns"),
        ("t,qx,qy,qz,qw,px,py,pz\n" + SEATED, "--forward"),
        ('{"frames": []}', "not AVTrack360 .*save it as a table"),
        (b"MATLAB 5.0 MAT-file\0\1", "not a text file .*save it as a table"),
    ],
)
def test_unreadable_traces_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(vrlib.InputError, match=f"heads.csv.*{message}"):
        read(content)


def test_the_angles_option_settles_the_unit(read):
    small = "time,yaw,pitch\n0,1.2,0.3\n"
    assert read(small, angles="degrees")[0].direction_at(0) == pytest.approx((1.2, 0.3))
    assert read(small, angles="radians")[0].direction_at(0) == pytest.approx(np.degrees([1.2, 0.3]))


def test_interpolation_follows_the_sphere(read):
    (seam,) = read("time,yaw,pitch\n0,170,0\n4,-150,0\n")
    assert seam.direction_at(2) == pytest.approx((-170, 0))
    assert seam.direction_at(0.5) == pytest.approx((175, 0))
    (pole,) = read("time,yaw,pitch\n0,0,80\n2,180,80\n")
    assert pole.direction_at(1)[1] == pytest.approx(90)


def pitches(values):
    return "time,yaw,pitch\n" + "".join(f"{t},10,{pitch}\n" for t, pitch in enumerate(values))


@pytest.mark.parametrize(("sign", "start"), [(1, 0), (-1, 0), (-1, 360)])
def test_a_few_samples_past_a_pole_look_behind(read, sign, start, caplog):
    (trace,) = read(pitches(start + sign * np.array([60, 100, 115, 60, *[5] * 56])))
    assert trace.direction_at(2) == pytest.approx((-170, sign * 65))
    assert "past a pole" in trace.reading
    assert not caplog.records


def test_a_pitch_that_may_count_from_the_top_never_passes_in_silence(read, caplog):
    read(pitches([92, 94, *[80] * 18]))
    assert "near a pole most of the time" in caplog.text
    with pytest.raises(vrlib.InputError, match="--pitch from-top"):
        read(pitches([92, 94, 80, 85]))


def test_a_time_outside_the_recording_names_the_file(read):
    with pytest.raises(vrlib.InputError, match=r"heads.csv: 2.5 s is outside .* 0 to 2 s"):
        read(TABLE)[0].direction_at(2.5)


def test_nasrabadi_uses_the_vector_columns(read):
    (trace,) = read("0,1,0,0,0,-0.5,0.70711,0.5\n1,1,0,0,0,0,0,1\n")
    assert trace.direction_at(0) == pytest.approx((-45, 45), abs=1e-3)


def test_avtrack360_counts_pitch_downwards_and_holds_many_videos(read):
    videos = [
        {"filename": f"{n}.mp4", "pitch_yaw_roll_data_hmd": [{"sec": 1, "yaw": n, "pitch": -13}]}
        for n in (2, 12)
    ]
    text = json.dumps({"data": videos})
    assert read(text, video="12")[0].direction_at(1) == pytest.approx((12, 13))
    with pytest.raises(vrlib.InputError, match=r"--video: 2\.mp4, 12\.mp4"):
        read(text)


def test_viewers_come_in_order_and_levels_repeat(tmp_path):
    (tmp_path / "b.csv").write_text("User ID,time,yaw,pitch\np10,0,30,10\np2,0,20,10\n")
    (tmp_path / "a.tsv").write_text("time\tyaw\tpitch\n0\t10\t10\n")
    (tmp_path / "README.txt").write_text("not a trace")
    users = vrlib.viewers_at(vrlib.read_traces(tmp_path), 0, "4,5")
    assert [(user["yaw"], user["level"]) for user in users] == [(10, 4), (20, 5), (30, 4)]


def directions(path, at=1, **options):
    return np.array([trace.direction_at(at) for trace in vrlib.read_traces(path, **options)])


@pytest.mark.parametrize("name", OUTCOMES)
def test_typed_traces_give_their_outcomes(name, caplog):
    outcome = OUTCOMES[name]
    if word := outcome.get("refused", outcome.get("or_refused")):
        with pytest.raises(vrlib.InputError, match=f"{name}: .*{word}"):
            directions(TYPED / name)
    if "warned" in outcome:
        directions(TYPED / name, at=0.12)
        assert not caplog.records
        directions(TYPED / name)
        assert outcome["warned"] in caplog.text
    if "users" in outcome:
        flags = outcome.get("flags", "--columns _,time,yaw,pitch" if word else "").split()
        options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
        # This one's pitch of 10.151 degrees is listed with one decimal.
        within = 0.1 if name == "unit-first.csv" else 1e-3
        assert np.allclose(directions(TYPED / name, **options), outcome["users"], atol=within)
        assert not caplog.records


def sweep(times, offset=0):
    return [f"{t:g},{offset + 60 * np.sin(t):.2f},{20 * np.cos(t / 2):.2f}" for t in times]


ROWS = sweep(np.arange(300) / 10)
ORDERS = {
    "shuffled": np.random.default_rng(0).permutation(ROWS),
    "as text": sorted(ROWS),
    "by yaw": sorted(ROWS, key=lambda row: float(row.split(",")[1])),
    "later half first": ROWS[150:] + ROWS[:150],
    "even rows first": ROWS[::2] + ROWS[1::2],
    "twice": ROWS + ROWS,
    "overlapping parts": ROWS[:200] + ROWS[100:],
}


@pytest.mark.parametrize("order", ORDERS)
def test_one_recording_in_any_order_is_no_restart(read, order):
    (trace,) = read("\n".join(["time,yaw,pitch", *ORDERS[order]]))
    assert np.allclose(trace.vectors, read("\n".join(["time,yaw,pitch", *ROWS]))[0].vectors)


@pytest.mark.parametrize(
    ("times", "offset"),
    [(np.arange(300) / 10, 25), (0.03 + np.arange(5) / 10, 25), (np.arange(5) / 10, 8)],
)
def test_a_second_recording_is_refused_at_its_line(read, times, offset):
    with pytest.raises(vrlib.InputError, match="line 302: the clock restarts"):
        read("\n".join(["time,yaw,pitch", *ROWS, *sweep(times, offset)]))


@pytest.mark.parametrize(
    ("forward", "axes", "signs"),
    [("z", "YXZ", (1, -1, 1)), ("-z", "YXZ", (-1, 1, 1)), ("x", "ZYX", (-1, -1, 1))],
)
def test_quaternions_in_each_frame_and_either_order(read, forward, axes, signs):
    turn = Rotation.from_euler(axes, np.multiply(signs, (130, 40, 25)), degrees=True)
    x, y, z, w = turn.as_quat()
    for text, columns in [
        (f"time,qx,qy,qz,qw\n0,{x},{y},{z},{w}", None),
        (f"t w x y z\n0 {-w} {-x} {-y} {-z}", None),
        (f"0,7,{w},{x},{y},{z},1.7", ["time", "_", "qw", "qx", "qy", "qz"]),
    ]:
        (trace,) = read(text, columns=columns, forward=forward)
        assert trace.direction_at(0) == pytest.approx((130, 40))


def test_described_columns_keep_the_units_of_their_header(read):
    text = "clock [ms],across (rad),above (rad)\n0,0,0\n2000,1.0,0\n"
    (trace,) = read(text, columns="time,yaw,pitch")
    assert trace.direction_at(1) == pytest.approx((np.degrees(0.5), 0))
    (trace,) = read("clock,a,b\nms,rad,rad\n0,0,0\n2000,1.0,0\n", columns="time,yaw,pitch")
    assert trace.direction_at(1) == pytest.approx((np.degrees(0.5), 0))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TABLE, {"columns": "time,yaw"}, "--columns needs"),
        (TABLE, {"columns": "time,yaw,pich"}, "Did you mean 'pitch'"),
        (TABLE, {"columns": "time,yaw,yaw,pitch"}, "yaw twice"),
        (TABLE, {"columns": "_,time,yaw,pitch"}, "3 cells where 4"),
        ("0,5,10,5,20,5\n", {"columns": "time,yaw,pitch"}, "decimal commas"),
        (TABLE, {"columns": "time_ms,time,yaw,pitch"}, "time twice"),
        ("t (s),a,b\n0,10,20\n", {"columns": "time_ms,yaw,pitch"}, "time_ms, but the header"),
        ('[{"t": 0}]', {"columns": "time,yaw,pitch"}, "save it as a table"),
        (TABLE, {"fps": 0}, "fps is 0"),
        (TABLE, {"fps": 30}, "--fps does not apply"),
        (TABLE, {"forward": "z"}, "--forward does not apply"),
        (TABLE, {"forward": "y"}, "Allowed: z, -z, x"),
        (TABLE, {"pitch": "from-top"}, "line 3: pitch is -12.5"),
        (TABLE, {"angles": "fractions"}, "line 2: .* from 0 to 1"),
        ("t,qw,qx,qy,qz\n0,1,2,3,4\n", {"forward": "z"}, "line 2: .*not a unit quaternion"),
        ("0,1,0,0,0,0,0,1\n", {"pitch": "down"}, "--pitch does not apply"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, text, options, message):
    with pytest.raises(vrlib.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize("header", ["t,qx,qy,qz,qw,vx,vy,vz", "t,x,y,z,w,x,y,z", "Viewer,3"])
def test_nasrabadi_may_have_been_given_a_header(read, header):
    (trace,) = read(f"{header}\n0,1,0,0,0,-0.5,0.70711,0.5\n")
    assert trace.direction_at(0) == pytest.approx((-45, 45), abs=1e-3)


def test_the_aggregated_format_has_two_lines_a_viewer(read):
    first, second = read("0.0 0.1 0.2 0.3\n0 0.1 0.2 0.3\n1 1 1 1.1\n-0.5 -0.5\n-2 -2\n")
    assert first.direction_at(0.3) == pytest.approx(np.degrees([1.1, 0.3]))
    assert second.direction_at(0.1) == pytest.approx(np.degrees([-2, -0.5]))
    assert second.times[-1] == 0.1


@pytest.mark.skipif(not (PUBLIC / "aggregated").is_dir(), reason="needs the public recordings")
def test_public_recordings_give_the_known_directions():
    merged = directions(PUBLIC / "aggregated/0.txt", 10)
    assert merged.shape == (4, 2)
    assert merged[0] == pytest.approx((-77.92, -13.18), abs=0.01)
    options = {"columns": "time,_,qw,qx,qy,qz", "forward": "x"}
    (diving,) = directions(PUBLIC / "quaternions/diving-1.txt", 10, **options)
    assert diving == pytest.approx((-102.05, 13.27), abs=0.5)
    copy = directions(PUBLIC / "aggregated/62.txt", 30)
    original = directions(PUBLIC / "nasrabadi/video_3", 30)
    assert copy.shape == (30, 2)
    assert abs((copy - original + 180) % 360 - 180).max() < 0.5


def test_the_command_tells_on_stderr_how_it_read(tmp_path):
    for name, last in (("2.csv", 48), ("10.csv", 240)):
        (tmp_path / name).write_text(f"0,9,10,20\n{last},9,10,20\n")
    flags = ["--columns", "frame,_,yaw,pitch", "--fps", 24, "--pitch", "down", "--at", 1]
    done = command("viewers", tmp_path, *flags)
    assert json.loads(done.stdout)["users"][0] == {"yaw": 10, "pitch": -20, "level": 1}
    told = " ".join(done.stderr.split())
    for fact in [
        "Read 2 viewers: a table with frames in column 1, 24 a second",
        "pitch in column 4, in degrees, with --pitch down",
        "10.csv; 2.csv.",
        "Time: 0 to 10 s. The last starts at 0 s, and the first ends at 2 s.",
        "10.csv: 1 s lies in a gap",
    ]:
        assert fact in told


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("50,-1\n52,0\n54,1\n", "yaw,pitch"),
        ("yaw,pitch\n50,-1\n52,0\n54,1\n", None),
        ("viewer,yaw,pitch\n2,9,9\n1,50,-1\n2,9,9\n1,52,0\n1,54,1\n", None),
    ],
)
def test_without_a_clock_fps_numbers_each_viewers_rows(read, content, columns):
    assert read(content, columns=columns, fps=2)[0].direction_at(0.5) == pytest.approx((52, 0))
    with pytest.raises(vrlib.InputError, match="--fps"):
        read(content, columns=columns)
