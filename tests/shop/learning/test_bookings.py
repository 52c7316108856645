"""An MES's past bookings as a sheet."""

import pytest

from retakt.shop.errors import InputError
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.history.booked_times import read_booked_times

STATE = initial_state(
    parse_shop(
        {
            "timezone": "Europe/Berlin",
            "start": "2027-04-05T06:00",
            "calendars": {"days": {"shifts": [{"days": ["mon", "tue", "wed", "thu"], "from": "06:00", "to": "14:00"}]}},
            "machines": [{"id": "SAW", "calendar": "days"}],
            "products": [{"id": "hub", "routes": [{"steps": [{"id": "10", "machines": {"SAW": 2}}]}]}],
        }
    )
)
HEADER = "order,product,step,machine,quantity,worked (min)\n"


def read(folder, text):
    (folder / "past.csv").write_text(text, encoding="utf-8")
    return read_booked_times(folder / "past.csv", STATE)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "A,hub,10,SAW,30,90\n",
        HEADER + "A,HUB,0010,saw,10,50\nA,hub,10,SAW,20,40\nTotal,,,,30,90\n",
        "Rückmeldungen\n\nAuftrag;Artikel;Vorgang;Arbeitsplatz;Menge;Gutmenge;Istzeit (h)\nA;hub;10;SAW;99;30;1,5\n",
        "Job,Part No,Op,Work Center,Qty,Actual hours\nA,hub,10,SAW,30,1.5\n",
        "product,step,machine,quantity,worked\nhub,10,SAW,30,1:30\n",
        "product,step,machine,quantity,start,end\nhub,10,SAW,30,25/03/2027 13:00,29/03/2027 06:30\n",
    ],
    ids=["plain", "in parts", "German", "unit in the name", "as a clock", "over a weekend"],
)
def test_each_form_gives_90_minutes_for_a_standard_of_60(tmp_path, text):
    timings, remarks = read(tmp_path, text)
    assert [(one.product, one.step, one.machine, one.run, one.worked) for one in timings] == [
        ("hub", "10", "SAW", 3600, 5400)
    ]
    assert remarks == []


def test_rows_that_cannot_count_are_told_of(tmp_path):
    timings, remarks = read(
        tmp_path,
        HEADER
        + "A,hub,10,SAW,30,90\nB,pin,10,SAW,1,1\nC,hub,20,SAW,1,1\nD,hub,10,SAW,0,5\nE,hub,10,SAAW,1,1\nF,pin,1,X,1,1",
    )
    assert len(timings) == 1
    assert [remark.partition("past.csv: ")[2] for remark in remarks] == [
        "row 3: left out, with 1 more like it, as no routing is for the product 'pin'; known: 'hub'",
        "row 4: left out, as that product has no step '20'; known: '10'",
        "row 5: left out, as its units, its working time or its standard time are 0",
        "row 6: left out, as that step does not run on 'SAAW'; did you mean 'SAW'?",
    ]


def test_a_step_can_be_booked_by_its_number(tmp_path):
    product = {"id": "hub", "routes": [{"steps": [{"id": "20 Pack", "machines": {"SAW": 2}}]}]}
    state = initial_state(parse_shop({"machines": [{"id": "SAW"}], "products": [product]}))
    (tmp_path / "past.csv").write_text(HEADER + "A,hub,0020,SAW,30,90\n")
    assert [one.step for one in read_booked_times(tmp_path / "past.csv", state).timings] == ["20 Pack"]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("product,step,machine,quantity,worked\nhub,10,SAW,30,90", r"row 2, column E \(worked\): the unit of"),
        ("product,step,quantity,start\nhub,10,30,2027-03-01", "row 1: bookings need a column for machine; and for `w"),
        (HEADER + "A,hub,10,SAW,,90", r"row 2, column E \(quantity\): the cell is empty"),
        (HEADER + "A,hub,10,SAW,-3,90", "row 2, column E .* expected 0 or more"),
        (HEADER + "A,hub,10,SAW,3,1,5", "row 2: has more cells than the header"),
        (HEADER + "A,pin,10,SAW,3,15", "row 2: left out, as no routing"),
        (HEADER, "no row below its header"),
        ("product,step,machine,qty,start,end\nhub,10,SAW,3,01/03/2027 07:00,01/03/2027 08:00", "day/month or month"),
        ("product,step,machine,qty,start,end\nhub,10,SAW,3,2027-03-01 07:00,2027-03-01 06:00", "ends before it starts"),
        ("product,step,machine,qty,start,end\nhub,10,SAW,3,2027-03-01,2027-03-02", "has no time of day"),
    ],
)
def test_a_fault_names_its_place_and_cause(tmp_path, text, fault):
    with pytest.raises(InputError, match=f"past.csv: .*{fault}"):
        read(tmp_path, text)
