"""What the solvers share that run as programs and speak AMPL's .nl and .sol files."""

import math
import re
import time
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from io import StringIO
from typing import Any, ClassVar, NamedTuple

from pyomo_mos.arrays import Floats
from pyomo_mos.problem.problem import Problem
from pyomo_mos.problem.transforms.smoothing import Smoothed, smoothed
from pyomo_mos.solvers.base import Solver
from pyomo_mos.solvers.common import pyomo_parts
from pyomo_mos.solvers.common.claims import posed
from pyomo_mos.solvers.common.continuation import by_continuation
from pyomo_mos.solvers.common.exported import ExportedModel
from pyomo_mos.solvers.common.locate import child_environment, does_not_start, require_executable
from pyomo_mos.solvers.common.nlp import ROW_SLACK
from pyomo_mos.solvers.common.scratch import Exit, Scratch, scratch
from pyomo_mos.solvers.ipopt.options import native_options
from pyomo_mos.subproblems.exchange import Outcome, Status, Subproblem
from pyomo_mos.subproblems.scalarizations import Scalarization
from pyomo_mos.subproblems.standard_form import StandardForm

# By the hundreds of AMPL's result code. No code by itself proves an optimum global.
STATUS_OF = {0: Status.LOCAL, 2: Status.INFEASIBLE, 3: Status.UNBOUNDED, 4: Status.LIMIT}
# A solver's own limit counts CPU time, and Couenne overruns it by up to a quarter.
OWN_SHARE = 0.7
_CANNOT_START = (126, 127, 0xC0000135)  # exit codes for a missing library: a shell's, and Windows's
_BAD_OPTION = re.compile(
    r"^.*(not a valid (option|setting)|(invalid|unknown) option|OPTION_INVALID|IpoptException).*$",
    re.IGNORECASE | re.MULTILINE,
)
_VERSION_SECONDS = 10.0  # for a program to print its version
LEAST_SECONDS = 1e-3  # programs refuse a time limit of zero
_FAILURE_CODE = 500  # AMPL's result codes from here on are failures


class ProgramRun(NamedTuple):
    """The result of one run of a program.

    `solution` is the .sol file, and `primals` has a value for each column, if it gave them.
    """

    outcome: Outcome
    output: str = ""
    solution: pyomo_parts.SolFile | None = None
    primals: list[float] | None = None


class Executable(Solver):
    """A solver that runs as a program, in a folder of its own that holds its option file."""

    program: ClassVar[str]
    time_option: ClassVar[str]
    shares_expressions: ClassVar[bool] = True

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        super().__init__(problem, options)
        self.path = require_executable(self.program, self.options.pop("executable", None))
        self.settings = native_options(self.options)
        for name, value in self.settings.items():
            if not re.fullmatch(r"[\w.]+ [^\s#]+", f"{name} {value}"):
                raise self.option_error(f"{name!r}: {value!r} is not one name and one value")

    @property
    @abstractmethod
    def exported(self) -> ExportedModel:
        """The model that is written for the program."""

    def refusal(self, scalarization: Scalarization) -> str | None:
        return python_function(self.problem) or super().refusal(scalarization)

    def version(self) -> str:
        with scratch() as place:
            output = self._start(place, ["-v"], _VERSION_SECONDS).output
        number = re.search(r"(?:([A-Za-z]+) )?(\d+(?:\.\d+)+)", output)
        if number is None:
            return "unknown"
        return number[2] if (number[1] or "").lower() in ("", self.program) else number[0]

    def run(
        self, form: StandardForm, start: Floats, options: Mapping[str, Any], seconds: float
    ) -> ProgramRun:
        """One run of the program. The user's options override `options`, but not the deadline."""
        deadline = time.monotonic() + seconds
        self.exported.pose(form, start)
        written = pyomo_parts.write_nl(
            self.exported.model, file := StringIO(), self.shares_expressions
        )
        if not written.variables:
            return ProgramRun(Outcome(Status.OPTIMAL, start, "Constant", float(form.constant)))
        reply = self.run_file(file.getvalue(), written, options, deadline)
        if reply.primals is None:
            return reply
        for variable, value in zip(written.variables, reply.primals, strict=True):
            variable.set_value(value, skip_validation=True)
        return reply._replace(outcome=replace(reply.outcome, x=self.exported.design()))

    def run_file(
        self, text: str, written: Any, options: Mapping[str, Any], deadline: float
    ) -> ProgramRun:
        """On the text of an .nl file. The outcome has no design yet."""
        with scratch() as place:
            (place.folder / "model.nl").write_text(text, newline="")
            seconds = max(deadline - time.monotonic(), LEAST_SECONDS)
            lines = self._option_lines(options, seconds)
            (place.folder / f"{self.program}.opt").write_text(lines)
            ended = self._start(place, ["model.nl", "-AMPL"], seconds, written)
            solution = pyomo_parts.read_sol(place.folder / "model.sol")
        if self.tee:
            print(ended.output)
        if solution is None or solution.solve_code >= _FAILURE_CODE:
            if self.options and (complaint := _BAD_OPTION.search(ended.output)):
                raise self.option_error(complaint[0].strip().rstrip("."))
            if ended.late and solution is None:
                return ProgramRun(Outcome(Status.LIMIT, message="Stopped at the time limit"))
        if solution is None:
            message = f"{self.program} exited with code {ended.code}: {_last_line(ended.output)}"
            return ProgramRun(Outcome(Status.FAILED, message=message), ended.output)

        primals = solution.primals if len(solution.primals) == len(written.variables) else None
        status = STATUS_OF.get(solution.solve_code // 100, Status.FAILED)
        # An interrupted search may call itself finished, or infeasible for want of a design.
        if ended.late:
            outcome = Outcome(Status.LIMIT, message="Stopped at the time limit")
            return ProgramRun(outcome, ended.output, primals=primals)
        outcome = Outcome(status, message=_last_line(solution.message))
        return ProgramRun(outcome, ended.output, solution, primals)

    def _option_lines(self, defaults: Mapping[str, Any], seconds: float) -> str:
        # The same option may be written with the program's name before it.
        merged = {
            name.removeprefix(f"{self.program}."): (name, value)
            for name, value in (*defaults.items(), *self.settings.items())
        }
        if seconds < math.inf:
            key = self.time_option.removeprefix(f"{self.program}.")
            try:
                asked = float(merged.get(key, (key, math.inf))[1])
            except (TypeError, ValueError):
                raise self.option_error(f"{key} must be a number") from None
            merged[key] = (self.time_option, min(asked, OWN_SHARE * seconds))
        return "".join(f"{name} {value}\n" for name, value in merged.values())

    def _start(
        self, place: Scratch, arguments: list[str], seconds: float, written: Any = None
    ) -> Exit:
        environment = child_environment()
        if written is not None and written.external_function_libraries:
            environment["AMPLFUNC"] = "\n".join(written.external_function_libraries)
        try:
            ended = place.run([str(self.path), *arguments], seconds, environment)
        except OSError as error:
            raise does_not_start(self.path, error.strerror or str(error)) from None
        if ended.code in _CANNOT_START:
            raise does_not_start(self.path, _last_line(ended.output))
        return ended


class LocalExecutable(Executable):
    """A program that follows derivatives, and so is given the smoothed model."""

    @cached_property
    def exported(self) -> ExportedModel:
        return ExportedModel(self.problem, self._smoothed.graph, ROW_SLACK)

    def solve(self, subproblem: Subproblem, seconds: float) -> Outcome:
        return by_continuation(self._attempt, subproblem, seconds, self._smoothed.is_nonsmooth)

    @abstractmethod
    def options_for(self, subproblem: Subproblem) -> dict[str, Any]:
        """Our own options, which the user's override."""

    @cached_property
    def _smoothed(self) -> Smoothed:
        return smoothed(self.problem)

    def _attempt(self, subproblem: Subproblem, width: float, seconds: float) -> Outcome:
        form, start = posed(self.problem, subproblem)
        self.exported.model.width = width
        return self.run(form, start, self.options_for(subproblem), seconds).outcome


def python_function(problem: Problem) -> str | None:
    """The refusal of a model that calls back into Python, which no .nl file can express."""
    if table := problem.python_functions:
        return f"it cannot call the Python function {table.functions[0].name}, only a compiled one"
    return None


def _last_line(text: str) -> str:
    return (text.strip().splitlines() or ["no output"])[-1].strip().rstrip(".")
