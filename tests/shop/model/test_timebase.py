from datetime import datetime

import pytest

from retakt.shop.model import timebase
from retakt.shop.model.timebase import Timebase


class WindowsDatetime(datetime):
    @classmethod
    def fromtimestamp(cls, instant, tz=None):
        if instant < -12 * 3600:
            raise OSError(22, "Invalid argument")
        return super().fromtimestamp(instant, tz)


@pytest.mark.parametrize("written", ["1900-01-01T00:00:00+01:00", "1969-12-31T06:30:00+01:00"])
def test_an_erps_placeholder_date_before_1970_is_written_back_on_windows_too(monkeypatch, written):
    monkeypatch.setattr(timebase, "datetime", WindowsDatetime)
    instant = int(datetime.fromisoformat(written).timestamp())
    assert Timebase(timezone="Europe/Berlin").show_instant(instant) == written
