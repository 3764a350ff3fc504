"""The two ways a command fails on purpose. Each message names the cause and the remedy."""


class PlugmeshError(Exception):
    """The job ran and could not be finished."""

    exit_code = 1

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputError(PlugmeshError):
    """A file or an option is wrong, and nothing was changed."""

    exit_code = 2
