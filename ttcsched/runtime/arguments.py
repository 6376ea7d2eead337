"""The types that kernels take. Each says its elements and its dimensions, so that a kernel can be compiled ahead."""

from typing import Annotated, Any, ClassVar, Self, cast, get_type_hints

import numpy as np

from ttcsched.model.arrays import Array

Ints = Annotated[Array, "int64", 1]
Ints2 = Annotated[Array, "int64", 2]
ShortInts = Annotated[Array, "int32", 1]
ShortInts2 = Annotated[Array, "int32", 2]
Bytes = Annotated[Array, "int8", 1]
Words = Annotated[Array, "uint64", 1]
Flags = Annotated[Array, "bool", 1]
Flags2 = Annotated[Array, "bool", 2]
Floats = Annotated[Array, "float64", 1]
Floats2 = Annotated[Array, "float64", 2]
Floats3 = Annotated[Array, "float64", 3]

Short = Annotated[int, "int32"]
"""A field of a `Record` that takes four bytes."""
_FIELD_TYPES: dict[object, str] = {int: "int64", Short: "int32", float: "float64", bool: "bool"}


class Record:
    """A subclass declares the fields of a NumPy structured array.

    A kernel reads and writes one row by attribute, and NumPy code takes a whole column by name.

    >>> class Gap(Record):
    ...     start: int
    ...     end: int
    >>> gaps = Gap.table(start=[0, 50], end=[20, 90])
    >>> gaps[1].end = 80
    >>> gaps["end"].tolist()
    [20, 80]
    """

    dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        fields = [(name, _FIELD_TYPES[hint]) for name, hint in hints.items() if name != "dtype"]
        hidden = [name for name, _ in fields if hasattr(np.record, name)]
        if hidden:
            raise TypeError(f"an interpreted kernel would read NumPy's own attribute in place of the field {hidden[0]}")
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)), align=True)

    @classmethod
    def zeros(cls, *shape: int) -> Array:
        return np.zeros(shape, cls.dtype)

    @classmethod
    def table(cls, **columns: Any) -> Array:
        """Return an array with these columns. A single number fills its column, and a missing column is 0."""
        rows = cls.zeros(*np.broadcast_shapes(*map(np.shape, columns.values())))
        for name, column in columns.items():
            rows[name] = column
        return rows

    @classmethod
    def one(cls, **fields: Any) -> Self:
        """Return a single row, in which a kernel can keep numbers from one call to the next."""
        row = cls.zeros(1)[0]
        for name, value in fields.items():
            row[name] = value
        return cast(Self, row)
