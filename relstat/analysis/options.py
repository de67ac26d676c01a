"""The options of `analyze` that bear on its result, checked once."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from relstat.errors import RelstatError, check_probability, did_you_mean
from relstat.stats.families import check_law
from relstat.stats.sample import check_resolution


@dataclass(frozen=True)
class Options:
    method: str
    alpha: float
    confidence: float
    correction: str
    laws: list[str] | None
    resolution: float | str | None
    forecast: int | None

    @classmethod
    def checked(
        cls,
        method: str,
        alpha: float,
        confidence: float,
        correction: str,
        laws: str | Iterable[str] | None,
        resolution: float | None,
        forecast: int | None,
    ) -> "Options":
        _check_choice("method", method, ("calibrated", "paper"))
        _check_choice("correction", correction, ("holm", "none"))
        if method == "paper" and (laws is not None or resolution is not None):
            raise RelstatError(
                "The published procedure fits the Weibull law alone, to exact times. Leave out "
                "laws and resolution, or use the default method."
            )
        if method != "paper" and correction != "holm":
            raise RelstatError("correction applies to method 'paper' only. Leave it out.")
        if forecast is not None and not (isinstance(forecast, Integral) and forecast >= 0):
            raise RelstatError(f"forecast must be a whole number, 0 or more, not {forecast!r}.")
        named = laws if isinstance(laws, Iterable) and not isinstance(laws, str) else [laws]
        return cls(
            method,
            check_probability("alpha", alpha),
            check_probability("confidence", confidence),
            correction,
            None if laws is None else [check_law(str(law)) for law in named],
            None if resolution is None else check_resolution(resolution),
            None if forecast is None else int(forecast),
        )


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        allowed = " or ".join(map(repr, choices))
        raise RelstatError(
            f"{name} must be {allowed}, not {value!r}.{did_you_mean(value, choices)}"
        )
