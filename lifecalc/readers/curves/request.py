"""A request holds what the user wrote for a curve: a file's name, and the options after its #."""

from typing import NamedTuple


class Request(NamedTuple):
    name: str
    sheet: str | None = None
    column: str | None = None
    unit: str | None = None
    rates: str | None = None
    compounding: str | None = None

    def typed_with(self, **changes: str) -> str:
        """Return what the user would type to change some options and keep the others."""
        options = self._asdict() | changes
        del options["name"]
        # Brackets keep a comma from ending a value.
        typed = [
            f"{key}=({value})" if "," in value else f"{key}={value}"
            for key, value in options.items()
            if value is not None
        ]
        return f"{self.name}#{','.join(typed)}"
