"""A plant with dates, shifts and queues. Its weeks lie ahead, so the day of the run changes no answer."""

from datetime import date, timedelta

DAYS = {"monday": 0, "tuesday": 1, "friday": 4, "next_monday": 7, "last_monday": 14}

SETTINGS = """\
store = "plans.db"
carry_over = true
[source]
path = "shop"
time_zone = "Asia/Seoul"
[solver]
queues = true
generations = 2
"""

# B or C is late, D is carried into W2, and E fits no machine.
TABLES = {
    "machines": """machine,machine_group,table_size
        Lathe-1,Lathes,600
        Lathe-2,Lathes,600
        Mill-1,Mills,800
        Mill-2,Mills,800""",
    "parts": """part,size
        Shaft,500
        Bed,2000""",
    "routings": """part,routing,step,machine,process_minutes,setup_minutes
        Shaft,apart,10,Lathe-1,6,30
        Shaft,apart,10,Lathe-2,9,30
        Shaft,apart,20,Mills,3,20
        Shaft,whole,5,Mill-2,40,90
        Bed,,10,Mills,90,120""",
    "orders": """period,order_id,part,quantity,due_date,release_date,routing
        W1,A,Shaft,40,{monday},,apart
        W1,B,Shaft,40,{monday},,
        W1,C,Shaft,40,{monday},,
        W1,D,Shaft,30,,{friday} 14:00,
        W1,E,Bed,1,{friday},,
        W2,F,Shaft,10,,,""",
    "shifts": """day,start,end
        Mon-Fri,08:00,16:00""",
    "periods": """period,start,end
        W1,{monday} 00:00,{next_monday} 00:00
        W2,{next_monday} 00:00,{last_monday} 00:00""",
}


def write(folder):
    """Write the plant and its routesel.toml, and give the date of each of `DAYS`."""
    today = date.today()
    days = {name: today + timedelta(days=14 - today.weekday() + day) for name, day in DAYS.items()}
    (folder / "shop").mkdir(parents=True)
    (folder / "routesel.toml").write_text(SETTINGS)
    for name, text in TABLES.items():
        lines = text.format(**days).splitlines()
        (folder / "shop" / f"{name}.csv").write_text("".join(f"{line.strip()}\n" for line in lines))
    return days
