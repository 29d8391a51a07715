from ._binding import Binding
from ._host import Host

__all__ = ["ADDRESSES", "INLINE_WORDS", "VERSION", "Failed", "run", "study"]

VERSION: str
INLINE_WORDS: int
ADDRESSES: dict[str, int]

class Failed(Exception): ...

def run(
    model: Binding | None, args: list[str], host: Host
) -> tuple[str, str, str | None, tuple[int, str] | None]: ...
def study(model: Binding | None, args: list[str], host: Host) -> tuple[str, str | None] | None: ...
