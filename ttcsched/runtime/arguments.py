"""The arrays that kernels take. Each says its element type and dimensions, from which a kernel is compiled ahead."""

from typing import Annotated

from ttcsched.model.arrays import Array

Ints = Annotated[Array, "int64", 1]
Ints2 = Annotated[Array, "int64", 2]
Ints3 = Annotated[Array, "int64", 3]
Codes = Annotated[Array, "int32", 1]
Codes2 = Annotated[Array, "int32", 2]
Codes3 = Annotated[Array, "int32", 3]
Bytes = Annotated[Array, "int8", 1]
Words = Annotated[Array, "uint64", 1]
Flags = Annotated[Array, "bool", 1]
Flags2 = Annotated[Array, "bool", 2]
Floats = Annotated[Array, "float64", 1]
Floats2 = Annotated[Array, "float64", 2]
Floats3 = Annotated[Array, "float64", 3]
