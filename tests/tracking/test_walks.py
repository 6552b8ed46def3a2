import errno
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import pinchwave as pw
from pinchwave.formats.walk import load_walk

pytestmark = pytest.mark.filterwarnings("error::pinchwave.ScenarioWarning")
GUIDE = {"length": 20, "height": 3, "n_eff": 1.4, "pinches": 4}
ROOM = pw.Scenario(frequency=28e9, power_dbm=30, noise_dbm=-90, waveguide=GUIDE, user={"center": [10, 0, 1.5]})
PATH = np.array([[6 + 0.12 * n, 1.25, 1.5] for n in range(5)])


def table(header, row):
    """PATH at 0.1 s a row, where `row` may use the row's number n, the time t and x."""
    rows = [row.format(n=n, t=n / 10, x=f"{x:.2f}", mm=round(1000 * x)) for n, x in enumerate(PATH[:, 0])]
    return "\n".join([header, *rows])


def read(tmp_path, text, **options):
    (path := tmp_path / "walk.csv").write_text(text, encoding="utf-8")
    return load_walk(path, ROOM, **options)


@pytest.mark.parametrize(
    "text",
    [
        "t,x,y,z\n0,10,1,1.5\n0.02,10.02,1,1.5\n0.05,10.05,1,1.5",
        "0 10 1 1.5\n0.02 10.02 1 1.5\n0.05 10.05 1 1.5",
        "y (cm);Time [ms];x (cm)\n100;1000;1000\n100;1020;1002\n100;1050;1005",
        "Zeit (s);x;y;Höhe\n0;10;1;1,5\n0,02;10,02;1;1,5\n0,05;10,05;1;1,5",
        ",time_s,pos_x,pos_y\n0,0,10,1\n1,0.02,10.02,1\n2,0.05,10.05,1",
    ],
)
def test_a_walk_is_read(tmp_path, text):
    walk = read(tmp_path, text)
    assert walk.path == pytest.approx(np.array([[10, 1, 1.5], [10.02, 1, 1.5], [10.05, 1, 1.5]]))
    assert walk.intervals == pytest.approx([0.02, 0.03])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,10,1\n0.02,10.02,1", "no header"),
        ("x,y,z\n10,1,0\n10.02,1,0", "--interval"),
        ("t,x,y\n0,10,1\n0,10.02,1", "line 3"),
        ("t,x,y\n0,10,1\n20,10.02,1", r"t \(ms\)"),
        ("t,x,y\n0,1000,100\n0.02,1002,100", r"x \(cm\)"),
        ("t,x (cm),y\n0,1000,1\n0.02,1002,1", "no unit"),
        ("t,x,y,up\n0,10,1,1\n0.02,10.02,1,1", "--height"),
    ],
)
def test_a_doubtful_walk_is_refused(tmp_path, text, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("t,px,py,pz,v_x,v_y,v_z", "{t},{x},1.25,1.5,1.2,0,0", {}),
        ("t,a_x,a_y,a_z,pos_x,pos_y,pos_z", "{t},0,0,9.8,{x},1.25,1.5", {}),
        ("time,position.x,position.y,orientation.z,orientation.w", "{t},{x},1.25,0.7,0.7", {}),
        ("t,x (m/s),y (m/s),x (m),y (m),z (m)", "{t},1.2,0,{x},1.25,1.5", {}),
        ("# ground truth\n# timestamp tx ty tz qx qy qz qw", "1700000000.{n} {x} 1.25 1.5 0 0 0 1", {}),
        ("", "1700000000.{n} {x} 1.25 1.5 0 0.6 0 0.8", {}),
        (
            "#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], b_w_RS_S_x [rad s^-1]",
            "1403636580{n}38555648,{x},1.25,1.5,1,0,0.01",
            {},
        ),
        (
            "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.position.x,"
            "field.pose.position.y,field.pose.position.z,field.pose.orientation.x,field.pose.orientation.w",
            "1700000000{n}00000000,{n},1700000000{n}00000000,/map,{x},1.25,1.5,0,1",
            {},
        ),
        (
            "header.stamp.sec,header.stamp.nanosec,pose.position.x,pose.position.y,pose.position.z,covariance",
            '1700000000,{n}00000000,{x},1.25,1.5,"[0.1, 0.0, 0.1]"',
            {},
        ),
        ("Frame,Sub Frame,RX,RY,TX,TY,TZ\n,,rad,rad,mm,mm,mm", "{n},0,0.1,0.2,{mm},1250,1500", {"interval": 0.1}),
        ("time,x,y,z", "2025-03-04T09:30:00.{n}00Z,{x},1.25,1.5", {}),
        ("timestamp,x,y", "2025-03-04 09:30:00.{n}+01:00,{x},1.25", {}),
        ("Datum;Uhrzeit;x;y", "04.03.2025;09:30:00,{n};{mm};1250", {"unit": "mm"}),
        ("Time,x,y", "3/4/2025 9:30:00.{n} PM,{x},1.25", {}),
        ("Time,x,y", "30:00.{n},{x},1.25", {}),
        ("", "09:30:00.{n},{x},1.25,1.5", {}),
        ("time,x,y", "09:30:00,{x},1.25", {"interval": 0.1}),
        ("t,tag,x,y,z,battery,note,rssi", "{t},0x1C4F,{x},1.25,1.5,85 %,,NaN", {}),
        ("mac,timestamp,tx,x,y,z", "00:1A:2B:3C:4D:5E,1700000000{n}00,3,{x},1.25,1.5", {}),
        ("t,hip_x (mm),hip_y (mm),hip_z (mm),yaw", "{t},{mm},1250,1500,3", {}),
        ("t,tx_x,tx_y,height above floor (m)", "{t},{x},1.25,1.5", {}),
        ("t,A x (m),A y (m),A z (m)", "{t},{x},1.25,1.5", {}),
        ("t,x,y,unit", "{t},{mm},1250,mm", {}),
        ("", "{t} 17 {x} 1.25", {"columns": "t,skip,x,y"}),
        ("", "{n}00 17 {mm} 1250", {"columns": "1,3,4", "unit": "mm,ms"}),
        ("t,x,y,z", "{t},{x},1.5,1.25", {"columns": "t,x,z,y"}),
        ("when,North (m),East (m),v_x,v_y", "{t},1.25,{x},1.2,0", {"columns": "when,east,north"}),
        ("Frame,Time (Seconds),X,Y,Z,W,X,Y,Z", "{n},{t},0,0,0,1,{x},1.5,1.25", {"columns": "2,7,9,8"}),
    ],
)
def test_a_trackers_export_is_read(tmp_path, header, row, options):
    walk = read(tmp_path, table(header, row), **options)
    assert walk.path == pytest.approx(PATH)
    assert walk.intervals == pytest.approx([0.1] * 4, abs=1e-12)


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("23:59:59.5", "00:00:00.5", {}),
        ("2024-12-31T23:59:59.5", "2025-01-01T00:00:00.5", {}),
        ("2025-03-30T01:59:59+01:00", "2025-03-30T03:00:00+02:00", {}),
        ("11:59:59 AM", "12:00:00 PM", {}),
        ("45500.250000000", "45500.250011574", {"unit": "days"}),
    ],
)
def test_a_second_is_a_second_on_any_clock(tmp_path, first, second, options):
    walk = read(tmp_path, f"time,x,y\n{first},6,1\n{second},7,1", **options)
    assert walk.intervals == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table("t,east,north,v_x,v_y", "{t},{x},1,1.2,0"), {}, "--columns"),
        (table("t,Ost,Nord,Tempo_x,Tempo_y", "{t},{x},1,1.2,0"), {}, "another quantity"),
        (table("t,acc_x,acc_y,acc_z", "{t},0,0,9.8"), {}, "place's x"),
        (table("t,head_x,head_y,hand_x,hand_y", "{t},{x},1,{x},2"), {}, "may both be x"),
        (table("t,x,y,z", "{t},{x},1,NaN"), {}, "line 2, column 4"),
        (table("t,x,y,foo_z", "{t},{x},1,0.5"), {}, "has no z"),
        (table("t,x,y", "{t},6000,1500"), {}, "from the guide"),
        (table("", "{t} 17 {x} 1.{n}"), {"columns": "t,x,y,y"}, "does not fit"),
        (table("t,x,y", "{t},{x},1"), {"columns": "t,x,x"}, "does not fit"),
        (table("t,x,unit", "{t},{x},m"), {"columns": "1,2,3"}, "line 2, column 3"),
        (table("t,x,y", "{t},{x},1"), {"unit": "mm,cm"}, "--unit"),
        (table("time,x,y", "09:3{n},{x},1"), {}, "with seconds"),
        (table("time,x (m),y (m)", "45500.2500{n},{x},1"), {}, "--unit days"),
        ("0 17 6.0 3.5\n0.4 17 6.5 3.9\n0.8 17 7.0 4.3", {}, "an id"),
        ("t,x,y,z\n0,6,1,1\n0.01,6,1,1\n0.02,6,1,1\n0.03,6,1,1\n0.04,0,0,0", {}, "line 5 to 6"),
        ("t,x,y,z\n0,6,1,1\n0.01,6,NaN,1\n0.02,6,1,1", {}, "line 3, column 3"),
        ("time,x,y\n03/04/2025 23:59:59,6,1\n04/04/2025 00:00:00,6,1", {}, "date changes"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, text, options, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        read(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("text", "cause", "last"),
    [
        (table("t,hip_x,hip_y,foo,bar", "{t},{x},1,2,3"), "another quantity", [6.48, 1]),
        (table("t,x (m),y (m)", "{t},{x},900"), "900 m from the guide", [6.48, 900]),
        (table("t,x,y", "{n},6.00{n},1"), "never exceed", [6.004, 1]),
        ("t,x (m),y (m)\n" + "\n".join(f"{n / 100},{n / 4},1" for n in range(21)), "no person", [5, 1]),
    ],
)
def test_an_unlikely_walk_is_read_with_a_warning(tmp_path, text, cause, last):
    with pytest.warns(pw.ScenarioWarning, match=cause):
        assert read(tmp_path, text, height=1).path[-1] == pytest.approx([*last, 1])


def test_a_doubtful_third_coordinate_gets_a_warning(tmp_path):
    for text, cause in (table("t,x,y,z", "{t},{x},1.5,4"), "height of 4 m"), (table("", "{t} 3 {x} 1.5"), "an id"):
        with pytest.warns(pw.ScenarioWarning, match=cause):
            read(tmp_path, text)


def test_the_command_names_the_columns(run):
    Path("walk.csv").write_text(table("when,id,E,N", "{n}00,7,{mm},1250"))
    done = run("track", "room.toml", "walk.csv", "--columns", "when,E,N", "--unit", "mm,ms", "--height", 1.5, "--json")
    assert "t is 'when', x is 'E', y is 'N'; times in ms; places in mm" in done.stderr
    assert json.loads(done.stdout)["path"] == pytest.approx(PATH)


SLOW_AND_INTERRUPTED = """
import signal, time
from pinchwave.api.tracking import Recording
from pinchwave.cli import main

def advance(self, advance=Recording.advance):
    if self.left == 3:
        signal.raise_signal(signal.SIGINT)
        time.sleep(1)  # longer than other commands get after Ctrl-C
    advance(self)

signal.signal(signal.SIGINT, signal.default_int_handler)
Recording.advance = advance
main()
"""


def test_ctrl_c_keeps_the_steps_so_far_and_an_earlier_run(run):
    Path("walk.csv").write_text(table("t,x,y", "{t},{x},1.25"))
    run("track", "room.toml", "walk.csv")
    command = [sys.executable, "-c", SLOW_AND_INTERRUPTED, "track", "room.toml", "walk.csv"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 130
    assert "saved walk-run-partial.json with the first 3 of 5 steps" in done.stderr
    part, whole = pw.load_run("walk-run-partial.json"), pw.load_run("walk-run.json")
    assert len(whole.times) == 5
    for name in "positions", "rate", "times", "path", "moved":
        assert getattr(part, name) == pytest.approx(getattr(whole, name)[:3])


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_full_disk_does_not_cost_the_run(run, monkeypatch, everywhere):
    def write_text(path, *text, write=Path.write_text, **options):
        if everywhere or path.parent != spare:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, *text, **options)

    Path("walk.csv").write_text(table("t,x,y,z", "{t},{x},1.25,1.5"))
    (spare := Path("spare").resolve()).mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(spare))
        patch.setattr(Path, "write_text", write_text)
        done = run("track", "room.toml", "walk.csv", status=2)
    assert "walk-run.json: cannot be written (No space left on device)" in done.stderr
    if everywhere:
        (spare / "printed.json").write_text(done.stdout)
    (kept,) = spare.iterdir()
    assert f"{'printed the run' if everywhere else kept} with all 5 steps" in done.stderr
    assert pw.load_run(kept).rate == pytest.approx(pw.track(pw.load("room.toml"), PATH, 0.1).rate)


def test_the_command_saves_a_run_that_opens_again(run):
    Path("walk.csv").write_text("x,y\n10,1\n10.02,1\n10.04,1\n")
    assert "static" in run("track", "room.toml", "walk.csv", "--interval", 0.02, "--height", 1, "--compare").stdout
    expected = pw.track(pw.load("room.toml"), [[10, 1, 1], [10.02, 1, 1], [10.04, 1, 1]])
    assert pw.load_run("walk-run.json").to_dict() == expected.to_dict()
    assert Path("walk-run.png").read_bytes().startswith(b"\x89PNG")
    saved = json.loads(Path("walk-run.json").read_text())
    assert pw.load(saved["scenario"]) == pw.load("room.toml")
    for change, cause in ({"format": 99}, "newer"), ({"moved": [0]}, "damaged"), ({"kind": None}, "not a saved run"):
        Path("other.json").write_text(json.dumps(saved | change))
        with pytest.raises(pw.ScenarioError, match=cause):
            pw.load_run("other.json")
