"""The one array type of the project. Shapes and units stand beside each field or in the docstring."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
