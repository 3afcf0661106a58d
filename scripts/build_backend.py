"""maturin's build backend, told where PyPI's libclang is, so that `pip install` needs none on the system."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

import maturin

get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
get_requires_for_build_sdist = maturin.get_requires_for_build_sdist
prepare_metadata_for_build_wheel = maturin.prepare_metadata_for_build_wheel
build_sdist = maturin.build_sdist


def has_libclang() -> bool:
    places = ["llvm*/lib/libclang.so*", "*/libclang-[0-9]*.so*", "libclang.so*"]
    return "LIBCLANG_PATH" in os.environ or any(any(Path("/usr/lib").glob(place)) for place in places)


def build_wheel(
    wheel_directory: str, config_settings: dict[str, str] | None = None, metadata_directory: str | None = None
) -> str:
    if not has_libclang():
        import clang

        os.environ["LIBCLANG_PATH"] = str(Path(clang.__file__).parent / "native")
        # It comes without the compiler's own headers, such as stddef.h.
        headers = subprocess.check_output(["cc", "-print-file-name=include"], text=True).strip()
        os.environ["BINDGEN_EXTRA_CLANG_ARGS"] = f"-I{headers}"
    return str(maturin.build_wheel(wheel_directory, config_settings, metadata_directory))
