import pandas as pd
import pytest

import quakebayes as qb

REPEATERS = """Group ID\tDate\tLatitude\tLongitude\tDepth\tM
7\t200001021260.05 \t38.0 \t142.0 \t40.0 \t3.1
8\t200103040506.30 \t39.0 \t142.5 \t30.0 \t2.5
"""


def test_repeaters_are_jst_with_whole_seconds_and_minute_60(write):
    catalog = qb.read_catalog(write(REPEATERS))
    times = [pd.Timestamp("2000-01-02 04:00:05Z"), pd.Timestamp("2001-03-03 20:06:30Z")]
    assert catalog.to_frame()["time"].tolist() == times
    assert catalog.select(sequence=8).to_frame()["magnitude"].tolist() == [2.5]
    with pytest.raises(qb.QuakeBayesError, match="no sequence '9'"):
        catalog.select(sequence=[8, 9])


TAIRA = """00A YYYY.dec   Lat   Lon   Depth   cumD(cm)   EVID   CSID   Mag   D(cm)
2012.2500000000000  36.3  -120.9  4.0  5.0  11  B1_x  1.3  5.0
2001.5000000000000  36.3  -120.9  4.0  9.9  12  A7_x  1.2  4.9
"""
BLOCKS = """A LIST OF REPEATERS (1984-2014)
NEV......Number of events

# NEV LATm LONm DEPm DMAGm DMAGs RCm RCs RCcv RCm1 RCs1 RCcv1 CCm seqID
 YR  MO DY HR MN  SC  DAYS  LAT  LON  DEP  EX  EY  EZ  MAG  DMAG DMAGE  CCm evID
--------------------------------------------------
#   2 37.0 -121.5 6.0 1.0 0.1 90.0 0.0 NaN NaN NaN NaN 0.9  R0.0003.5.0
1988  2  3  4  5  6.250 1495 37.0 -121.5 6.0 1.0 1.0 2.0 1.05 1.10 0.01 0.90 71
1999 12 31 23 59 60.000 5844 37.0 -121.5 6.0 1.0 1.0 2.0 0.95 1.00 0.01 0.91 72
#   1 36.5 -121.0 3.0 2.0 0.1 90.0 0.0 NaN NaN NaN NaN 0.9  R0.0004.9.0.C
1990  1  1  0  0  0.000 2193 36.5 -121.0 3.0 1.0 1.0 2.0 2.05 2.10 0.01 0.90 73
"""


@pytest.mark.parametrize("text", [TAIRA, TAIRA[4:], TAIRA.replace("\n", "\r\n")])
def test_tairas_columns_are_not_shifted_by_the_spare_word(write, text):
    events = qb.read_catalog(write(text)).to_frame()
    assert events["time"].tolist() == list(
        pd.to_datetime(["2001-07-02 12:00Z", "2012-04-01 12:00Z"])
    )
    assert events["sequence"].tolist() == ["A7_x", "B1_x"]
    assert events[["magnitude", "depth", "slip_cm"]].iloc[0].tolist() == [1.2, 4.0, 4.9]


def test_waldhauser_and_schaffs_events_belong_to_the_line_above_them(write):
    catalog = qb.read_catalog(write(BLOCKS))
    events = catalog.to_frame()
    assert events["sequence"].tolist() == ["R0.0003.5.0", "R0.0004.9.0.C", "R0.0003.5.0"]
    assert events["time"].iloc[0] == pd.Timestamp("1988-02-03 04:05:06.25Z")
    assert events["time"].iloc[2] == pd.Timestamp("2000-01-01T00:00Z")
    assert events["magnitude"].tolist() == [1.05, 2.05, 0.95]
    assert not catalog.account.warnings


def test_a_damaged_list_of_blocks_is_noticed(write):
    with pytest.warns(qb.QuakeBayesWarning, match="R0.0004.9.0.C, the number of events"):
        qb.read_catalog(write(BLOCKS[: BLOCKS.index("1990  1")]))
    with pytest.raises(qb.QuakeBayesError, match="line 11: no line above it names"):
        qb.read_catalog(write(BLOCKS.replace("  R0.0004.9.0.C", "")))


def test_dates_with_errors(write):
    events = qb.read_catalog(write("Date\tUncertainty\n1857\t0\n534\t130\n")).to_frame()
    assert events["time"].dt.year.tolist() == [534, 1857]
    assert events["time_error_years"].tolist() == [65, 0]


def test_dates_with_bounds_reach_bc_and_the_window_covers_the_last(write):
    catalog = qb.read_catalog(write("Date1,Date2\n700,900\n-5200,-5000\n"))
    assert (catalog.start.year, catalog.end.year) == (-5100, 900)
    assert catalog.to_frame()["time_half_range_years"].tolist() == [100, 100]
    assert "5101 BC" in repr(catalog)
    assert len(catalog.select(start="-3000-01-01")) == 1
    assert catalog.plot().axes[0].lines[0].get_xdata() == pytest.approx(
        [-5100, -5100, 800, 900], abs=0.1
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "Date1\tDate2\n1500\t1600\n900\t1000\n1100\t1200\n100\t200\n",
            "cannot be ordered.*line 4",
        ),
        ("Date\tUncertainty\n1500\t-3\n900\t1\n", "line 2: the uncertainty '-3.0' is negative"),
        ("Date\tUncertainty\nold\t3\n900\t1\n", "line 2: 'old' is not a number"),
        (REPEATERS.replace("200103", "200113"), "line 3: .* is not a time"),
    ],
)
def test_bad_lists_name_the_cause(write, content, cause):
    with pytest.raises(qb.QuakeBayesError, match=cause):
        qb.read_catalog(write(content))


@pytest.mark.parametrize(
    ("name", "rows", "first_year"),
    [
        ("recurrence/AlpineHokuriCk_Berryman_2012.txt", 22, -5837),
        ("recurrence/NankaiTrough_Hori_2004.txt", 8, 684),
        ("recurrence/SanAndreasPalletCk_Scharer_2011.txt", 9, 728),
        ("recurrence/SanAndreasWrightwood_Weldon_2004.txt", 15, 534),
        ("recurrence/miyagi_oki.csv", 6, 1793),
        ("repeaters/igarashi2020_japan.txt.gz", 36029, 1982),
        ("repeaters/taira_central_california.txt.gz", 10493, 1984),
        ("repeaters/kamaishi_candidates.csv", 35, 1957),
    ],
)
def test_real_lists(real, name, rows, first_year):
    assert (real(name).account.rows, real(name).start.year) == (rows, first_year)


def test_the_bundled_lists():
    lists = (qb.datasets.parkfield(), qb.datasets.miyagi_oki(), qb.datasets.nankai("2026-01-01"))
    assert [(len(c), c.start.year, c.end.year) for c in lists] == [
        (7, 1857, 2004),
        (6, 1793, 1978),
        (9, 684, 2026),
    ]


def test_an_origin_time_error_in_seconds_is_not_taken_for_years():
    frame = pd.DataFrame({"time": [1.0, 2.0], "time_error": [0.3, 0.4]})
    assert qb.Catalog.from_frame(frame).end == 2


@pytest.mark.parametrize(("text", "labels"), [("2 10", [2, 10]), ("01 1", ["01", "1"])])
def test_labels_in_a_table_are_numbers_only_if_nothing_is_lost(write, text, labels):
    rows = "".join(f"2020-01-01,{label}\n" for label in text.split())
    assert (
        qb.read_catalog(write("time,sequence\n" + rows)).to_frame()["sequence"].tolist() == labels
    )
