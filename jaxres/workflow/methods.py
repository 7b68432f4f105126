"""From a method's name, its settings and a study's defaults to an optimizer."""

import dataclasses
import inspect
import json
import tomllib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import jax

from jaxres.backend.reprs import abbreviated
from jaxres.errors import InputError, suggest
from jaxres.exact import dp
from jaxres.optimizer import Optimizer
from jaxres.optimizers import (
    auto,
    em_mopso,
    epsilon_constraint,
    epsilon_nsga2,
    gradient,
    mmga,
    mopso,
    mpca_sa,
    nsga2,
    nsga3,
    pso,
    tv_mopso,
    weighting,
)
from jaxres.workflow import factories

if TYPE_CHECKING:
    from jaxres.study import Study

METHODS: dict[str, Callable[..., Optimizer]] = {
    "auto": auto,
    "nsga2": nsga2,
    "nsga3": nsga3,
    "epsilon-nsga2": epsilon_nsga2,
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
    """A built-in method's usual name, or a user's `package.module:factory` as it is. Nothing is imported."""
    return factories.checked_reference(given) if ":" in given else _built_in_name(given)


def setting_defaults(algorithm: str) -> dict[str, Any]:
    """The settings of a method that the user has named, and their defaults. A user's own method is imported."""
    return {
        name: given.default
        for name, given in _parameters(algorithm).items()
        if given.kind not in (given.VAR_POSITIONAL, given.VAR_KEYWORD)
    }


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
    follows = follows_study(study, algorithm)  # first, as it refuses a study file that names code
    defaults, chosen = setting_defaults(algorithm), {}
    if follows:
        chosen = {name: value for name, value in study.search.settings.items() if not isinstance(value, dict)}
        if study.search.population is not None and "population" in defaults:
            chosen["population"] = study.search.population
    for name, own in study.search.settings.items():
        if isinstance(own, dict) and method_name(name) == algorithm:
            chosen |= own
    chosen |= given
    unknown = [name for name in chosen if name not in defaults]
    if unknown and all(own.kind != own.VAR_KEYWORD for own in _parameters(algorithm).values()):
        raise InputError(f"{algorithm} has no setting '{unknown[0]}'. {suggest(unknown[0], defaults)}")
    return {name: value for name, value in defaults.items() if _is_json(value)} | chosen


def follows_study(study: "Study", algorithm: str) -> bool:
    """Whether the study's `[search]` table is meant for this method."""
    own = study.search.algorithm
    if own is not None and ":" in own:
        raise InputError(
            f"{study.name}: `algorithm` in [search] is '{own}', but a study file never runs code. Remove that line, "
            "and give your method with --algorithm."
        )
    return own is None or _built_in_name(own) == algorithm


def built(algorithm: str, settings: Mapping[str, Any]) -> Optimizer:
    """The optimizer with this name and these settings, which may both come from a run folder.

    A user's own method is imported only if this user has named it before; see `factories`.
    """
    algorithm = method_name(algorithm)
    factory = METHODS.get(algorithm) or factories.remembered(algorithm)
    try:
        optimizer = factory(**{name: _tuples(value) for name, value in settings.items()})
    except TypeError as error:
        raise InputError(f"{algorithm} cannot take these settings: {error}.") from error
    if not isinstance(optimizer, Optimizer):
        raise InputError(f"{algorithm} must return a jaxres.optimizers.Optimizer, but gave {abbreviated(optimizer)}.")
    if algorithm not in METHODS:
        factories.remember(algorithm)
    return optimizer


def described(optimizer: Optimizer) -> tuple[str, dict[str, Any]] | None:
    """The name and the JSON settings from which `built` makes the same optimizer.

    There are none for a user's own method, for a schedule, or for a built-in method whose fields have been replaced.
    """
    if optimizer.name not in METHODS or not dataclasses.is_dataclass(optimizer.settings):
        return None
    fields: dict[str, Any] = {}
    for name, value in vars(optimizer.settings).items():
        fields |= value._asdict() if hasattr(value, "_asdict") else {name: value}
    try:
        wanted = {name: fields[name] for name in setting_defaults(optimizer.name)}
        settings = json.loads(json.dumps(wanted, default=lambda array: array.tolist()))
        again = built(optimizer.name, settings)
    except (KeyError, AttributeError, TypeError, InputError):
        return None
    structures = {jax.tree.structure(again), jax.tree.structure(optimizer)}
    return (optimizer.name, settings) if len(structures) == 1 else None


def _built_in_name(given: str) -> str:
    name = given.strip().lower().replace("_", "-")
    if name not in METHODS:
        own = " For a method of your own, write package.module:factory." if "." in name else ""
        raise InputError(f"There is no algorithm '{given}'. {suggest(name, METHODS)}{own}")
    return name


def _parameters(algorithm: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(METHODS.get(algorithm) or factories.imported(algorithm)).parameters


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
