import pytest
from openpyxl import Workbook

from reduction.errors import InputError
from reduction.telescopes.positions import read_screw_positions

POSITIONS = ((1.27, -0.254), (-2.54, 0.508), (0.127, 3.81))


@pytest.mark.parametrize(
    "content",
    [
        b"x_m,y_m\n1.27,-0.254\n-2.54,0.508\n0.127,3.81\n",
        b"panel,screw,Y (mm),X (mm)\r\n1-1,A,-254,1270\r\n1-1,B,508,-2540\r\n\r\n1-2,A,3810,127",
        "Screws\n\nx [metres];y [metres]\n1,27;-0,254\n-2,54;0,508\n0,127;3,81\n".encode("utf-16"),
        b"# surveyed\nx_in  y_in\n50  -10\n-100  20\n5  150\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "screws.txt").write_bytes(content)
    assert read_screw_positions(tmp_path / "screws.txt") == POSITIONS


def test_a_workbook(tmp_path):
    book = Workbook()
    for row in (("x (m)", "y (m)"), *POSITIONS):
        book.active.append(row)
    book.save(tmp_path / "screws.xlsx")
    assert read_screw_positions(tmp_path / "screws.xlsx") == POSITIONS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n1,2\n3,4\n", "'x' has no unit"),
        ("1.5,2.5\n3.5,4.5\n", "one column headed x_m .* has no header"),
        ("x_m,x_mm,y_m\n1,1000,2\n3,3000,4\n", "exactly one .* 'x_m, x_mm, y_m'"),
        ("x_m,y_m\n1.5,2.5\n3.5,nan\n1.5,1.5\n", "screw 2 has no position"),
        ("x_m,y_m\n1.5,2.5\n3.5,oops\n1.5,1.5\n", "line 3"),
        ("panel,screw,x_m,y_m\n1-1,A,oops,oops\n1-1,B,1.5,2.5\n1-2,A,3.5,1.5\n", "line 2, column 'x_m'"),
        ("x_m,y_m\n1270,2500\n", "from -500 to 500 m"),
    ],
)
def test_a_table_in_doubt_is_refused(tmp_path, text, message):
    (tmp_path / "screws.csv").write_text(text)
    with pytest.raises(InputError, match=f"screws.csv: .*{message}"):
        read_screw_positions(tmp_path / "screws.csv")
