"""The words for units of time."""

from cpfjsp.model.values import TimeUnit

_WORDS: dict[TimeUnit, str] = {
    "second": "s sec secs second seconds sek sekunden seconden secondes segundos",
    "minute": "min mins minute minutes minuten minuut minutos minuti",
    "hour": "h hr hrs hour hours std stunde stunden uur uren heure heures hora horas ore",
    "day": "d day days tag tage dag dagen jour jours dia dias días giorni",
    "week": "w wk wks week weeks woche wochen weken semaine semaines semanas",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}


def unit_named(text: str) -> TimeUnit | None:
    """The unit that a word such as `hrs`, `[min]` or `in days` stands for."""
    return _UNITS.get(text.casefold().strip(" .()[]").removeprefix("in "))
