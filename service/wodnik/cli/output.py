"""The terminal. Tags, IDs and paths may hold brackets, so nothing printed is read as markup."""

from collections.abc import Iterable

from rich.console import Console

BAD_INPUT = 2  # the exit code


def console(*, stderr: bool = False) -> Console:
    """Return a console for tables, progress bars and live views."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "", *, style: str | None = None, stderr: bool = False) -> None:
    """Print text without breaking its lines, so that a path can be copied or searched for."""
    screen = console(stderr=stderr)
    # A redirected stream may have a code page that cannot spell every ID.
    spellable = text.encode(screen.encoding, "backslashreplace").decode(screen.encoding)
    screen.print(spellable, style=style, soft_wrap=True)


def complain(text: str) -> None:
    say(text, style="red", stderr=True)


def say_list(heading: str, items: Iterable[str], *, style: str = "bold") -> None:
    """Print a heading and its items, or nothing if there are none."""
    if lines := [f"  - {item}" for item in items]:
        say(f"\n{heading}", style=style)
        say("\n".join(lines))
