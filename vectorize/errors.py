"""The exceptions that the library raises. Each carries the command's exit status."""


class VectorizeError(Exception):
    """Base of every error that the library raises on purpose."""

    exit_status = 1


class InputError(VectorizeError):
    """An input is missing, damaged, encrypted or not an image."""


class LimitError(InputError):
    """An input is above the stated limit on pixels, pages or components."""


class OutputError(VectorizeError):
    """An output could not be written."""


class OptionError(VectorizeError, ValueError):
    """An option has a wrong value."""

    exit_status = 2
