"""The errors that pyomo_mos raises on purpose."""


class MosError(Exception):
    """Base of every error whose message is meant for the user."""


class ModelError(MosError):
    """The model cannot be read, or is not a multi-objective problem."""


class InfeasibleError(MosError):
    """No design satisfies the constraints, or the limits."""

    _is_proven = False
    _violated: tuple[str, ...] = ()  # where the data alone break something, its name

    @classmethod
    def _of(cls, name: str, message: str) -> "InfeasibleError":
        error = cls(message)
        error._violated = (name,)
        return error


class UnboundedError(MosError):
    """An objective improves without limit."""


class SolverError(MosError):
    """A solver is missing, broken or unsuited to the model, or it produced no design."""


class UsageError(MosError, ValueError):
    """An argument has a value that makes no sense."""


class OptionError(SolverError, UsageError):
    """A solver rejects one of `solver_options`."""


class FileError(MosError):
    """A file cannot be read or written."""


class DataError(ModelError, FileError):
    """A data file for an AbstractModel cannot be read."""
