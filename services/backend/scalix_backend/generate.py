"""`python -m scalix_backend.generate` rewrites the generated kernels."""

from pathlib import Path

from scalix_backend.references.imu import symbolic as imu_factors
from scalix_backend.residuals import symbolic as backend_factors
from scalix_core import codegen
from scalix_core import factors as core_factors


def sources() -> dict[Path, str]:
    """What each generated file should hold."""
    return {
        Path(str(factors.__file__)).parent / "generated" / "factors.py": codegen.module(factors.KERNELS)
        for factors in (core_factors, backend_factors, imu_factors)
    }


if __name__ == "__main__":
    for path, source in sources().items():
        path.write_text(source)
