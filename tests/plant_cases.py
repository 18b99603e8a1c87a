"""Tiny plants with shifts, quantities, crews and vessels, one rule to each, and their nine optima."""

from cpfjsp.model import Instance

HOURS = {"start": "2027-06-07T06:00", "time_unit": "hour", "resolution": 1}  # a Monday
WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri"]


def shop(machines, recipes, orders, changeovers=(), **tables):
    """A machine is "name stage" or (that, fields), a step (stage, duration[, fields]) or its fields, and an
    order (product, due[, fields]). Orders are called O1, O2 and so on. Changeovers are the first stage's."""

    def machine(text, fields=None):
        return {**dict(zip(("name", "stage"), text.split(), strict=True)), **(fields or {})}

    def step(stage, duration, fields=None):
        return {"stage": stage, "duration": duration, **(fields or {})}

    machines = [machine(row) if isinstance(row, str) else machine(*row) for row in machines]
    first_stage = machines[0]["stage"]
    return Instance(
        machines=machines,
        products=[
            {"name": name, "steps": [row if isinstance(row, dict) else step(*row) for row in steps]}
            for name, steps in recipes.items()
        ],
        orders=[
            {"name": f"O{at}", "product": product, "due": due, **dict(*fields)}
            for at, (product, due, *fields) in enumerate(orders, 1)
        ],
        changeovers=[
            {"machine": first_stage, "from_product": old, "to_product": new, "duration": time}
            for old, new, time in changeovers
        ],
        **tables,
    )


def shift(start="06:00", end="14:00", machine=None, days=WEEK, **fields):
    return {"machine": machine, "days": days, "start": start, "end": end, **fields}


def pools(**capacities):
    return [{"name": name, "capacity": capacity} for name, capacity in capacities.items()]


HOLDS = {"holds": True}

# Name: the plant, and its optimum for each of FIGURES: makespan, tardiness, tardy_orders, flow_time,
# changeover, idle, earliness, max_tardiness and lead_time.
PLANT_CASES = {
    # 15 hours of work take Monday's 8 and 7 of Tuesday's. The table always spans one night of 16.
    "pause-overnight": (
        shop(
            ["A joinery"],
            {"table": [("joinery", 12)], "stool": [("joinery", 3)]},
            [("table", 30), ("stool", 8)],
            shifts=[shift()],
            **HOURS,
        ),
        (31, 1, 1, 34, 0, 0, 0, 1, 31),
    ),
    # A shift has room for one whole coat, so the second is sprayed from 24. The oven runs through the night.
    "unattended-and-unbroken": (
        shop(
            ["A bake", "B coat"],
            {"rim": [("coat", 5, {"off_shift": "avoid"}), ("bake", 14, {"off_shift": "run"})]},
            [("rim", 24), ("rim", 40)],
            shifts=[shift()],
            **HOURS,
        ),
        (43, 3, 1, 62, 0, 0, 0, 3, 38),
    ),
    # Friday gives 8 hours, Saturday 4, Monday none and Tuesday 8, so the last of 21 falls on Wednesday.
    "holiday-and-overtime": (
        shop(
            ["A stamp"],
            {"cap": [("stamp", 7)]},
            [("cap", 8), ("cap", 30), ("cap", 30)],
            shifts=[shift(), shift(end="10:00", machine="A", days=["2027-06-12"])],
            holidays=[{"date": "2027-06-14"}],
            **HOURS | {"start": "2027-06-11T06:00"},
        ),
        (121, 159, 2, 226, 0, 0, 0, 91, 21),
    ),
    # The stage's nights beat the plant's row. Red ends at 21, and the change pauses from 22 to 38.
    "night-shift-changeover": (
        shop(
            ["A fill"],
            {"red": [("fill", 7)], "blue": [("fill", 4)]},
            [("red", 22), ("blue", 42)],
            [("red", "blue", 3), ("blue", "red", 6)],
            shifts=[shift("20:00", "04:00", "fill"), shift("00:00", "00:00", days=[*WEEK, "Sat", "Sun"])],
            **HOURS,
        ),
        (44, 2, 1, 65, 3, 3, 0, 2, 11),
    ),
    # The mill needs 7, 3 and 2 hours, and the two hubs share one set-up if they follow each other.
    "quantity-and-setup": (
        shop(
            [("A cut", {"speed": 0.5}), "B cut", "C mill"],
            {
                "hub": [
                    ("cut", 0, {"per_unit": 0.1, "setup": 2}),
                    ("mill", 1, {"per_unit": 0.2, "setup": 3}),
                ],
                "ring": [
                    ("cut", 0, {"per_unit": 0.25, "setup": 1}),
                    ("mill", 0, {"per_unit": 0.1, "setup": 2}),
                ],
            },
            [("hub", 14, {"quantity": 30}), ("ring", 12, {"quantity": 18}), ("hub", 16, {"quantity": 10})],
            **HOURS,
        ),
        (17, 5, 1, 36, 8, 2, 0, 5, 21),
    ),
    # Flyers are bound from 2 to 8. Books are printed from 4 to 12, and their binding ends with that.
    "send-ahead": (
        shop(
            ["A print", "B bind"],
            {
                "book": [("print", 8, {"overlap": 0.75}), ("bind", 3)],
                "flyer": [("print", 4, {"overlap": 0.5}), ("bind", 6)],
            },
            [("book", 9), ("flyer", 9)],
            resolution=1,
        ),
        (12, 3, 1, 20, 0, 0, 0, 3, 16),
    ),
    # Both bolts are away at once, so the second is only the lathe's 2 hours behind the first's 51.
    "outside-step": (
        shop(
            ["A turn", ("B harden", {"unlimited": True}), "C pack"],
            {"bolt": [("turn", 2), ("harden", 48), ("pack", 1)]},
            [("bolt", 52), ("bolt", 52)],
        ),
        (53, 1, 1, 104, 0, 0, 0, 1, 102),
    ),
    # Sewing and dyeing run side by side, and the dye's 3 hours of drying decide: 2 + 3 + 3 + 2.
    "split-and-merge": (
        shop(
            ["A cut", "B sew", "C dye", "D pack"],
            {
                "tent": [
                    *[("cut", 2), ("sew", 5), ("dye", 3, {"after": [1], "min_wait": 3})],
                    ("pack", 2, {"after": [2, 3]}),
                ],
                "bag": [("sew", 2), ("pack", 3)],
            },
            [("tent", 9), ("bag", 6)],
        ),
        (10, 1, 1, 15, 0, 0, 0, 1, 15),
    ),
    # The gearbox waits until 6 for its two parts, and the cover is fitted meanwhile.
    "parts-first": (
        shop(
            ["A turn", "B fit"],
            {"axle": [("turn", 4)], "gear": [("turn", 2)], "gearbox": [("fit", 3)], "cover": [("fit", 5)]},
            [("gearbox", 8, {"after": ["O2", "O3"]}), ("axle", None), ("gear", None), ("cover", 6)],
        ),
        (9, 1, 1, 22, 0, 0, 0, 1, 14),
    ),
    # The deadlines let the filler end at 22, 18 and 14 at the latest: 0 + 3 + 6 early.
    "just-in-time": (
        shop(
            ["A mix", "B fill"],
            {"jam": [("mix", 2), ("fill", 4)]},
            [("jam", due, {"deadline": due}) for due in (20, 21, 22)],
        ),
        (14, 0, 0, 30, 0, 0, 9, 0, 18),
    ),
    # O1 takes A from 2 to 6, so O2, which must use A too, runs from 6 to 10.
    "pinned-step": (
        shop(
            ["A mix", "B mix"],
            {"red": [("mix", 4)]},
            [("red", 4), ("red", 4), ("red", 8)],
            pins=[
                {"order": "O1", "step": 1, "machine": "A", "start": 2},
                {"order": "O2", "step": 1, "machine": "A"},
            ],
        ),
        (10, 8, 2, 20, 0, 0, 0, 6, 12),
    ),
    # One setter serves both machines, and the plate shares the grinder with the blade: 3 + 4 + 2.
    "one-operator": (
        shop(
            ["A drill", "B grind"],
            {
                "plate": [("drill", 3, {"needs": "Setter"}), ("grind", 2)],
                "blade": [("grind", 4, {"needs": "Setter"})],
            },
            [("plate", 5), ("blade", 4)],
            resources=pools(Setter=1),
        ),
        (9, 4, 1, 13, 0, 0, 0, 4, 9),
    ),
    # The master solders one board and then tests, while the apprentice solders the other.
    "two-skills": (
        shop(
            ["A solder", "B solder", "C test"],
            {
                "board": [
                    {
                        "stage": "solder",
                        "ways": [{"duration": 3, "needs": "Master"}, {"duration": 5, "needs": "Apprentice"}],
                    }
                ],
                "probe": [("test", 4, {"needs": "Master"})],
            },
            [("board", 5), ("board", 5), ("probe", 5)],
            resources=pools(Master=1, Apprentice=1),
        ),
        (7, 2, 1, 15, 0, 0, 0, 2, 10),
    ),
    # The crate needs two of the early shift's three, and the late shift's one cannot finish the rest by 12.
    "thin-late-shift": (
        shop(
            ["A load", "B load", "C load"],
            {"box": [("load", 5, {"needs": "Loader"})], "crate": [("load", 3, {"needs": "2 x Loader"})]},
            [("box", 6), ("box", 6), ("crate", 6), ("box", 10)],
            resources=pools(Loader=3),
            shifts=[shift("06:00", "12:00", "Loader"), shift("12:00", "18:00", "Loader", capacity=1)],
            **HOURS,
        ),
        (25, 17, 1, 41, 0, 0, 0, 15, 18),
    ),
    # One washer cleans the vats in turn, so the second lager starts at 8 at the earliest.
    "one-cleaning-station": (
        shop(
            [(f"{name} brew", {"initial_product": "stout", "changeover_needs": "Washer"}) for name in "AB"],
            {"lager": [("brew", 5)], "stout": [("brew", 2)]},
            [("lager", 9), ("lager", 9), ("stout", 9)],
            [("stout", "lager", 4), ("lager", "stout", 1)],
            resources=pools(Washer=1),
        ),
        (13, 4, 1, 24, 4, 0, 0, 4, 12),
    ),
    # The second red stays in the kettle until 8, and only then can it be cleaned for blue: 8 + 1 + 9 + 1.
    "batch-stays-in-vessel": (
        shop(
            ["A boil", "B dry"],
            {"red": [("boil", 2, HOLDS), ("dry", 6)], "blue": [("boil", 9, HOLDS), ("dry", 1)]},
            [("red", 8), ("red", 14), ("blue", 15)],
            [("red", "blue", 1), ("blue", "red", 1)],
        ),
        (19, 4, 1, 41, 1, 3, 0, 4, 26),
    ),
    # At 3 the two batches change places.
    "two-batches-swap": (
        shop(
            ["A heat", "B cool"],
            {"red": [("heat", 3, HOLDS), ("cool", 2)], "blue": [("cool", 2, HOLDS), ("heat", 4)]},
            [("red", 5), ("blue", 6)],
        ),
        (7, 1, 1, 12, 0, 0, 0, 1, 11),
    ),
    # Filler and tank are taken at 6, so a third batch could not leave the kettle before its downtime.
    "one-buffer-tank": (
        shop(
            ["A boil", "B store", "C fill"],
            {"red": [("boil", 2, HOLDS), ("store", 0, HOLDS), ("fill", 5)]},
            [("red", 8), ("red", 12), ("red", 16)],
            downtime=[{"machine": "A", "start": 6, "end": 14}],
        ),
        (21, 5, 1, 40, 0, 5, 0, 5, 21),
    ),
}
