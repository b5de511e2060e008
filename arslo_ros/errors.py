"""The errors that arslo_ros raises on purpose. Each message names the cause and the fix."""


class ArsloError(Exception):
    """Base of every error below. The programs print it and exit with status 2."""


class SettingsError(ArsloError, ValueError):
    """A setting, an option or a configuration file cannot be used."""


class StateError(ArsloError, ValueError):
    """A measurement has the wrong size, or is not finite."""


class ControlError(ArsloError):
    """An operator's request does not fit what the controller is doing."""


class SolveError(ArsloError, ArithmeticError):
    """A Riccati equation or an SDP has no usable solution."""


class InfeasibleError(SolveError):
    """An SDP is infeasible."""


class CheckpointError(ArsloError):
    """A checkpoint is damaged, or belongs to another configuration."""


class LawError(ArsloError):
    """An exported law is damaged, or is for another machine."""


class RecordingError(ArsloError):
    """A bag or a CSV file cannot be read as asked."""


class MissingExtraError(ArsloError, ImportError):
    """An optional dependency is not installed."""
