"""The `nmfscope` command. Each command imports what it needs, so that the dashboard starts without Numba."""

import argparse
import os
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nmfscope.errors import InputError
from nmfscope.limits import limit, variable
from nmfscope.locate import app_root
from nmfscope.streams import accept_any_text

if TYPE_CHECKING:
    from nmfscope.domains.data import Data

_SLOW_READING_SECONDS = 10
_SETTINGS = ("algorithm", "beta", "init", "seed", "max_iter", "max_seconds", "tol", "dtype")


def main(arguments: list[str] | None = None) -> int:
    accept_any_text()
    arguments = sys.argv[1:] if arguments is None else arguments
    options = _parser(list_algorithms=bool({"-h", "--help"} & set(arguments))).parse_args(arguments)
    try:
        if options.rules and options.command is not _dashboard:
            from nmfscope.solvers.rules import load_rules

            load_rules(options.rules)
        options.command(options)
    except InputError as error:
        hint = ""
        if choice := error.choice:
            flag = "--kind " if choice.option == "kind" else f"--option {choice.option}="
            hint = f"\nOn the command line: {flag}{choice.example or next(iter(choice.answers.values()), 'VALUE')}"
        print(f"nmfscope: {error}{hint}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"nmfscope: {error}. Check the path, its permissions and the free space.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser(list_algorithms: bool) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("nmfscope", description="With no command, starts the dashboard.")
    parser.add_argument("--port", type=int, help="default: 8501, or the next free one")
    parser.add_argument(
        "--address", default="127.0.0.1", help="where to listen; 0.0.0.0 lets other machines in"
    )
    parser.add_argument("--no-browser", action="store_true", help="don't open a browser")
    parser.add_argument(
        "--folder", type=Path, metavar="DIR", help="offer its files to visitors, without an upload"
    )
    _add_scheduler(parser, default=None)
    _add_rules(parser, default=None)
    parser.set_defaults(command=_dashboard)
    commands = parser.add_subparsers(metavar="COMMAND")

    def command(
        name: str, function: Callable[[Any], None], summary: str, solves: bool = True
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            epilog=_algorithm_list() if list_algorithms and solves else None,
        )
        sub.add_argument("inputs", nargs="+", metavar="INPUT", help="files, a folder, a zip, or sample:ID")
        sub.add_argument(
            "--kind", help="cube, faces, documents, audio, video or matrix; detected if left out"
        )
        sub.add_argument(
            "--option", action="append", default=[], metavar="NAME=VALUE", help="how to read the input"
        )
        if solves:
            sub.add_argument(
                "--beta", type=float, help="2 Frobenius, 1 Kullback-Leibler, 0 Itakura-Saito, or between"
            )
            _add_scheduler(sub, default=argparse.SUPPRESS)
        sub.set_defaults(command=function)
        return sub

    def factorizing(name: str, function: Callable[[Any], None], summary: str) -> argparse.ArgumentParser:
        sub = command(name, function, summary)
        sub.add_argument("--rank", type=int, required=True, help="the number of components")
        sub.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
        sub.add_argument("--max-iter", type=int, help="the most iterations")
        _add_rules(sub, default=argparse.SUPPRESS)
        return sub

    run = factorizing("run", _run, "Factorize, and write the factors, the decoded parts and a report.")
    run.add_argument("--algorithm", help="default: the one recommended for the kind of data")
    run.add_argument(
        "--param", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the algorithm"
    )
    run.add_argument("--init", help="random, nndsvd, nndsvda, spa, snpa, sspa, robust or median")
    run.add_argument("--seed", type=int)
    run.add_argument("--max-seconds", type=float, help="the most solver time")
    run.add_argument("--tol", type=float, help="stop when ten iterations change the objective by less")
    run.add_argument("--dtype", help="float32 or float64")
    run.add_argument("--starts", type=int, default=1, help="try this many starts and keep the best")

    race = factorizing(
        "race", _race, "Race algorithms from the same starts, and write the curves and a table."
    )
    race.add_argument(
        "--algorithms", required=True, metavar="A,B", help="such as mu,mue or e-a-hals:hp=1,e-a-hals:hp=3"
    )
    race.add_argument("--seeds", type=int, default=3, help="the number of starts")

    separate = command("separate", _separate, "Split the input into sources, and write each.", solves=False)
    separate.add_argument(
        "--task",
        required=True,
        help="for a recording: drums, kit, speech or example; for a video: background",
    )
    separate.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")

    ranks = command("ranks", _ranks, "Suggest a rank, by how well each predicts hidden entries.")
    ranks.add_argument("--up-to", type=int, default=12, metavar="RANK")
    command("inspect", _inspect, "Show how the input is read.", solves=False)
    return parser


def _add_scheduler(parser: argparse.ArgumentParser, default: Any) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", default=default, help="a Dask scheduler for sets of runs"
    )


def _add_rules(parser: argparse.ArgumentParser, default: Any) -> None:
    parser.add_argument(
        "--rules", type=Path, metavar="FILE", default=default, help="a Python file of your own update rules"
    )


def _algorithm_list() -> str:
    from nmfscope.solvers.catalogue import ALGORITHMS

    lines = [
        f"  {name:14} {each.losses!s:11} {', '.join(each.parameters)}" for name, each in ALGORITHMS.items()
    ]
    return "\n".join(["algorithms, their losses and their parameters:", *lines])


def _dashboard(options: Any) -> None:
    if options.scheduler:
        os.environ[variable("scheduler")] = options.scheduler
    if options.rules:
        if not options.rules.is_file():
            raise InputError(f"There is no file of rules {options.rules}. Check the path.")
        os.environ[variable("rules")] = str(options.rules.resolve())
    if folder := options.folder or os.environ.get(variable("folder")):
        if not Path(folder).is_dir():
            raise InputError(f"There is no folder {folder} to offer. Check the path.")
        os.environ[variable("folder")] = str(Path(folder).resolve())
    flags = [
        f"--server.address={options.address}",
        f"--server.maxUploadSize={max(1, limit('max_upload_bytes') >> 20)}",
    ]
    flags += [f"--server.port={options.port}"] if options.port else []
    flags += ["--server.headless=true"] if options.no_browser else []
    os.chdir(app_root())  # where Streamlit looks for its settings
    # In this process, as Windows has no exec, and a child would outlive whoever ends the command.
    sys.argv = ["streamlit", "run", "app.py", *flags]
    runpy.run_module("streamlit", run_name="__main__")


def _pairs(texts: list[str], flag: str) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"{flag} {wrong[0]} has no value. Write it as {flag} NAME=VALUE.")
    return {
        name.strip().replace("-", "_"): value for name, _, value in (text.partition("=") for text in texts)
    }


def _load(options: Any) -> "Data":
    from nmfscope.domains.loading import load
    from nmfscope.progress import progress_bar

    reading: dict[str, Any] = {"kind": options.kind, **_pairs(options.option, "--option")}
    source = options.inputs[0] if len(options.inputs) == 1 else options.inputs
    with progress_bar("Reading", logged_after=_SLOW_READING_SECONDS) as report:
        return load(source, progress=report, **reading)


def _inspect(options: Any) -> None:
    from nmfscope.domains.describe import describe

    print(describe(_load(options)))


def _run(options: Any) -> None:
    from nmfscope.blocks import Blocks
    from nmfscope.domains.measures import fit_sentence, q_sentence
    from nmfscope.export.bundle import write_bundle
    from nmfscope.jobs.executors import executor
    from nmfscope.progress import passes_shown, progress_bar
    from nmfscope.runs.plan import Plan
    from nmfscope.runs.result import Result, report_breakdown
    from nmfscope.solvers.algorithm import typed_value
    from nmfscope.solvers.setup import sample_size
    from nmfscope.studies.several_starts import several_starts

    parameters = {name: typed_value(text) for name, text in _pairs(options.param, "--param").items()}
    plan = Plan.of(
        _load(options), options.rank, {name: getattr(options, name) for name in _SETTINGS} | parameters
    )
    options.out.mkdir(parents=True, exist_ok=True)
    logged_after = 0 if isinstance(plan.data.X, Blocks) else None
    with progress_bar(plan.settings.method.title, logged_after) as report:
        if options.starts != 1:
            starts = several_starts(plan, options.starts, executor(options.scheduler), report)
            result = starts.best
            print("Stability of each component:", " ".join(f"{each:.2f}" for each in starts.stability))
        else:
            driver = plan.start()
            for frame in driver.frames():
                report(frame.iteration / max(plan.settings.max_iter, 1))
            report_breakdown(driver)
            last_pass = (
                "Every pixel's abundances" if sample_size(plan.data.X, plan.settings) else "Measuring the fit"
            )
            with passes_shown(last_pass, logged_after):
                result = Result.of(plan, driver, kkt=True)
    with progress_bar("Writing", logged_after) as report:
        write_bundle(result, options.out, options.inputs, _pairs(options.option, "--option"), report)
    for note in (*plan.data.notes, *result.notes):
        print(f"Note: {note}")
    if q := q_sentence(result.last_frame().diagnostics):
        print(f"Weighted by the uncertainties: {q}.")
    print(
        f"{repr(result).strip('<>')}; {fit_sentence(result.relative_error or 0)}. Written to {options.out}."
    )


def _separate(options: Any) -> None:
    from nmfscope.studies.separations.separation import separate

    source = options.inputs[0] if len(options.inputs) == 1 else options.inputs
    separation = separate(
        source, options.task, **{"kind": options.kind, **_pairs(options.option, "--option")}
    )
    files = separation.files()
    for name, make in files.items():
        (options.out / name).parent.mkdir(parents=True, exist_ok=True)
        (options.out / name).write_bytes(make())
    for note in separation.notes:
        print(f"Note: {note}")
    print(f"Written to {options.out}: {', '.join(files)}.")


def _ranks(options: Any) -> None:
    from nmfscope.domains.registry import recommended
    from nmfscope.jobs.executors import executor
    from nmfscope.progress import progress_bar
    from nmfscope.studies.rank_scan import scan_ranks

    data = _load(options)
    beta = recommended(data).get("beta", 2.0) if options.beta is None else options.beta
    with progress_bar("Ranks") as report:
        scan = scan_ranks(
            data, max(options.up_to, 1), beta, executor=executor(options.scheduler), report=report
        )
    print("rank  error on hidden entries, relative to rank 1")
    for rank, error in zip(scan.ranks, scan.held_out, strict=True):
        print(f"{rank:4}  {error:.4g}")
    print(f"Suggested rank: {scan.suggested}. {scan.reason}")
    if scan.second_opinion:
        print(scan.second_opinion)


def _race(options: Any) -> None:
    from nmfscope.export.race_report import table_text, write_race
    from nmfscope.jobs.race import race
    from nmfscope.progress import progress_bar

    data = _load(options)
    options.out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Race") as report:
        result = race(
            data,
            options.rank,
            options.algorithms,
            beta=options.beta,
            seeds=options.seeds,
            max_iter=options.max_iter,
            scheduler=options.scheduler,
            report=report,
        )
    write_race(result, options.out)
    print(f"{table_text(result)}\nWritten to {options.out}.")
