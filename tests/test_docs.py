"""The manual's examples run as written, each page in an empty folder, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import workbench
from workbench import limits
from workbench.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(sh|python)", text(page))], ids=lambda page: page.stem
)
def test_the_examples_run(page, command):
    names = {}
    for file, language, content in BLOCK.findall(text(page)):
        if file:
            Path(file).write_text(content, encoding="utf-8")
        elif language == "python":
            exec(content, names)
        elif language == "sh":
            for line in content.replace("\\\n", " ").splitlines():
                if line.startswith("workbench "):
                    code, _, errors = command(*shlex.split(line, comments=True)[1:])
                    assert code == 0, f"{line}\n{errors}"


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], path


def test_every_page_command_public_name_and_limit_is_documented():
    assert [page.name for page in PAGES if f"docs/{page.name}" not in text(ROOT / "README.md")] == []
    assert [name for name in COMMANDS if f"`{name}" not in text(ROOT / "docs" / "commands.md")] == []
    assert [name for name in workbench.__all__ if name not in text(ROOT / "docs" / "python.md")] == []
    stated = re.findall(r"\| ([\d,]+) \|", text(ROOT / "docs" / "limits.md"))
    assert sorted(stated) == sorted(f"{value:,}" for name, value in vars(limits).items() if name.isupper())
