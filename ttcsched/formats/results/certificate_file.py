"""Writes and reads certificate.json."""

import json
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from pydantic import Discriminator, Field, StrictInt, Tag

from ttcsched.checking.certificate import (
    Certificate,
    Proof,
    RecorderPrices,
    RequestPrices,
    ResourcePrices,
    SidePrice,
    Split,
    Tree,
)
from ttcsched.formats.documents import FORMAT, Document, validate
from ttcsched.formats.text import read_json

_OPTIONAL = (
    "packed",
    "cells",
    "request_prices",
    "worth",
    "side_prices",
    "routed",
    "recorders",
    "period",
    "alone",
    "weights",
    "levels",
    "floors",
    "tree",
)
"""Keys that are written only where they say something."""


class _ResourcePrices(Document):
    times: tuple[StrictInt, ...]
    prices: tuple[StrictInt, ...]
    antennas: tuple[str, ...] = ()
    satellite: str = ""


class _RequestPrices(Document):
    request: str
    second: StrictInt = 0
    part: StrictInt = 0
    quotas: tuple[StrictInt, ...] = ()
    stations: tuple[tuple[str, StrictInt], ...] = ()
    watched: tuple[str, ...] = ()
    period: StrictInt = 0
    alone: StrictInt | None = None


class _SidePrice(Document):
    rule: str
    key: tuple[str | StrictInt, ...]
    price: StrictInt


class _RecorderPrices(Document):
    request: str
    times: tuple[StrictInt, ...]
    prices: tuple[StrictInt, ...]


class _Prices(Document):
    requests: tuple[str, ...]
    bound: StrictInt
    scale: StrictInt
    lanes: list[_ResourcePrices]
    cell_s: StrictInt = 0
    grid_s: StrictInt = 0
    packed: bool = False
    cells: tuple[_ResourcePrices, ...] = ()
    request_prices: tuple[_RequestPrices, ...] = ()
    worth: tuple[_ResourcePrices, ...] = ()
    side_prices: tuple[_SidePrice, ...] = ()
    routed: bool = False
    recorders: tuple[_RecorderPrices, ...] = ()

    @property
    def proof(self) -> Proof:
        lanes: dict[str, Any] = {
            key: tuple(ResourcePrices(**vars(resource)) for resource in getattr(self, key))
            for key in ("lanes", "cells", "worth")
        }
        prices = tuple(RequestPrices(**vars(own)) for own in self.request_prices)
        side = tuple(SidePrice(**vars(each)) for each in self.side_prices)
        recorders = tuple(RecorderPrices(**vars(each)) for each in self.recorders)
        return replace(Proof(**vars(self) | lanes), request_prices=prices, side_prices=side, recorders=recorders)


class _Split(Document):
    at_most: StrictInt
    antennas: tuple[str, ...] = ()
    request: str = ""
    first: StrictInt = 0
    last: StrictInt = 0


def _kind_of(side: Any) -> str:
    return "tree" if isinstance(side, dict) and "split" in side else "leaf"


class _Tree(Document):
    split: _Split
    fewer: "_Side"
    more: "_Side"

    @property
    def proof(self) -> Tree:
        return Tree(Split(**vars(self.split)), self.fewer.proof, self.more.proof)


_Side = Annotated[Annotated[_Tree, Tag("tree")] | Annotated[_Prices, Tag("leaf")], Discriminator(_kind_of)]


class _Proof(_Prices):
    tree: _Tree | None = None

    @property
    def proof(self) -> Proof:
        return replace(super().proof, tree=self.tree.proof if self.tree else None)


class _Level(Document):
    units: StrictInt
    proofs: list[_Proof]
    cp_sat_bound: StrictInt | None = None
    weights: tuple[StrictInt, ...] = ()

    @property
    def certificate(self) -> Certificate:
        return Certificate(self.units, tuple(each.proof for each in self.proofs), self.cp_sat_bound, self.weights)


class _CertificateFile(_Level):
    format: int
    levels: tuple[_Level, ...] = ()
    floors: tuple[Annotated[str, Field(pattern=r"^-?\d{1,400}(/[1-9]\d{0,400})?$")], ...] = ()


def certificate_json(certificate: Certificate) -> str:
    return json.dumps({"format": FORMAT, **_spelt(certificate)}, default=_spelt, separators=(",", ":"))


def _spelt(value: Any) -> Any:
    """Return a fraction as text, and a piece of a certificate as a dictionary."""
    if isinstance(value, Fraction):
        return str(value)
    return {
        field.name: getattr(value, field.name)
        for field in fields(value)
        if field.name not in _OPTIONAL or getattr(value, field.name) != field.default
    }


def read_certificate(path: str | Path) -> Certificate:
    """Read the certificate.json at ``path``, for `verify`.

    >>> import ttcsched
    >>> result = ttcsched.solve(ttcsched.generate(satellites=5), work_limit=1)
    >>> _ = ttcsched.write_result(result, "plan")
    >>> ttcsched.verify(result.problem, ttcsched.read_certificate("plan/certificate.json")).faults
    ()
    """
    file = validate(read_json(Path(path)), _CertificateFile, Path(path))
    levels = tuple(each.certificate for each in file.levels)
    return replace(file.certificate, levels=levels, floors=tuple(map(Fraction, file.floors)))
