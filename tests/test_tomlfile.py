import pytest

from workbench import bundled
from workbench.errors import InputError
from workbench.tomlfile import locate, parse_toml, read_text

TEXT = 'format = 1\ntitle = "São Tomé"\n'


def read(tmp_path, raw):
    (tmp_path / "m.toml").write_bytes(raw)
    return parse_toml(read_text(tmp_path / "m.toml"), "m.toml")


@pytest.mark.parametrize(
    "raw",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(TEXT.replace(old, new).encode() for old, new in [("\n", "\r"), (" ", "\u00a0"), ("é", "e\u0301")]),
    ],
)
def test_a_file_reads_the_same_however_an_editor_saved_it(tmp_path, raw):
    assert read(tmp_path, raw) == {"title": "São Tomé"}


def test_a_code_page_that_cannot_be_told_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: not UTF-8"):
        read(tmp_path, TEXT.replace("São Tomé", "Москва").encode("cp1251"))


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("title = “Flu”", "straight quotation marks"),
        (r'file = "C:\Users\me.csv"', "with / instead"),
        ("β = 0.3", "letters beyond a to z"),
        ('where = { Cancer site = "x" }', "name with spaces"),
        ("mu = 0,25", "decimal point and no thousands"),
        ("mu = .25", "digit on each side"),
        ("p = 70%", "as a share"),
        ('dS/dt = "-S"', "name alone"),
        ("S' = 1", "name alone"),
        ("mu = 1/70", "expressions in quotes"),
        ("model = sir", "expressions in quotes"),
        ("cumulative = True", "lower case"),
        ("model: sir", "equals sign"),
        ("a = 1\na = 2", "already given"),
        ('a = { b = "x",\n c = 1 }', "on one line"),
    ],
)
def test_a_common_slip_gets_its_remedy(line, advice):
    with pytest.raises(InputError, match=advice):
        parse_toml(line, "m.toml")


def test_a_bundled_name_may_be_in_any_case():
    assert locate("SITR", bundled.CATALOGUE, "model").name == "sitr.toml"


def test_a_file_is_found_under_the_ending_that_notepad_adds(tmp_path):
    (tmp_path / "m.toml.txt").touch()
    assert locate("m.toml", bundled.CATALOGUE, "model", tmp_path).name == "m.toml.txt"


@pytest.mark.parametrize("name", ["run", "check", "analyze", "sensitivity"])
def test_a_table_in_place_of_a_study_points_to_new(command, name):
    code, _, error = command(name, "Kasus.XLSX")
    assert (code, 'workbench new MODEL --data "Kasus.XLSX"' in error) == (2, True)
