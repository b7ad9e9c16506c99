"""What must be read for some settings, and how the model's inputs are made of that."""

from collections.abc import Iterator
from typing import NamedTuple

from ..settings.conditions import Condition
from ..settings.definitions import Settings
from ..settings.errors import InputError, shown
from ..settings.models import ARM
from .parsing import Call, parse, product_factors


class Product(NamedTuple):
    """Two factors, each a signal's text or another product, inside any functions."""

    factors: tuple["str | Product", ...]
    calls: tuple[Call, ...]


def sources(settings: Settings) -> tuple[str, ...]:
    """Return signals with one source each: the inputs' factors, the conditions', and the output."""
    if settings.sources:
        return settings.sources
    if isinstance(as_product(settings.output), Product):
        raise InputError(f"output is {shown(settings.output)}, but must not have a product in it")
    watched = (Condition.of(each).signal for each in settings.when)
    factors = (f for each in (*settings.inputs, *watched) for f in factors_of(as_product(each)))
    # An arm's output only names its topic. All of its signals are inputs.
    return (*factors, settings.inputs[-1] if settings.model_type == ARM else settings.output)


def condition_sources(settings: Settings) -> range:
    """Return the positions in `sources` that belong to conditions."""
    first = sum(len(list(factors_of(as_product(each)))) for each in settings.inputs)
    return range(first, len(sources(settings)) - 1)


def as_product(text: str) -> "str | Product":
    """Return the text itself, unless a product is in it."""
    if "product" not in text:
        return text
    try:
        signal = parse(str(text))
    except InputError:  # it may be a column's name, and otherwise reading it will say what is wrong
        return text
    if factors := product_factors(signal.source):
        return Product(tuple(map(as_product, factors)), signal.calls)
    return text


def factors_of(signal: "str | Product") -> Iterator[str]:
    """Yield the signals with one source each, from left to right."""
    if isinstance(signal, Product):
        for factor in signal.factors:
            yield from factors_of(factor)
    else:
        yield signal
