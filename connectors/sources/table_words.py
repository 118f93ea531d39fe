"""What plants call the tables that bear on a plan, beside our own names."""

import re

from routesel.text import slug

# Patterns for a whole name, as a slug, with or without a plural s.
OTHER_NAMES = {
    "transport": "(travel|transfer|transit|move|trip|distance)s?(time|matrix|minute)?|transportzeiten|"
    "wegzeiten|이동시간",
    "downtime": "(public|bank|plant|company)?holiday(list|calendar)?|(planned|preventive|"
    "machine)?maintenance(plan|schedule|window|calendar)?|shutdown|closure|(machine)?(outage|breakdown)|"
    "nonworkingday|calendarexception|feiertage?|betriebsferien|wartung(en|splan)?|stillst(and|ände)|"
    "(공)?휴일|비가동|설비보전|festivo|joursfériés|节假日|休日",
    "shifts": "work(ing)?(hour|time|day)|(shop|work|factory|plant|machine|resource|shift)?calendar|"
    "shift(plan|pattern|schedule|model)|overtime|extrashift|schicht(en|plan|modell)|(werks|"
    "betriebs)?kalender|arbeitszeit(en)?|überstunden|근무(시간|표)|잔업|turno|班次",
    "availability": "(machine|workcent(er|re)|resource)?(capacity|capacitie)|kapazität(en)?",
    "progress": "wip|workinprogress|jobcard|(op|operation|production)?confirmation|(labou?r|time)(ticket|"
    "booking)|(op|operation)status|rückmeldung(en)?|(생산|작업)?실적",
    "changeovers": "(setup|changeover|cleaning)(matrix|matrice|time|rule)|sequencedependentsetup|"
    "(um)?rüst(matrix|zeiten)|교체시간",
    "people": "employee|staff|worker|operator|person|personnel|mitarbeiter|작업자",
    "tools": "fixture|jig|tooling|werkzeuge?|vorrichtung(en)?|치공구",
    "materials": "bom|billofmaterial|stückliste",
    "supplies": "stock|inventory|supply|deliveries|purchaseorder|bestand|lagerbestand|재고",
}
# By where in our tables its rows belong, the same for a table that is none of ours, or that we seldom miss.
TELLING_NAMES = {
    "the status of orders": "(order|job|quality)?(hold|onhold)|(blocked|cancell?ed|held)(order|job)|(order|"
    "job)status(es)?|sperren|보류",
    "the priority of orders": "(order|job)?(priority|prioritie)|(rush|hot|urgent)(order|job|list)|expedite|"
    "eilaufträge|우선순위",
    "the column after of orders": "(order|job)?(precedence|dependency|dependencie|predecessor)|assemblie|"
    "pegging",
    "routings": "(alt|alternate|alternative)(machine|routing|route|resource|operation|workcent(er|re))?|"
    "ausweichmaschinen|대체설비",
    "the efficiency of machines": "(machine)?(efficiency|efficiencie|oee)|leistungsgrade?|효율",
    "the yield of routings": "(scrap|yield)(rate|factor)?|ausschuss|수율|불량률",
    "the wait_minutes of routings": "(queue|wait|waiting|cooling|curing)time|liegezeiten|대기시간",
    "the batch_size of routings": "(lot|batch)size|losgrössen",
    "the setup_minutes of routings": "teardown(time)?",
    "machines, as outside": "subcontract(or|ing)?|outside(operation|processing)|fremdbearbeitung|외주",
    "people": "(skill|qualification|qualifikations)(s?matrix)?|(operator|employee)skill|operator",
    "tools": OTHER_NAMES["tools"],
    "materials, beside a table supplies": OTHER_NAMES["materials"],
    "downtime": "absence|vacation|leave|timeoff|urlaub|abwesenheit(en)?|휴가",
    "progress, as pinned": "pin|pinned(order|job|step)?|frozen(order|job|zone)?|(machine)?assignment",
}


def is_named(name: str, pattern: str | None) -> bool:
    """A schema, a usual prefix and a year do not count."""
    return bool(pattern and re.fullmatch(f"(tbl|tab)?({pattern})s?[0-9]*", slug(name.rpartition(".")[2])))
