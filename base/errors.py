"""The failures that a user can act on. Each message says what was found, where, and what to do."""


class MotegenError(Exception):
    """Base of every error that motegen raises on purpose."""

    exit_code = 1


class CheckError(MotegenError):
    """A check ran and failed: parity, a budget, a minimum score, a stale folder."""

    exit_code = 1


class InputError(MotegenError):
    """A file, option or port cannot be used as given."""

    exit_code = 2


class MissingToolError(MotegenError):
    """A compiler, flasher or emulator is not installed."""

    exit_code = 3
