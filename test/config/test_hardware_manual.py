import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_warning_in_the_manual_is_one_that_the_code_can_give():
    texts = [
        node.value
        for package in ("nodes", "control", "learning", "identification", "settings")
        for path in (ROOT / "arslo_ros" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    tables = (ROOT / "docs" / "hardware.md").read_text("utf-8").split("## When a warning shows")[1]
    cells = re.findall(r"^\| (`.*?) \|", tables, re.MULTILINE)
    quoted = [phrase for cell in cells for phrase in re.findall("`(.*?)`", cell)]
    assert quoted
    assert [phrase for phrase in quoted if not any(phrase in text for text in texts)] == []
