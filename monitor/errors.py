"""The one error that a user is meant to see."""


class InputError(ValueError):
    """A bad file, setting or argument. The message is one line: the file, the place, the cause."""
