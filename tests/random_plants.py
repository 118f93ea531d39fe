"""Seeded small plants with a running plan: shifts, nights, a clock change, outside steps and assemblies."""

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from tests.plants import rows, write_text

ZONE = ZoneInfo("Europe/Berlin")
# The clocks change on the Sunday after each.
MONDAYS = [datetime(2047, 3, 25, tzinfo=ZONE), datetime(2047, 10, 21, tzinfo=ZONE)]
GROUPS = {"Lathes": ["L1", "L2"], "Mills": ["M1", "M2"], "Oven": ["Oven"], "Plater": ["Plater"]}
OWN_MACHINES = ["L1", "L2", "M1", "M2", "Oven"]
UNUSED = "Spare"
SHIFTS = [
    ("Mon-Fri", "08:00", "16:00"),
    ("Mon-Fri", "06:00", "22:00"),
    ("Mon-Sat", "22:00", "06:00"),
    ("Mon-Sun", "00:00", "24:00"),
]
COLUMNS = {
    "machines": "machine machine_group table_size outside setup_skill run_skill attention",
    "parts": "part size trip_quantity",
    "routings": "part step machine process_minutes setup_minutes wait_minutes batch_size routing yield "
    "tool send_ahead unbroken",
    "transport": "from_machine to_machine trip_minutes",
    "changeovers": "machine from_family to_family setup_minutes",
    "shifts": "machine day date start end person",
    "downtime": "machine start end person",
    "periods": "period start end",
    "orders": "order_id part quantity due_date release_date priority after",
    "progress": "order_id step machine state quantity_done started_at ended_at",
    "people": "person skills",
    "tools": "tool count",
    "materials": "part step material quantity",
    "supplies": "material quantity date",
}
RESOURCES = ("people", "tools", "materials", "supplies")
PEOPLE = {"Ann": "set;turn", "Bob": "turn;mill", "Cem": "set;mill"}


class Source:
    """`tables` has a list of rows for each table."""

    def __init__(self, rng):
        self.rng, self.monday, self._orders_made = rng, rng.choice(MONDAYS), 0
        self.tables = {name: [] for name in COLUMNS}
        self.tables["machines"] = rows(
            "machine|machine_group|outside\nL1|Lathes|\nL2|Lathes|\nM1|Mills|\nM2|Mills|\n"
            f"Oven||\nPlater||yes\n{UNUSED}||"
        )
        for part in "ABC":
            self._add_part(part)
        if rng.random() < 0.6:
            self.tables["transport"] = [
                {"from_machine": one, "to_machine": other, "trip_minutes": rng.choice([0, 5, 45])}
                for one in GROUPS
                for other in GROUPS
            ]
        if rng.random() < 0.5:
            self.add("changeovers", machine="Lathes", from_family="A", setup_minutes=90)
            self.add("changeovers", from_family="B", to_family="B", setup_minutes=0)
        for name in (UNUSED, *rng.sample([None, "Lathes", "M1", "Oven", "Plater"], rng.randint(1, 4))):
            self.add_shift(name)
        self.cut_periods(7)
        for _ in range(rng.randint(2, 6)):
            self.add_order(self.monday)

    def add(self, table, **row):
        self.tables[table].append(row)
        return row

    def _add_part(self, part):
        rng = self.rng
        self.add("parts", part=part, trip_quantity=rng.choice([None, 10]))
        for place, group in enumerate(rng.sample(list(GROUPS), rng.randint(1, 3)), 1):
            times = {"process_minutes": rng.choice([7.5, 20, 45]), "setup_minutes": rng.choice([0, 20, 60])}
            if group in ("Oven", "Plater"):
                times |= {"process_minutes": rng.choice([180, 900]), "batch_size": 25}
            wait = rng.choice([None, None, None, 120, 1000])
            self.add("routings", part=part, step=10 * place, machine=group, wait_minutes=wait, **times)

    def vary_routings(self):
        """Maybe a second whole routing, a yield, a machine that is too small and a forbidden move."""
        rng, steps = self.rng, self.tables["routings"]
        if rng.random() < 0.3:
            rng.choice(steps)["yield"] = 0.8
        if rng.random() < 0.4:
            for row in steps:
                row["routing"] = "usual"
            for step, machine in ((10, "Mills"), (15, "L2"))[: rng.randint(1, 2)]:
                self.add(
                    "routings", part="A", routing="other", step=step, machine=machine, process_minutes=30
                )
        if rng.random() < 0.3:
            self.tables["machines"][0]["table_size"] = 100
            self.tables["parts"][1]["size"] = 200
        if rng.random() < 0.3 and self.tables["transport"]:
            for target in ("M1", "L1"):
                self.add("transport", from_machine=UNUSED, to_machine=target, trip_minutes="never")

    def add_resources(self):
        """People, and maybe a fixture, material, pieces that are sent ahead and steps that may not pause."""
        rng, steps = self.rng, self.tables["routings"]
        for person, skills in PEOPLE.items():
            self.add("people", person=person, skills=skills)
            if rng.random() < 0.6:
                self.add_shift(None, person)
        for row in self.tables["machines"][:5]:
            row["setup_skill"] = rng.choice([None, "set", "set"])
            if skill := rng.choice([None, *[{"L": "turn", "M": "mill", "O": None}[row["machine"][0]]] * 2]):
                row |= {"run_skill": skill, "attention": rng.choice([None, 0.5])}
        self.add("tools", tool="Jig", count=rng.choice([1, 1, 2]))
        for row in steps:
            row["send_ahead"] = rng.choice([None, None, 4])
            if row["machine"] != "Plater":
                row |= {"tool": rng.choice([None, None, "Jig"]), "unbroken": rng.choice([None] * 5 + ["yes"])}
        self.add("supplies", material="Steel", quantity=rng.choice([20, 100, 1000]))
        for _ in range(rng.randint(0, 2)):
            self.add("supplies", material="Steel", quantity=60, date=self.midnight(rng.randint(1, 12)))
        for part in rng.sample("ABC", rng.randint(1, 2)):
            step = rng.choice([None, *(x["step"] for x in steps if x["part"] == part)])
            self.add("materials", part=part, step=step, material="Steel", quantity=rng.choice([1, 1.5]))

    def add_shift(self, machine, person=None):
        day, start, end = self.rng.choice(SHIFTS)
        self.add("shifts", machine=machine, day=day, start=start, end=end, person=person)

    def cut_periods(self, days, first=0):
        """Twenty weeks in periods of so many days, from the one that starts `first` days after Monday."""
        self.tables["periods"] = [
            {"period": f"{days}d-{day}", "start": self.midnight(day), "end": self.midnight(day + days)}
            for day in range(first - first % days, 140, days)
        ]

    def midnight(self, day):
        return datetime.combine(self.monday.date() + timedelta(days=day), time(), ZONE)

    def add_order(self, now, components=None):
        rng, self._orders_made = self.rng, self._orders_made + 1
        others = [row["order_id"] for row in self.tables["orders"]] if components is None else components
        return self.add(
            "orders",
            order_id=f"O{self._orders_made}",
            part=rng.choice("ABC"),
            quantity=rng.choice([1, 10, 30]),
            due_date=(now + timedelta(days=rng.randint(0, 12))).date(),
            release_date=rng.choice([None, None, now + timedelta(hours=rng.randint(0, 300))]),
            priority=rng.choice([1, 1, 3]),
            after=rng.choice(others) if others and rng.random() < 0.25 else None,
        )

    def write(self, folder):
        grids = {
            name: [
                header.split(),
                *([row.get(column) for column in header.split()] for row in self.tables[name]),
            ]
            for name, header in COLUMNS.items()
            if self.tables[name] or name not in RESOURCES
        }
        write_text(folder, grids)
