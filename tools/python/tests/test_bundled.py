"""The bundled models and networks built in Python, with the command as the reference."""

import datetime
import html
import io
import os
import pickle
import re
import signal
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import warpline
from warpline import _host, queueing
from warpline.queueing import (
    Distribution,
    JobClass,
    Network,
    Source,
    Station,
    constant,
    exponential,
)


def mm1(rate=0.5):
    return Network(
        Source("door", interarrival=exponential(rate=rate), to="desk"),
        Station("desk", service=exponential(1), to="sink"),
    )


@pytest.mark.filterwarnings("ignore::warpline.ModelWarning")
@pytest.mark.parametrize(
    ("model", "end"),
    [
        ("phold", 2),
        ("queueing", 200),
        ("pcs", 20),
        ("network", 0.01),
        ("logic", 200),
        ("csts", 20),
        ("repairman", 200),
    ],
)
def test_each_bundled_model_gives_the_commands_results(command, model, end):
    expected = command(f"run {model} --end {end} --seed 7 --digest --json")
    result = warpline.run(model, end=end, seed=7, digest=True)
    assert expected["measures"]["events"] > 0
    for key in ["results", "measures", "digest", "end_time", "stop_reason", "warnings"]:
        assert result[key] == expected[key]


def test_a_file_and_its_objects_give_the_commands_results(command):
    Path("-shop.toml").write_text(command("example queueing"))
    expected = command("run queueing ./-shop.toml --end 300 --set web.servers=3 --json")
    options = {"end": 300, "set": {"web.servers": 3}}
    assert warpline.run("queueing", Path("-shop.toml"), **options).results == expected["results"]
    kinds = {kind.table: kind for kind in queueing.Part.__subclasses__()}
    network = Network()
    for kind, text in re.findall(
        r"(?ms)^\[\[(\w+)]](.*?)(?=^\[\[|\Z)", command("example queueing")
    ):
        network.add(kinds[kind](**tomllib.loads(text)))
    assert warpline.run(network, **options).results == expected["results"]


def test_a_dictionary_gives_the_commands_results(command):
    text = command("example queueing-closed")
    Path("users.toml").write_text(text)
    expected = command("run queueing users.toml --end 50 --json")["results"]
    assert warpline.run({"version": 1, **tomllib.loads(text)}, end=50).results == expected


def test_a_network_takes_any_name_numpy_values_and_a_trace_in_the_current_folder():
    name = 'caf\xe9 "1".\\ \U0001f600'
    Path("gaps.txt").write_text("1\n3\n")
    network = Network(
        JobClass("a b"),
        Source(
            "in", class_="a b", interarrival=Distribution("trace", file="gaps.txt"), to={name: 1}
        ),
        Station(name, servers=np.int64(1), service=constant(np.float32(0.5)), to="sink"),
    )
    assert tomllib.loads(network.to_toml())["station"][0]["name"] == name
    # Two jobs arrive in every four time units.
    assert warpline.run(network, end=41).measures["completed"] == 20


def test_series_are_the_commands_as_arrays_and_as_a_frame(command):
    expected = command("run queueing --end 50 --sample-every 10 --json")["series"]
    result = warpline.run("queueing", end=50, sample_every=10)
    assert list(result.series) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(result.series[name], np.array(values, dtype=float))
    assert result.to_frame().loc[20.0, "events"] == expected["events"][expected["time"].index(20)]


def test_a_study_gives_the_commands_json_and_tables_and_leaves_no_files(command):
    import pandas

    options = {"end": 100, "replications": 3, "measure": ["completed", "response.mean"]}
    found = warpline.study("queueing", sweep={"web.servers": np.arange(3, 5)}, **options)
    assert os.listdir() == []
    assert found.data == command(
        "study queueing --sweep web.servers=3,4 --end 100 --replications 3 --measure completed "
        "--measure response.mean --no-store --csv table.csv --runs-csv runs.csv --json"
    )
    for frame, file in [(found.to_frame(), "table.csv"), (found.runs_frame(), "runs.csv")]:
        expected = pandas.read_csv(file)[frame.columns]
        pandas.testing.assert_frame_equal(frame, expected, check_dtype=False, rtol=1e-14, atol=0)


def test_shares_of_a_study_merge_into_the_whole():
    options = {"end": 100, "replications": 4}
    assert warpline.study(mm1(), share="0/2", store="runs", **options)["points"] == []
    warpline.study(mm1(), share="1/2", store="runs", **options)
    assert warpline.merge("runs").data == warpline.study(mm1(), **options).data


def test_results_show_their_plots_in_a_notebook_and_can_be_pickled():
    sweep = {"desk.servers": [1, 2]}
    for result in [warpline.run(mm1(), end=100), warpline.study(mm1(), end=100, sweep=sweep)]:
        assert "<svg" in result.html
        assert f'srcdoc="{html.escape(result.html)}"' in result._repr_html_()
        assert "warpline-" not in repr(result) + str(result.data)
        assert pickle.loads(pickle.dumps(result)) == result
    assert warpline.run(mm1(), end=100, plots=False)._repr_html_().startswith("<pre>")


@pytest.mark.parametrize(
    ("arguments", "options", "line"),
    [
        (["fold"], {}, "fold"),
        (["phold"], {"remote": 2}, "phold --remote 2"),
        (["phold"], {"sed": 1}, "phold --sed=1"),
        (["queueing", "missing.toml"], {}, "queueing missing.toml"),
    ],
)
def test_bad_input_raises_the_commands_message(command, arguments, options, line):
    with pytest.raises(warpline.UsageError) as raised:
        warpline.run(*arguments, **options)
    # The command goes on to print its usage.
    printed = command(f"run {line}").partition("\n\nUsage:")[0]
    assert str(raised.value) == printed.replace("\n\n", "\n")


def test_a_mistake_in_a_network_is_shown_in_its_toml():
    with pytest.raises(warpline.UsageError, match=r"(?s)(?<!/)network\.toml.*rate = -1"):
        warpline.run(mm1(rate=-1))


def test_the_commands_warnings_are_python_warnings():
    with pytest.warns(warpline.ModelWarning, match="desk") as caught:
        result = warpline.run(mm1(rate=2), end=100)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert caught[0].filename == __file__


def test_a_wall_limit_can_be_a_timedelta():
    result = warpline.run(mm1(), end=float("inf"), wall_limit=datetime.timedelta(milliseconds=20))
    assert "wall" in result["stop_reason"]


class TerminalThatPressesCtrlC(io.StringIO):
    """Interrupts the process once progress is shown, which needs the interpreter lock."""

    pressed = False

    def isatty(self):
        return True

    def write(self, text):
        if "events" in text and not self.pressed:
            self.pressed = True
            signal.raise_signal(signal.SIGINT)
        return super().write(text)


def test_an_endless_run_shows_progress_and_stops_on_ctrl_c_with_its_result(monkeypatch):
    monkeypatch.setattr(sys, "stderr", TerminalThatPressesCtrlC())
    with pytest.raises(KeyboardInterrupt, match="--resume") as raised:
        warpline.run(mm1(), end=float("inf"), save="run.snapshot", plots=False)
    so_far = raised.value.result
    assert so_far["stop_reason"] == "interrupt" and so_far.measures["completed"] > 0
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    end = so_far["end_time"] + 10
    resumed = warpline.run(mm1(), end=end, resume="run.snapshot", plots=False)
    assert resumed.results == warpline.run(mm1(), end=end, plots=False).results


def test_an_interrupted_study_keeps_its_complete_replications(monkeypatch):
    record = _host.Host.study_progress

    def press_ctrl_c_after_seven_runs(host, finished, expected):
        record(host, finished, expected)
        if finished == 7 and not host.stop:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(_host.Host, "study_progress", press_ctrl_c_after_seven_runs)
    options = {"end": 200, "sweep": {"desk.servers": [1, 2]}, "jobs": 1}
    with pytest.raises(warpline.Interrupted) as raised:
        warpline.study(mm1(), replications=100_000, **options)
    monkeypatch.setattr(_host.Host, "study_progress", record)
    points = raised.value.result["points"]
    assert points[0]["replications"] >= 3
    assert (
        points == warpline.study(mm1(), replications=len(points[0]["seeds"]), **options)["points"]
    )
