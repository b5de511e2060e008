"""A program that prints a xacro file's URDF: `xacro_process.py SYS_PATH FILE [NAME:=VALUE ...]`.

Unlike `xacro` itself, it also finds the packages that lie round the file and were never built.
"""

import contextlib
import io
import os
import resource
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

__all__: list[str] = []

_MEMORY = 2**30  # bytes
_MISSING = "/package_not_found"


def _nearby_package(file: Path, name: str) -> Path | None:
    """Look at the folders above the file, and at those beside its package."""
    own = [folder for folder in file.parents if (folder / "package.xml").is_file()]
    beside = sorted(own[0].parent.glob("*/")) if own else []
    for folder in file.parents:
        for candidate in (folder, folder / name, *(beside if folder in own else ())):
            with contextlib.suppress(OSError, ElementTree.ParseError):
                manifest = ElementTree.parse(candidate / "package.xml")
                if manifest.findtext("name", "").strip() == name:
                    return candidate
    return next((folder / name for folder in file.parents if (folder / name).is_dir()), None)


def _expand(file: Path, arguments: list[str]) -> str:
    import xacro
    from xacro import substitution_args

    from arslo_ros.settings.text import open_text

    installed, parse = substitution_args._eval_find, xacro.parse

    def find(name: str) -> str:
        with contextlib.suppress(Exception):  # no ROS, nothing sourced, or no such package
            return str(installed(name))
        # A package that only meshes and plugins lie in is never opened, and need not exist.
        return str(_nearby_package(file, name) or f"{_MISSING}/{name}")

    def parse_in_any_encoding(text: Any, filename: str | None = None) -> Any:
        if text is None and filename and os.path.isfile(filename):
            with open_text(filename) as stream:
                text = stream.read().lstrip()
        return parse(text, filename)

    substitution_args._eval_find = substitution_args._eval_dict["find"] = find
    xacro.parse = parse_in_any_encoding
    mappings = dict(argument.split(":=", 1) for argument in arguments)
    with contextlib.redirect_stdout(io.StringIO()):
        return str(xacro.process_file(str(file), mappings=mappings).toprettyxml(indent="  "))


def _reason(error: Exception) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, ModuleNotFoundError):
        return "xacro is not installed; `pip install xacro` brings it"
    if isinstance(error, RecursionError | MemoryError) or "recursion" in text:
        return "its macros expand without end"
    if f"{_MISSING}/" in text:
        package = text.partition(f"{_MISSING}/")[2].partition("/")[0]
        return f"it needs the package {package}, which is neither installed nor beside it"
    return text or repr(error)


def _main() -> int:
    sys.path[:] = sys.argv[1].split(os.pathsep)
    try:
        import arslo_ros.settings.text  # noqa: F401 - loaded before memory is limited

        with open("/proc/self/statm", encoding="ascii") as statm:
            in_use = int(statm.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + _MEMORY, in_use + _MEMORY))
    except (OSError, ValueError):
        pass
    try:
        sys.stdout.buffer.write(_expand(Path(sys.argv[2]).absolute(), sys.argv[3:]).encode())
    except Exception as error:
        print(f"\n{_reason(error)}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_main())
