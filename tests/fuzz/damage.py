"""Ways to damage an input. Each takes a sound one and a random generator."""

import copy
import csv
import io
import json
import re
import zipfile
from datetime import UTC, date, datetime, time, timedelta

NUMBERS = (
    *("0", "-1", "1", "2", "7", "24", "0.5", "1,5", "1.234", "0.0000001", "1e-320", "1e999", "1e13", "-0"),
    *(
        "nan",
        "inf",
        "999999",
        "9999999999999",
        "9" * 30,
        "9" * 5000,
        "46462",
        "20270316",
        "80%",
        "0%",
        "²",
        "٣",
    ),
)
TIMES = (
    *("1:30", "24:00", "99:99", "0:00:01", "999999999:00", "6 am", "1 h 30 min", "3 weeks", "120/h", "0/h"),
    *("2027-03-28 02:30", "2027-10-31", "9999-12-31", "9999-12-31 24:00", "0001-01-01", "1900-01-01 00:00"),
    *("31/02/27", "3/4/2027", "27-03-05", "31 Mar 2027", "2027-03-16T06:00+23:59", "0001-01-01T00:00+14:00"),
    *("Mon-Fri", "Sun", "Europe/Berlin", "Europe", "../x", "second", "week", "min"),
)
WORDS = (
    *(
        "",
        "none",
        "null",
        "true",
        "yes",
        "forbidden",
        "unlimited",
        "machine",
        "from",
        "Total",
        "done",
        "avoid",
    ),
    *("parallel", "2 x", "makespan", "after", "\\ud800", "_x0000_", "é", "İ", "\x00", "\ufeff", "x" * 2000),
)
MARKS = (*'",;\n*-=:@/.+ ()', "..", "[]", "{}")
TOKENS = (*NUMBERS, *TIMES, *WORDS, *MARKS)
JSON_VALUES = (
    None,
    True,
    0,
    -1,
    1,
    2,
    0.5,
    1e-9,
    1e13,
    10**30,
    1e308,
    float("nan"),
    [],
    {},
    [[]],
    [None],
    "\ud800",
)
CELLS = (
    *(None, True, -1, 0, 0.1 + 0.2, 1e300, 10**400, float("inf"), float("nan"), time(6), date(2027, 3, 16)),
    *(datetime.max, datetime.min, datetime(2027, 3, 16, tzinfo=UTC), timedelta(days=-1), timedelta.max),
)

_WORD = re.compile(rb"[\w.:-]+|$")
_XML_VALUE = re.compile(rb'(?<=")[\w.:/-]+(?=")|(?<=>)[^<>]+(?=<)|$')
_EXTREMES = {
    re.compile(rb"\d{4}-\d\d-\d\d|$"): (b"0001-01-01", b"9999-12-31"),
    re.compile(rb"(?<![\w:.-])\d+(?:\.\d+)?(?![\w:-])|$"): (b"0", b"1e-320", b"1e-29", b"9999999999999"),
}
_DATA_PART = re.compile(r"csv$|sheets/sheet|Strings|workbook.xml|styles.xml|content.xml")


def token(rng):
    return "".join(rng.choices(TOKENS, k=rng.choice([1, 1, 1, 2, 3])))


def text(data, rng, word=_WORD):
    """Mostly one word for another, which gets past the syntax to the meaning."""
    for _ in range(rng.choice([1, 1, 2, 3])):
        at, lines, words = rng.randint(0, len(data)), data.split(b"\n"), [*word.finditer(data)]
        old, row, new = rng.choice(words), rng.randrange(len(lines)), token(rng).encode()
        kind = rng.choice([*_EXTREMES])
        value = rng.choice([*kind.finditer(data)])
        data = rng.choice(
            [
                *[data[: value.start()] + rng.choice(_EXTREMES[kind]) + data[value.end() :]] * 5,
                data[:at],
                data[:at] + data[at + rng.randint(1, 9) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                data[:at] + new + data[at:],
                b"\n".join([*lines[:row], *lines[row + 1 :]]),
                b"\n".join([*lines[:row], rng.choice(lines), *lines[row:]]),
                *[data[: old.start()] + new + data[old.end() :]] * 8,
                *[data[: old.start()] + rng.choice(words)[0] + data[old.end() :]] * 4,
            ]
        )
    return data


def line(words, rng):
    """An argument, in which Python keeps bytes that are no text as lone surrogates."""
    return (
        text(words.encode(), rng, re.compile(rb"[\w:-]+|$"))
        .decode(errors="surrogateescape")
        .replace("\0", "")
    )


def binary(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 8)):
        at, size = rng.randrange(len(data)), rng.choice([1, 2, 4])
        data[at : at + size] = rng.choice([rng.randbytes(size), bytes(size), b"\xff" * size])
    return bytes(data)


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def inside(data, rng):
    """One of the files in a zip file or a workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([*filter(_DATA_PART.search, files)])
    return zipped(files | {name: text(files[name], rng, _WORD if name.endswith("csv") else _XML_VALUE)})


def edited(data, rng):
    """A CSV file in which someone typed over cells, most of them times, and may have removed columns."""
    header, *rows = csv.reader(io.StringIO(data.decode("utf-8-sig")))
    timed = [at for at, title in enumerate(header) if re.search("start|end|_at|written", title)]
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([*timed * 3, *range(len(header))])
        typed = [rng.choice(TIMES), rng.choice(NUMBERS), token(rng), rng.choice(rows)[rng.choice(timed)]]
        rng.choice(rows)[at] = rng.choice(typed)
    gone = rng.choice([(), (), ("as_written",), ("start", "end"), (rng.choice(header),)])
    kept = (
        [cell for title, cell in zip(header, row, strict=True) if title not in gone]
        for row in (header, *rows)
    )
    csv.writer(out := io.StringIO()).writerows(kept)
    return out.getvalue().encode()


def _places(node):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from _places(node[key])


def document(data, rng):
    """JSON that stays JSON, but for every fifth."""
    if rng.random() < 0.2:
        return text(data, rng)
    tree = json.loads(data)
    places = [*_places(tree)]
    for parent, key in rng.sample(places, rng.choice([1, 1, 2, 3])):
        others = [own[at] for own, at in places if at == key or rng.random() < 0.01]
        parent[key] = copy.deepcopy(rng.choice([rng.choice(JSON_VALUES), token(rng), rng.choice(others)]))
    if rng.random() < 0.2:
        parent, key = rng.choice(places)
        del parent[key]
    return json.dumps(tree).encode()


def records(tables, rng):
    """Tables as a program or an editor gives them, in which a cell may be of any type."""
    tables = copy.deepcopy(tables)
    for _ in range(rng.choice([1, 1, 2, 3])):
        rows = rng.choice([rows for rows in tables.values() if rows])
        row, other = rng.choice(rows), rng.choice(rows)
        row[rng.choice([*row])] = rng.choice(
            [token(rng), token(rng), rng.choice(CELLS), rng.choice([*other.values()])]
        )
    return tables
