"""Tables in a web page, which is what many statistics portals export under the name .xls."""

from html.parser import HTMLParser

from workbench.tables.grid import Grid, check_size, tidy_rows
from workbench.tables.words import Cell


class _Tables(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.tables: list[list[list[Cell]]] = []
        self.covered_until: dict[int, int] = {}  # by column, the last row that a cell from above reaches
        self.open_cell: int | None = None
        self.cells = self.rows = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self.covered_until, self.open_cell = {}, None
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
            self.open_cell = None
            self.rows += 1
        elif tag in ("td", "th") and self.tables and self.tables[-1]:
            self._open(*(_span(dict(attrs).get(key)) for key in ("rowspan", "colspan")))
        elif tag == "br":
            self.handle_data(" ")
        elif tag == "sup":
            self.open_cell = None  # a footnote's number must not join the cell's digits
        check_size(self.name, self.rows, self.cells)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.open_cell = None

    def handle_data(self, data: str) -> None:
        if self.open_cell is not None:
            row = self.tables[-1][-1]
            row[self.open_cell] = f"{row[self.open_cell]}{data}"[:1000]

    def _open(self, height: int, width: int) -> None:
        number, row = len(self.tables[-1]), self.tables[-1][-1]
        before = len(row)
        while self.covered_until.get(len(row), 0) >= number:
            row.append("")
        self.open_cell = len(row)
        if height > 1:
            self.covered_until |= dict.fromkeys(range(len(row), len(row) + width), number + height - 1)
        row += [""] * width
        self.cells += len(row) - before


def _span(text: str | None) -> int:
    return max(int(text), 1) if text and text.isdecimal() and len(text) < 4 else 1


def read_markup(text: str, name: str) -> list[Grid]:
    """Each table of the page, as a sheet named by its number."""
    parser = _Tables(name)
    parser.feed(text.replace("<![", "<!-["))  # older Pythons fail on marked sections that they do not know
    return [
        Grid(f"{name}, table {number}", "a web page", tidy_rows(enumerate(rows, 1)), sheet=str(number))
        for number, rows in enumerate(parser.tables, 1)
    ]
