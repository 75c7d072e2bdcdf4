"""Measure every speed and accuracy target in one run: python benchmarks/run.py [PART ...]

Each comparison is timed side by side, turn and turn about. All data are simulated or bundled. Linux and macOS only.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
from itertools import product
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import viscofit as vf
from viscofit.examples import FOLDER
from viscofit.models.simha_somcynsky import solve_lattice
from viscofit.outputs.spreadsheets import simulation_csv
from viscofit.parallel import local_pool

MISSED = []
VISCOFIT = [sys.executable, "-m", "viscofit"]
# Run in a small process of its own, because a child inherits its parent's peak memory.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10))"
)


def report(what, value, unit, least=None, most=None, note=""):
    target = " and ".join(f"{sign} {limit:g}" for sign, limit in ((">=", least), ("<=", most)) if limit is not None)
    missed = (least is not None and value < least) or (most is not None and value > most)
    MISSED.extend([what] * bool(missed))
    print(f"{what:<58}{value:>9.3g} {unit:<3} {target:<18}{'MISSED ' if missed else ''}{note}", flush=True)


def medians(*jobs, rounds=7):
    """The median time of each job, after a round to warm up."""
    times = np.zeros((rounds + 1, len(jobs)))
    for turn, (index, job) in product(range(rounds + 1), enumerate(jobs)):
        start = time.perf_counter()
        job()
        times[turn, index] = time.perf_counter() - start
    return np.median(times[1:], axis=0)


def process(*command):
    return lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True)


def peak_megabytes(*command):
    return float(subprocess.run([sys.executable, "-c", PEAK, *command], capture_output=True, check=True).stdout)


def counter_pressure_file(folder):
    """The 702-reading plan of Hubmann et al., Table 2, with 3 % noise and an entrance loss of four wall stresses."""
    settings = [(1e-3, 0, rate) for rate in (200, 300, 400, 600, 800, 1000)]
    settings += [(5e-4, 0, 1e3 * rate) for rate in (2, 3, 7, 10, 15, 20, 30, 50)]
    settings += product([1e-3], (3e7, 6e7), (300, 400, 600, 800, 1000, 1500))
    rows = [(t, ratio, *setting) for t, setting, ratio in product((583.15, 598.15, 613.15), settings, (10, 20, 30))]
    plan = dict(
        zip(
            ("temperature", "length_ratio", "die_diameter", "counter_pressure", "apparent_shear_rate"),
            np.array(rows).T,
            strict=True,
        )
    )
    melt = vf.material("cross-wlf", {"n": 0.2, "tau_star": 7e5, "D1": 6e11, "D2": 413.15, "D3": 2e-7, "A1": 30})
    path = folder / "702.csv"
    path.write_text(simulation_csv(vf.simulate(melt, plan, noise=0.03, repeats=3, entrance_coefficient=4).columns))
    return path


def command_line(folder):
    analysis = [*VISCOFIT, "capillary", counter_pressure_file(folder), "--fix", "D2=413.15"]
    with_report = [*analysis, "-o", folder / "out"]
    jobs = [[sys.executable, "-c", "import scipy.optimize"], [*analysis, "--json"], with_report, [*VISCOFIT, "--help"]]
    base, *times = medians(*(process(*job) for job in jobs))
    for what, taken, most in zip(("capillary --json", "capillary -o DIR", "--help"), times, (2.5, 7, 0.5), strict=True):
        report(f"{what}, over import scipy.optimize", taken / base, "x", most=most, note=f"{taken:.2f} s, {base:.2f} s")
    report("capillary -o DIR, peak memory", peak_megabytes(*with_report), "MB", most=250)


def fits(folder):
    import lmfit

    path = counter_pressure_file(folder)
    (taken,) = medians(lambda: vf.fit_capillary(path, fix={"D2": 413.15}))
    report("702 readings: read, reduce, direct, wrss and rss", taken, "s", most=0.3)

    _, celsius, viscosity = np.loadtxt(FOLDER / "pdms_from_published_curves.csv", delimiter=",", skiprows=2)[35:70].T
    oil = {"temperature": celsius + 273.15, "viscosity": viscosity * np.random.default_rng(0).normal(1, 0.01, 35)}
    report(
        "35 points: all temperature laws, and Algorithm 1", medians(lambda: vf.fit_temperature(oil))[0], "s", most=0.5
    )

    def log_carreau(rate, eta0, time_constant, n):
        return np.log(eta0 * (1 + (time_constant * rate) ** 2) ** ((n - 1) / 2))

    rate = np.geomspace(0.01, 1000, 30)
    curves = np.exp(log_carreau(rate, 50, 0.7, 0.4)) * np.random.default_rng(0).normal(1, 0.02, (20, 30))
    model = lmfit.Model(log_carreau)
    start = model.make_params(
        eta0={"value": 40, "min": 0}, time_constant={"value": 1, "min": 0}, n={"value": 0.5, "min": 0, "max": 1}
    )
    ours, theirs = medians(
        lambda: [vf.fit_flow({"shear_rate": rate, "viscosity": eta}, model="carreau") for eta in curves],
        lambda: [model.fit(np.log(eta), start, rate=rate) for eta in curves],
        rounds=15,
    ) / len(curves)
    report(
        "30-point Carreau fit, over lmfit with a good start",
        ours / theirs,
        "x",
        most=1,
        note=f"{1e3 * ours:.1f} ms, {1e3 * theirs:.1f} ms",
    )


def lattice(_):
    from scipy.optimize import fsolve

    def equations(unknowns, t, p):
        v, y = unknowns
        q, beta = (y * v) ** -2, 2 ** (-1 / 6) * y * (y * v) ** (-1 / 3)
        return (
            p * v / t - 1 / (1 - beta) - 2 * y / t * q * (1.011 * q - 1.2045),
            1 + np.log(1 - y) / y - (beta - 1 / 3) / (1 - beta) - y / (6 * t) * q * (2.409 - 3.033 * q),
        )

    temperature, pressure = np.random.default_rng(0).uniform([[0.025], [0]], [[0.05], [0.2]], (2, 10**6))
    with np.errstate(invalid="ignore"):
        ours, theirs = medians(
            lambda: solve_lattice(temperature, pressure),
            lambda: [
                fsolve(equations, (1.02, 0.93), state, full_output=True)
                for state in zip(temperature[:2000], pressure[:2000], strict=True)
            ],
            rounds=3,
        )
    report(
        "a million lattice states, speed over an fsolve loop", 500 * theirs / ours, "x", least=100, note=f"{ours:.2f} s"
    )
    tracemalloc.start()
    solve_lattice(temperature, pressure)
    report("a million lattice states, peak allocation", tracemalloc.get_traced_memory()[1] / 2**20, "MB", most=200)
    tracemalloc.stop()


def scaling(folder):
    costs = []
    for count in (10**5, 10**6):
        rate = np.geomspace(0.01, 1000, count)
        eta = 50 / (1 + rate**0.7) * np.random.default_rng(0).normal(1, 0.02, count)
        path = folder / f"{count}.csv"
        np.savetxt(
            path, np.column_stack([rate, eta]), "%.6g", ",", header="shear rate [1/s],viscosity [Pa s]", comments=""
        )
        start = time.perf_counter()
        memory = peak_megabytes(*VISCOFIT, "flow", path, "--json")
        costs.append((time.perf_counter() - start, memory))
    for what, unit, (small, large) in zip(("time", "memory"), ("s", "MB"), np.array(costs).T, strict=True):
        report(
            f"flow --json, a million rows over 100,000: {what}", large / small, "x", most=11, note=f"{large:.0f} {unit}"
        )


def studies(_):
    for title, loss in (("no entrance loss", 0), ("large entrance loss", 12)):
        start = time.perf_counter()
        with local_pool(2) as pool:
            methods = vf.study(entrance_coefficient=loss, entrance_exponent=1.5, executor=pool).methods
        report(f"{title}: 1,000 draws on two cores", time.perf_counter() - start, "s", most=None if loss else 60)
        for name, figures in methods.items():
            own = name == "direct"
            most = 100 * methods["wrss"]["median_worst_error"] if loss else 5
            low, high = (90, None) if loss else (93, 97)
            report(
                f"  {name}: median worst error", 100 * figures["median_worst_error"], "%", most=most if own else None
            )
            report(f"  {name}: 68 % intervals hold", 100 * figures["coverage_68"], "%")
            report(f"  {name}: 95 % intervals hold", 100 * figures["coverage_95"], "%", *((low, high) if own else ()))
            report(f"  {name}: failed draws", figures["failed"], "", most=0)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (command_line, fits, lattice, scaling, studies)}
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
    sys.exit(f"Missed: {'; '.join(MISSED)}" if MISSED else 0)
