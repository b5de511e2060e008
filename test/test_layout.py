"""What import-linter cannot hold: the size of a folder, and where a test stands."""

from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE, TESTS = ROOT / "arslo_ros", ROOT / "test"
MOST_MODULES = 14


def test_no_folder_is_crowded():
    modules = [*PACKAGE.rglob("[!_]*.py"), *TESTS.rglob("[!_]*.py")]
    sizes = Counter(str(path.parent.relative_to(ROOT)) for path in modules)
    assert not {folder: size for folder, size in sizes.items() if size > MOST_MODULES}


def test_the_tests_are_laid_out_like_the_source():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.rglob("test_*.py")}
    assert {str(name) for name in folders if not (PACKAGE / name).is_dir()} == {
        "config",
        "released",
    }
