"""The traffic benchmark at its smallest."""

import json

import pytest
from typer.testing import CliRunner

import annealight
from annealight_benchmarks.cli import app


def bench(tmp_path, *options):
    words = ["resco", "--quick", "--cities", "town", "--json", "--out", str(tmp_path / "bench"), *options]
    return json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)["tables"]


def test_the_delay_table_is_the_mean_of_single_runs(tmp_path):
    qubo, fixed, spread = bench(tmp_path, "--controllers", "qubo,fixed")["delay"]
    runs = [
        annealight.run(
            "town", controller="qubo", seed=seed, duration=300, teleport=False, out=tmp_path / str(seed)
        )
        for seed in (1, 2)
    ]
    delays = [run.metrics["mean_delay_s"] for run in runs]
    assert qubo["town"] == pytest.approx(sum(delays) / 2)
    assert spread["town"] == pytest.approx(max(delays) / min(delays))
    assert fixed["town"] > qubo["town"]


def test_speed_and_scaling_time_real_runs(tmp_path):
    tables = bench(tmp_path, "--only", "speed,scaling", "--controllers", "qubo")
    plain, qubo = tables["speed"]
    assert (plain["command"], qubo["command"]) == ("plain SUMO", "qubo")
    assert qubo["ratio"] == pytest.approx(qubo["best_s"] / plain["best_s"])
    small, large = tables["scaling"]
    assert (small["signals"], large["signals"]) == (4, 16)
    assert 0 < small["vehicles"] < large["vehicles"]


def test_the_learners_are_not_set_beside_another_sumo(tmp_path):
    with pytest.raises(annealight.InputError, match=r"eclipse-sumo==1\.9\.2"):
        bench(tmp_path, "--only", "learners")
