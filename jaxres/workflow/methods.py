"""From a method's name, its settings and a study's defaults to an optimizer."""

import inspect
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from jaxres.errors import InputError, suggest
from jaxres.exact import dp
from jaxres.optimizer import Optimizer
from jaxres.optimizers import (
    auto,
    em_mopso,
    epsilon_constraint,
    gradient,
    mmga,
    mopso,
    mpca_sa,
    nsga2,
    pso,
    tv_mopso,
    weighting,
)

if TYPE_CHECKING:
    from jaxres.study import Study

METHODS: dict[str, Callable[..., Optimizer]] = {
    "auto": auto,
    "nsga2": nsga2,
    "em-mopso": em_mopso,
    "mopso": mopso,
    "tv-mopso": tv_mopso,
    "pso": pso,
    "mmga": mmga,
    "mpca-sa": mpca_sa,
    "epsilon-constraint": epsilon_constraint,
    "weighting": weighting,
    "gradient": gradient,
    "dp": dp,
}
DEFAULT_METHOD = "auto"


def method_name(given: str) -> str:
    name = given.strip().lower().replace("_", "-")
    if name not in METHODS:
        raise InputError(f"There is no algorithm '{given}'. {suggest(name, METHODS)}")
    return name


def setting_defaults(algorithm: str) -> dict[str, Any]:
    return {name: given.default for name, given in inspect.signature(METHODS[algorithm]).parameters.items()}


def parsed_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """Each `name=value`, with the value read as a number, true or false, a list such as `0.9,0.4`, or else text."""
    settings = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not name or not text:
            raise InputError(f"--set cannot be '{assignment}'. Write name=value, such as --set crossover_rate=0.8.")
        method, dot, name = name.rpartition(".")
        settings[method + dot + name.replace("-", "_")] = _value(text)
    return settings


def resolved_settings(study: "Study", algorithm: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every setting that JSON can hold: the method's defaults, then the study's if they are for it, then `given`."""
    defaults, chosen = setting_defaults(algorithm), {}
    if follows_study(study, algorithm):
        chosen = {name: value for name, value in study.search.settings.items() if not isinstance(value, dict)}
        if study.search.population is not None and "population" in defaults:
            chosen["population"] = study.search.population
    for name, own in study.search.settings.items():
        if isinstance(own, dict) and method_name(name) == algorithm:
            chosen |= own
    chosen |= given
    unknown = [name for name in chosen if name not in defaults]
    if unknown:
        raise InputError(f"{algorithm} has no setting '{unknown[0]}'. {suggest(unknown[0], defaults)}")
    return {name: value for name, value in defaults.items() if _is_json(value)} | chosen


def follows_study(study: "Study", algorithm: str) -> bool:
    return study.search.algorithm is None or method_name(study.search.algorithm) == algorithm


def built(algorithm: str, settings: Mapping[str, Any]) -> Optimizer:
    factory = METHODS[method_name(algorithm)]
    try:
        return factory(**{name: _tuples(value) for name, value in settings.items()})
    except TypeError as error:
        raise InputError(f"{algorithm} cannot take these settings: {error}.") from error


def _value(text: str) -> Any:
    if "," in text:
        return [_value(part.strip()) for part in text.strip("[]()").split(",") if part.strip()]
    if text.lower() == "none":
        return None
    try:
        value = tomllib.loads(f"value = {text.lower() if text in ('True', 'False') else text}")["value"]
        return value if _is_json(value) else text
    except tomllib.TOMLDecodeError:
        pass
    try:
        return float(text)
    except ValueError:
        return text


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _is_json(value: Any) -> bool:
    try:
        json.dumps(value)
    except TypeError:
        return False
    return True
