from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

from tieswitch.formats.profile import read_profile
from tieswitch.network.conditions import Conditions, Window
from tieswitch.network.elements import Bus, Generator, Line, Load, Source, balanced
from tieswitch.network.errors import InputError, TieswitchWarning
from tieswitch.network.model import Network

pytestmark = pytest.mark.filterwarnings("error::tieswitch.network.errors.TieswitchWarning")

NETWORK = Network(
    name="tiny",
    buses=(Bus("1", 11), Bus("2", 11)),
    branches=(Line(name="a", from_bus="1", to_bus="2", z_ohm=1),),
    sources=(Source("1"),),
    loads=(
        Load(name="2", bus="2", p_kw=balanced(300), group="homes"),
        Load(name="mill", bus="2", p_kw=balanced(90)),
        Load(name="dock_q", bus="2", p_kw=balanced(90)),
    ),
    generators=(Generator(name="mill", bus="2", p_kw=50), Generator(name="pv", bus="2", p_kw=50)),
)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "day.csv").write_text(text, encoding="utf-8")
        return read_profile(tmp_path / "day.csv", NETWORK, **options)

    return read


def at_times(times, heading="time"):
    return f"{heading},load\n" + "".join(f'"{time}",1\n' for time in times)


def timing(windows):
    return [(window.label, window.hours) for window in windows]


def test_columns_name_targets_and_units(read):
    (window,) = read(
        "Hour,Load,2,homes_q,load:mill_kw,Generator: mill (MW),PV_kvar,dock_q,pv [%],notes\n"
        "14,0.5,80%,0.7,40,0.02,-5,1.1,30,cloudy\n"
    )
    conditions = Conditions(
        p_scale={"load": 0.5, "load:2": 0.8, "load:dock_q": 1.1, "generator:pv": 0.3},
        q_scale={"group:homes": 0.7},
        p_kw={"load:mill": 40, "generator:mill": 20},
        q_kvar={"generator:pv": -5},
    )
    assert window == Window("14:00", 1, conditions)


def test_the_unit_applies_to_columns_without_one(read):
    (window,) = read("hour,homes,homes_q,pv_pu\n0,250,60,0.5\n", unit="kw")
    assert window.conditions == Conditions(
        p_kw={"group:homes": 250}, q_kvar={"group:homes": 60}, p_scale={"generator:pv": 0.5}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,homes\n0,250\n", "looks like kW"),
        ("hour,homes_kw\n0,0.8\n", "looks like multipliers"),
        (at_times(range(96), "step"), "read as hours"),
        (at_times([8, 9, 12, 13], "hour"), "row 3: the next row is not the usual 60 minutes"),
    ],
    ids=lambda text: text[:20],
)
def test_doubtful_readings_warn(read, text, message):
    with pytest.warns(TieswitchWarning, match=message):
        read(text)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        "%A, %B %d, %Y at %I:%M%p",
        "%Y%m%dT%H%M",
    ],
)
def test_date_spellings(read, spelling):
    times = [datetime(2026, 2, 3, 23, 45) + timedelta(minutes=15 * step) for step in range(3)]
    labels = ["2026-02-03 23:45", "2026-02-04 00:00", "2026-02-04 00:15"]
    windows = read(at_times(time.strftime(spelling) for time in times))
    assert timing(windows) == [(label, 0.25) for label in labels]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (at_times([23, 24], "hour"), [("23:00", 1), ("24:00", 1)]),
        (at_times([0, 0.25], "hour"), [("00:00", 0.25), ("00:15", 0.25)]),
        (at_times([0, 30], "minute"), [("00:00", 0.5), ("00:30", 0.5)]),
        (at_times(["11 AM", "12 PM"]), [("11:00", 1), ("12:00", 1)]),
        (at_times(["0:00-0:30", "0:30-1:00"]), [("00:00", 0.5), ("00:30", 0.5)]),
        (at_times([46106.5, 46106.541667]), [("2026-03-25 12:00", 1), ("2026-03-25 13:00", 1)]),
        (
            at_times([1767225600, 1767227400]),
            [("2026-01-01 00:00", 0.5), ("2026-01-01 00:30", 0.5)],
        ),
        (
            at_times(["2026-05-02", "2026-05-01"]),
            [("2026-05-01 00:00", 24), ("2026-05-02 00:00", 24)],
        ),
        ("Meter 7;May\n\nDate;Time;load\n01.05.2026;08:00;0,5\n", [("2026-05-01 08:00", 1)]),
        (",hour,load\n0,7,1\n", [("07:00", 1)]),
        (at_times(["22-23", "23-0"], "hour"), [("22:00", 1), ("23:00", 1)]),
        ("load,hour\n0.5,7\n", [("07:00", 1)]),
        ("load,time,date\n0.5,08:00,2026-05-01\n", [("2026-05-01 08:00", 1)]),
        (at_times([0, 120, 240], "hour"), [(f"day {day} 00:00", 120) for day in (1, 6, 11)]),
        (at_times(["01/02/2026 08:00"]), [("01/02/2026 08:00", 1)]),
    ],
)
def test_other_ways_to_give_the_time(read, text, expected):
    assert timing(read(text)) == expected


@pytest.mark.parametrize(
    ("times", "labels", "hours"),
    [
        (["0030", "0045", "0100"], ["00:30", "00:45", "01:00"], 0.25),
        ([2200, 2300, 2400], ["22:00", "23:00", "24:00"], 1),
    ],
)
def test_clock_times_without_a_colon(read, times, labels, hours):
    with pytest.warns(TieswitchWarning, match="hours and minutes"):
        assert timing(read(at_times(times, "hour"))) == [(label, hours) for label in labels]


def test_hours_run_on_past_midnight(read):
    labels = [window.label for window in read(at_times([23, 0, 1], "hour"))]
    assert labels == ["day 1 23:00", "day 2 00:00", "day 2 01:00"]


def test_day_first_settles_what_the_dates_cannot(read):
    text = at_times(["01/01/2026", "01/02/2026"])
    with pytest.raises(InputError, match=r"row 3: '01/02/2026' could have the day or the month"):
        read(text)
    assert read(text, day_first=True)[0].hours == 31 * 24
    assert read(text, day_first=False)[0].hours == 24


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-10-25", 25)])
@pytest.mark.parametrize("minutes", [15, 60])
def test_clock_changes(read, day, hours, minutes):
    count = hours * 60 // minutes
    times = pd.date_range(day, periods=count, freq=f"{minutes}min", tz="Europe/Berlin")
    exact = read(at_times(times))
    with pytest.warns(TieswitchWarning, match="clock change"):
        assert read(at_times(times.tz_localize(None))) == exact
    assert {window.hours for window in exact} == {minutes / 60}
    assert len({window.label for window in exact}) == count
    assert len(read(at_times(times), window_minutes=60)) == hours


def test_longer_windows_keep_the_energy(read):
    windows = read("time,load\n0:00,1\n0:20,2\n0:40,3\n1:00,4\n", window_minutes=60)
    assert timing(windows) == [("00:00", 1), ("01:00", 1 / 3)]
    assert [window.conditions.p_scale["load"] for window in windows] == [2, 4]


def test_frames_and_workbooks_read_like_text(read, tmp_path):
    times = pd.date_range("2026-01-05", periods=3, freq="30min")
    frame = pd.DataFrame({"load": [0.5, 1.125, 1], 2: [1, 2, 1]}, index=times)
    expected = read(frame.to_csv())
    assert read_profile(frame, NETWORK) == expected
    assert read_profile(frame.reset_index(names="when"), NETWORK) == expected
    book = openpyxl.Workbook()
    for row in [("time", "load", 2), *frame.itertuples()]:
        book.active.append(row)
    book.save(tmp_path / "day.xlsx")
    assert read_profile(tmp_path / "day.xlsx", NETWORK) == expected
    assert timing(read_profile(frame.reset_index(drop=True), NETWORK))[1] == ("01:00", 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,home_kw\n0,1\n", "did you mean 'homes'"),
        ("hour,kW\n0,1\n", "as in load_kw"),
        ("hour,source_pu\n0,102\n", "in per unit"),
        ("hour,mill\n0,1\n", "write load:mill or generator:mill"),
        ("hour,pv,PV_p\n0,1,1\n", "set the same thing"),
        ("hour,load\n0,1\n1,\n", "row 3, column 'load': the cell is blank"),
        ("hour,load\nnoon,1\n13:00,1\n", "row 2, column 'hour': 'noon' is not a time"),
        ("when,load\nnoon,1\n13:00,1\n", "row 2, column 'when': 'noon' is not a time"),
        ("load,homes\n0.5,1\n", "first column must be the hour"),
        ("0,1\n1,1\n2,1\n", "needs a header"),
        ("hour,load\n", "is not a profile"),
        ("hour,notes\n0,x\n", "no column of values"),
        (at_times([7, 8, 8, 9], "hour"), "row 4: '8' does not come after '8'"),
        (at_times(["2026-06-03 01:00", "2026-06-03 01:00"]), "does not come after"),
        (at_times(["2026-02-28 00:00", "2026-02-30 00:00"]), "not a date in the calendar"),
        (at_times(["2026-02-28 00:00", "01:00"]), "is not written like"),
        (at_times(["13/01/2026", "01/14/2026"]), "row 3: '01/14/2026' is no date with the day"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
