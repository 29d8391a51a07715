"""Runs the manual's code, in order, and compares what it prints with what the manual shows."""

import re

import pytest
import warpline
from conftest import PROJECT


def test_the_manuals_code_prints_what_the_manual_shows(capsys):
    manual = (PROJECT / "docs" / "python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", manual, re.DOTALL)
    assert len(examples) >= 5
    namespace = {"__name__": "manual"}
    for code, shown in examples:
        exec(compile(code, "python.md", "exec", dont_inherit=True), namespace)
        assert capsys.readouterr().out == shown


@pytest.mark.parametrize("name", [name for name in vars(warpline.Context) if name[0] != "_"])
def test_the_manual_lists_each_method_of_the_context(name):
    assert re.search(rf"`(cx\.)?{name}\b", (PROJECT / "docs" / "python.md").read_text("utf-8"))
