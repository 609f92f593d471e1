"""The package's errors. Each message names the cause and the cure."""


class Error(Exception):
    """Something cannot be done as asked."""


class DamageError(Error):
    """Stored data fail their checksum, or are missing."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} is damaged; 'bcg check' tells what else is, and can save the rest")
