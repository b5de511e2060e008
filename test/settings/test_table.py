from pathlib import Path

from arslo_ros.settings.table import settings_table

MANUAL = Path(__file__).parents[2] / "docs" / "configuration.md"


def test_the_manuals_table_is_current():
    hint = "replace the table with the output of: python -m arslo_ros.settings.table"
    assert settings_table() + "\n\n" in MANUAL.read_text(encoding="utf-8"), hint
