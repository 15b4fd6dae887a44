"""Invented files in the layouts of instruments and programs give their table, and say what they left out."""

import json
from pathlib import Path

import pytest

from thalweg.tabular import read_table

FILES = Path(__file__).with_name("files")
EXPECTED = json.loads((FILES / "expected.json").read_text())


def by_header(table):
    cells = [column.labels.codes if column.values is None else column.values for column in table.columns]
    return [
        (column.header, [None if value != value else value for value in values.tolist()])
        for column, values in zip(table.columns, cells, strict=True)
    ]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_of_each_kind(name):
    table = read_table((FILES / name).read_bytes(), transpose=name.startswith("sideways"))
    wanted = [(column["header"], column["values"]) for column in EXPECTED[name]["columns"]]
    assert [column for column in by_header(table) if column in wanted] == wanted


X, Y = [1, 2, 3], [0.5, 0.25, 0.75]


def rows(form, mark="."):
    return "".join(form.format(x, str(y).replace(".", mark)) + "\n" for x, y in zip(X, Y, strict=True))


TABS, COMMAS, SPACED = rows("{}\t{}"), rows("{},{}"), rows("   {}   {}")
CERTIFIED = """Reference data
Dataset Name:  Spring            (Spring.dat)

File Format:   ASCII
               Starting Values   (lines 41 to 43)
               Certified Values  (lines 41 to 48)
               Data              (lines 61 to 63)

Data:          1 Response  (y = stretch)
               1 Predictor (x = load)
               3 Observations
               Lower Level of Difficulty

Model:         Exponential Class
               4 Parameters (b1 to b4)

               y = b1 / (1+exp[b2-b3*x])  +  b4

          Starting values                  Certified Values

        Start 1     Start 2           Parameter     Standard Deviation
  b1 =   100         75            7.1000000000E+01  1.7000000000E+00
  b2 =     1          2.5          2.6000000000E+00  8.8000000000E-02
  b3 =     0.1        0.07         6.7000000000E-02  3.4000000000E-03
  b4 =     0.1        0.07         6.7000000000E-02  3.4000000000E-03

Residual Sum of Squares:                    8.0000000000E+00
Residual Standard Deviation:                1.1000000000E+00
Degrees of Freedom:                                6
Number of Observations:                            3


Data:   x              y
"""
# Each is a text, the headers of X and Y in it, and the options that it leaves in doubt.
LAYOUTS = {
    "certified values": (CERTIFIED + rows("      {}.0E0      {}E0"), "x", "y", ""),
    "statistics beside numbers": ("x;y\n" + rows("{};{}", ",") + "\nMean;0,5\nSD;0,25\n", "x", "y", "rows"),
    "one statistic": ("id,x,y\n" + rows("s{0},{0},{1}") + "Max,3,0.75\n", "x", "y", "rows"),
    "labels beside the statistics": ("x,y,\n" + rows("{},{},") + ",0.5,mean\n,0.25,sd\n", "x", "y", "rows"),
    "dashes for units": ("x,y\n-,-\n" + COMMAS, "x", "y", ""),
    "headings with a number": ("Scan 1\n" + SPACED + "Scan 2\n1 7\n2 8\n3 9\n", "", "", "table rows"),
    "a count": ("id,x,y\n" + rows("s{0},{0},{1}") + "Count,3,3\n", "x", "y", "rows"),
    "runs after empty lines": ("x,y\n" + COMMAS + "\n\n1,7\n2,8\n3,9\n4,9\n", "x", "y", "table"),
    "runs under one header each": ("x\ty\n" + TABS + "x\ty\n1\t7\n2\t8\n", "x", "y", "table"),
    "runs after ampersands": ("@type xy\n" + SPACED + "&\n@type xy\n 1 7\n 2 8\n 3 9\n&\n", "", "", "table"),
    "numbers as names": ("nm\t0.5\n" + TABS, "nm", "0.5", "header_row"),
    "an empty corner": (",10,20\n" + rows("r{0},{0},{1}"), "10", "20", "header_row"),
    "dates as names": ("site,1/22/20,1/23/20\n" + rows("r{0},{0},{1}"), "1/22/20", "1/23/20", ""),
    "prose under the names": ("% x y\n% Raw readings\n" + SPACED, "x", "y", "header_row"),
    "a title": ("Run of the third of May\n\n" + SPACED, "", "", "header_row"),
    "a count of points": ("Iron oxide, annealed\n3\n" + SPACED, "", "", ""),
    "Fortran": (
        "  x  y\n 0.1000D+01 0.5000D+00\n 0.2000D+01 0.2500+000\n 0.3000D+01 0.7500D+00\n",
        "x",
        "y",
        "",
    ),
    "a label in a comment": ("#Fields: x y\n" + SPACED, "x", "y", ""),
    "a printed data frame": ("  x    y\n" + rows("{0} {0} {1:>4}"), "x", "y", ""),
    "row names and commas": ('"x","y"\n' + rows('"car {0}",{0},{1}'), "x", "y", ""),
    "row names and tabs": ("x\ty\n" + rows("gene{0}\t{0}\t{1}"), "x", "y", ""),
    "JCAMP": (
        "##TITLE=a\n##NPOINTS=3\n##XYPOINTS=(XY..XY)\n" + rows("{}, {}") + "##END=\n",
        "",
        "",
        "header_row",
    ),
    "markers": ("Pixels: 3\nx;y\n[Data]\n" + rows("{};{}") + "[EndOfFile]\n", "x", "y", "header_row"),
    "settings right above": ("Gain,2\nRate,50\nPoints,3\n" + COMMAS, "", "", ""),
    "settings right below": ("x,y\n" + COMMAS + "Gain,2\nRate,50\nLamp,on\n", "x", "y", "rows"),
    "more settings than rows": (
        "x,y\n" + COMMAS + "\n" + "".join(f"P{i},{i}\n" for i in range(40)),
        "x",
        "y",
        "rows",
    ),
    "legends": (
        '@ xaxis label "x"\n@ yaxis label "kJ"\n@ s0 legend "y"\n@ s1 legend "z"\n' + rows("{} {} 9"),
        "x",
        "y",
        "",
    ),
    "tables of two shapes": (
        "[Peaks]\nn,h,w\n1,2,3\n2,3,4\n\n[Trace]\nx,y,a,b\n" + rows("{},{},0,0"),
        "x",
        "y",
        "table",
    ),
    "pages": ("Page 1\nx y\n1 0.5\n2 0.25\n\x0cPage 2\nx y\n3 0.75\n", "x", "y", ""),
    "a logger": (
        '"TOA5","Hill","CR1000","1","Std"\n"TIMESTAMP","x","y"\n"TS","RN","Deg C"\n"","","Avg"\n'
        + rows('"2024-01-0{0} 00:00:00",{0},{1}'),
        *("x", "y", ""),
    ),
    "a buoy": ("#YY  x   y  GST\n#yr  m/s m/s m/s\n" + rows("2020 {} {} 7"), "x", "y", ""),
    "an oscilloscope": (
        "X,CH1,Start,Increment,\nSequence,Volt,-6e-03,1e-05\n" + rows("{},{},"),
        "X",
        "CH1",
        "",
    ),
    "settings beside the rows": ("Length,3,,1,0.5,\nSource,CH1,,2,0.25,\n,,,3,0.75,\n", "", "", "header_row"),
    "a potentiostat": (
        "EXPLAIN\nTAG\tCV\nDATE\tLABEL\t3/6/2019\tDate\nVINIT\tPOTEN\t0.0\tF\tInitial E (V)\n"
        "SCAN\tQUANT\t1.0E+002\tScan Rate\nSTEP\tQUANT\t2.0E+000\tStep Size\nCURVE\tTABLE\t3\n"
        "\tPt\tVf\tOver\n\t#\tV vs. Ref.\tbits\n"
        + rows("\t{}\t{}\t...........")
        + "ABORTED\tTOGGLE\tT\tAborted\n",
        *("Pt", "Vf", ""),
    ),
    "a battery tester": (
        "ASCII FILE\nNb header lines : 8\n\nEi (V)              0,000        \nN                   20   \n"
        "Ns                  0       1\n\nmode\ttime/s\tEwe/V\t\n" + rows("2\t{},0E+000\t{}E+000", ","),
        *("time/s", "Ewe/V", ""),
    ),
    "LabVIEW": (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\nDate\t2020/01/02\n"
        "Time\t10:11:12.5\n***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t3\t\nDate\t2020/01/02\t\n"
        "X0\t0.0E+0\t\nDelta_X\t1.0\t\n***End_of_Header***\t\t\nX_Value\tVolts\tComment\n" + TABS,
        *("X_Value", "Volts", ""),
    ),
    "dates with times between spaces": ("when x y\n" + rows("2024-01-0{0} 10:00:00 {0} {1}"), "x", "y", ""),
    "a footer under lined-up gaps": (
        "x    a    y\n1    7    0.5\n2         0.25\n3    8    0.75\n\nMade on 3 May by the 2nd shift\n",
        *("x", "y", ""),
    ),
}


@pytest.mark.parametrize(("text", "x", "y", "doubts"), LAYOUTS.values(), ids=LAYOUTS.keys())
def test_the_same_table_in_other_layouts(text, x, y, doubts):
    table = read_table(text.encode())
    assert [column for column in by_header(table) if column[1] in (X, Y)][-2:] == [(x, X), (y, Y)]
    assert table.doubtful_options == doubts.split()
