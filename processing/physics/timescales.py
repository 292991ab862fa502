"""Modified Julian dates and calendar dates. Whole epochs are integer seconds since MJD 0."""

import re
from datetime import UTC, datetime, timedelta

from processing.errors import InputError

DAY_S = 86400
MJD_RANGE = (40000, 99999)  # 1968 to 2132: outside it lie a mistyped MJD, a year or a Julian date
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE_AND_TIME = re.compile(r"(\d{1,4})([-./ ])(\d{1,2}|[A-Za-z]{3})\2(\d{1,4})(?:[ T]+(\d{1,2}:.*))?")
_TIME = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)? ?(?:Z|UTC|([-+])(\d\d):?(\d\d))?", re.I)


def seconds_of(mjd: float) -> int:
    """Returns the MJD as whole seconds since MJD 0."""
    return round(mjd * DAY_S)


def mjd_of(moment: datetime) -> float:
    """Returns the MJD of a date and time that knows its time zone."""
    return (moment - _MJD_ZERO) / timedelta(days=1)


def calendar_of(mjd: float) -> datetime:
    """Returns the UTC date and time of an MJD, to the second."""
    return _MJD_ZERO + timedelta(seconds=seconds_of(mjd))


def parse_mjd(text: str) -> float:
    """Returns the MJD of an instant that is typed as an MJD or as a calendar date in UTC."""
    number = re.fullmatch(r"(?:MJD\s*)?(\d+(?:[.,]\d*)?)", text.strip(), re.I)
    mjd = float(number[1].replace(",", ".")) if number else mjd_of(parse_calendar(text))
    if not MJD_RANGE[0] <= mjd <= MJD_RANGE[1]:
        raise InputError(f'"{text}" is not a plausible date.', remedy="Type an MJD such as 60302.5, or 2023-12-24.")
    return mjd


def looks_like_date(text: str) -> bool:
    """Says whether the text has the form of a calendar date, with or without a time."""
    date = _DATE_AND_TIME.fullmatch(text.strip())
    if not date:
        return False
    if date[2] == " " and not date[3].isalpha():  # three numbers in a row
        return False
    return bool(_TIME.fullmatch(date[5] or "0:00"))


def parse_calendar(text: str, day_first: bool | None = None) -> datetime:
    """Returns the instant of a date with an optional time. 01/02/2024 is refused unless `day_first` settles it."""
    unreadable = InputError(f'"{text}" is not a date.', remedy="Use an MJD, or a date such as 2023-12-24 12:00.")
    date = _DATE_AND_TIME.fullmatch(text.strip())
    time = _TIME.fullmatch(date[5] or "0:00") if date else None
    if not date or not time:
        raise unreadable
    first, separator, middle, last = date.groups()[:4]
    if len(first) == 4:
        year, month, day = first, middle, last
    elif len(last) != 4:
        raise unreadable
    elif separator == "." or middle.isalpha() or int(first) > 12 or first == middle:
        day, month, year = first, middle, last
    elif int(middle) > 12 or day_first is False:
        month, day, year = first, middle, last
    elif day_first:
        day, month, year = first, middle, last
    else:
        raise InputError(f'In "{text}" day and month cannot be told apart.', remedy="Write it as YYYY-MM-DD.")
    hour = int(time[1])
    if time[4]:  # AM or PM
        hour %= 12
        if time[4].upper() == "PM":
            hour += 12
    seconds = float((time[3] or "0").replace(",", "."))
    offset = timedelta()
    if time[5]:  # the sign of a time zone
        offset = timedelta(hours=int(time[5] + time[6]), minutes=int(time[5] + time[7]))
    try:
        month_number = _MONTHS.index(month.lower()) + 1 if month.isalpha() else int(month)
        minute = datetime(int(year), month_number, int(day), hour, int(time[2]), tzinfo=UTC)
        return minute + timedelta(seconds=seconds) - offset
    except (ValueError, OverflowError):
        raise unreadable from None
