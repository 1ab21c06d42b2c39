"""The options that the commands which solve a model share."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import reduce
from pathlib import Path
from typing import Any

import click

import pyomo_mos as mos

Command = Callable[..., Any]
_CONNECT_SECONDS = 10  # to reach a Dask scheduler, before its address is called wrong
# Spelt out, since importing the registries would slow --help. A test keeps them complete.
METHOD_NAMES = (
    "adaptive, sandwich, boxes, surrogate, ewsm, nsm, snsm, epsilon, tchebycheff, nbi, nsga2 or "
    "moead."
)
SOLVER_NAMES = "ipopt, ipopt-exe, highs, scip, couenne, bonmin, or any other Pyomo solver."


def files_read(options: dict[str, Any]) -> list[str | None]:
    """Those that no output may replace."""
    return [
        options["model"],
        *options["data"],
        *map(options.get, ("checkpoint", "start", "scenarios")),
    ]


def one_slack(amounts: dict[str, float] | None, share: float | None) -> Any:
    if amounts is not None and share is not None:
        raise mos.UsageError("Give --slack or --slack-share, not both.")
    return amounts or share


def by_name(flag: str, name: str, metavar: str, read: Callable[[str], Any], text: str) -> Any:
    """An option NAME=VALUE that may be repeated, and becomes a dict."""

    def parse(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> Any:
        found = {}
        for pair in pairs:
            key, _, value = (part.strip() for part in pair.rpartition("="))
            if key in found:
                raise click.BadParameter(f"{key} is given twice.")
            try:
                if not key:
                    raise ValueError
                found[key] = read(value)
            except ValueError:
                raise click.BadParameter(f"{pair!r} is not {metavar}.") from None
        return found or None

    return click.option(flag, name, multiple=True, callback=parse, metavar=metavar, help=text)


def _limit(text: str) -> float | tuple[float | None, ...]:
    if text.count(":") != 1:
        return float(text)
    return tuple(float(end) if end.strip() else None for end in text.split(":"))


def _solver_options(
    context: click.Context, option: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any] | None:
    options = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE, as in max_iter=500.")
        options[key] = _typed(text)
    return options or None


def _typed(text: str) -> bool | int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if not math.isnan(float(text)):
            return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _risk(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = [text.rpartition("=") for text in given]
    risks = {name.strip(): _typed(value.strip()) for name, _, value in pairs}
    if len(risks) < len(given) or ("" in risks and len(risks) > 1):
        raise click.BadParameter("Give one for all objectives, or NAME=RISK once for each.")
    return risks.get("", risks or None)


limit_option = by_name(
    "--limit",
    "limits",
    "NAME=WORST|LOW:HIGH",
    _limit,
    "Keep to this part of the front. May be repeated.",
)
at_solve_option = click.option(
    "--at-solve",
    type=click.IntRange(min=1),
    metavar="N",
    help="Run the script as it is, and take the model that it hands to its Nth solve.",
)
_START = click.option("--start", metavar="FILE", help="Go on from this saved front.")
_SCENARIOS = click.option(
    "--scenarios", metavar="FILE", help="A table of Params' values, with a row for each scenario."
)
_DESIGN = click.option(
    "--design",
    multiple=True,
    metavar="NAME",
    help="A Var that cannot adapt to the scenario. May be repeated. [default: all]",
)
_RISK = click.option(
    "--risk",
    multiple=True,
    callback=_risk,
    metavar="[NAME=]mean|worst|SHARE",
    help="How objectives are summed up over the scenarios. [default: mean]",
)
_OUTPUT = click.option(
    "--output",
    "outputs",
    multiple=True,
    metavar="NAME",
    help="An Expression or Var to record. May be repeated.",
)
_READING_OPTIONS = [
    click.argument("model"),
    click.option(
        "--data", multiple=True, metavar="FILE", help="Data for an AbstractModel. May be repeated."
    ),
    at_solve_option,
    click.option(
        "--script-arg",
        "arguments",
        multiple=True,
        metavar="TEXT",
        help="An argument for the script.",
    ),
    click.option(
        "--objective",
        "objectives",
        multiple=True,
        metavar="NAME[:max]",
        help="An Objective, Expression, Var or file's row to trade off. Repeat it for each; "
        "the default is the model's own.",
    ),
]
_MODEL_OPTIONS = [
    *_READING_OPTIONS,
    _OUTPUT,
    limit_option,
    _START,
    _SCENARIOS,
    _DESIGN,
    _RISK,
    click.option(
        "--solver", default="auto", metavar="NAME", help=f"{SOLVER_NAMES} [default: auto]"
    ),
    click.option(
        "--solver-option",
        "solver_options",
        multiple=True,
        callback=_solver_options,
        metavar="KEY=VALUE",
        help="Passed to the solver. May be repeated.",
    ),
    click.option(
        "--seed", type=int, default=0, show_default=True, help="Seeds every random choice."
    ),
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="Stop with what is found by then."
    ),
    click.option(
        "--workers", type=click.IntRange(min=1), metavar="N", help="Local processes to use."
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster at this address."
    ),
    click.option(
        "--progress/--no-progress",
        default=None,
        help="Show a progress bar. [default: in a terminal]",
    ),
    click.option("--tee", is_flag=True, help="Show the solver's log."),
    click.option("-v", "--verbose", count=True, help="Log each phase; twice, each solve."),
]


def _with(options: list[Any]) -> Callable[[Command], Command]:
    return lambda command: reduce(lambda inner, option: option(inner), options[::-1], command)


def _without(*options: Any) -> Callable[[Command], Command]:
    return _with([option for option in _MODEL_OPTIONS if option not in options])


model_options = _with(_MODEL_OPTIONS)
reading_options = _with(_READING_OPTIONS)
run_options = _without(limit_option, _START, _SCENARIOS, _DESIGN, _RISK)
trial_options = _without(limit_option, _START, _OUTPUT, _RISK)


@contextmanager
def call_keywords(
    model: str,
    data: tuple[str, ...],
    objectives: tuple[str, ...],
    at_solve: int | None,
    arguments: tuple[str, ...],
    workers: int | None = None,
    scheduler: str | None = None,
    verbose: int = 0,
    **others: Any,
) -> Iterator[dict[str, Any]]:
    """From the values of `model_options` to the arguments of `solve` and its like."""
    from pyomo_mos.sources.loading import load_model
    from pyomo_mos.sources.model_file import is_model_file

    if others.get("start") is not None:
        others["start"] = mos.Front.open(others["start"])
    others |= {name: list(others[name]) or None for name in {"outputs", "design"} & others.keys()}
    for name in ("scenarios", "design", "risk"):
        if others.get(name, "") is None:
            del others[name]
    instance = load_model(
        model, data, objectives=objectives, at_solve=at_solve, arguments=arguments
    )
    objectives = () if is_model_file(Path(model)) else objectives
    with opened_workers(workers, scheduler) as pool, _logged(verbose):
        yield others | {
            "model": instance,
            "objectives": _objectives(objectives),
            "workers": pool,
        }


def _objectives(given: tuple[str, ...]) -> Any:
    senses = [text[-3:] if text.endswith((":min", ":max")) else None for text in given]
    if not any(senses):
        return list(given) or None
    names = [text[:-4] if sense else text for text, sense in zip(given, senses, strict=True)]
    return {
        name: (name, sense) if sense else name for name, sense in zip(names, senses, strict=True)
    }


@contextmanager
def _logged(verbose: int) -> Iterator[None]:
    log, handler = logging.getLogger("pyomo_mos"), logging.StreamHandler()
    usual = log.level
    if verbose:
        log.addHandler(handler)
        log.setLevel(logging.INFO if verbose == 1 else logging.DEBUG)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(usual)


@contextmanager
def opened_workers(count: int | None, scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield count or 1
        return
    if count is not None:
        raise mos.UsageError("Give --workers or --scheduler, not both.")
    try:
        from distributed import Client
    except ImportError as error:
        raise mos.UsageError("--scheduler needs Dask: pip install 'pyomo-mos[cluster]'") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except ValueError as error:
        raise mos.UsageError(
            f"'{scheduler}' is not a scheduler's address, such as tcp://host:8786 ({error})."
        ) from error
    except OSError as error:
        raise mos.MosError(
            f"No Dask scheduler answers at '{scheduler}'. Check that it runs at that address."
        ) from error
    with client:
        yield client
