"""What ERPs and spreadsheets call our tables and columns. In each list, the likelier names come first."""

import re

from routesel.tables.parse.units import unit_in
from routesel.text import slug

TABLE_WORDS = {
    "orders": "order|production|job|auftr|작업지시|주문",
    "routings": "routing|operation|route|arbeitsplan|vorg|공정",
    "machines": "machine|workstation|workcent|resource|equipment|maschine|arbeitspl|설비",
    "parts": "part|item|product$|products|producttemplate|productproduct|material|article|artikel|품목",
    "transport": "transport|travel|transfer|move",
    "shifts": "shift|workinghour|attendance|schicht|근무",
    "downtime": "downtime|holiday|leave|maintenance|feiertag|휴일",
    "periods": "period|week",
    "availability": "availab|capacit|kapazit",
    "progress": "progress|jobcard|wip|rückmeld|실적",
    "changeovers": "changeover",
    "people": "people|person|employee|staff|worker|operator|skill|qualifi|mitarbeiter|작업자",
    "tools": "tool|fixture|jig|werkzeug|vorrichtung|치공구",
    "materials": "material|bom|component|stückliste|자재",
    "supplies": "suppl|stock|inventory|^bins?$|quant|bestand|재고",
}

_PART = (
    "part, production item, item to manufacture, item code, item, item no, "
    "item number, part no, part number, product, product id, product code, "
    "product tmpl id, product template, material, material no, article, sku, artikel, "
    "artikelnummer, teil, 품목코드, 품번, 품목"
)
_MACHINE = (
    "machine, workstation, workstation name, work center, work centre, workcenter id, "
    "machine id, machine no, resource, equipment, maschine, arbeitsplatz, 설비코드, 설비"
)
_GROUP = "machine group, workstation type, machine type, group, department, cell, gruppe, 설비그룹"
_START = "start, start time, start date, from, date from, from time, hour from, work from, beginn, von, 시작"
_END = "end, end time, end date, to, until, date to, to time, hour to, work to, ende, bis, 종료"
_PERIOD = "period, week, planning period, woche, kw, 주차"
_STEP = (
    "step, idx, op, op no, operation no, operation number, sequence, sequence id, "
    "seq, vorgang, 공정순서, 순서, operation"
)
_ORDER = "order id, order no, order number, order, work order, job, job no, job number, auftrag, 지시번호"
_PERSON = "person, employee, employee name, employee id, operator, worker, mitarbeiter, 작업자"
_TEAM = "team, crew, shift group, shift, schicht, 근무조"
_SKILL = "skill, skills, required skill, qualification, qualifications, qualifikation, 기능, 자격"
_TOOL = "tool, tool id, tool no, fixture, fixture id, fixture no, jig, werkzeug, vorrichtung, 치공구"
_COMPONENT = "material, component, component item, raw material, child item, komponente, 자재코드, 자재"
_ATTENTION = "attention, attention percent, operator share, labor share, labour share"

_COLUMN_WORDS = {
    "orders": {
        "order_id": f"{_ORDER}, manufacturing order, reference, name, number, id",
        "part": _PART,
        "quantity": (
            "quantity, qty, qty to manufacture, quantity to produce, product qty, order qty, "
            "order quantity, menge, 수량"
        ),
        "due_date": (
            "due date, due, deadline, date deadline, expected delivery date, delivery date, "
            "required date, need date, promise date, liefertermin, termin, 납기일, 납기, "
            "planned end date"
        ),
        "due_minutes": "due minutes",
        "release_date": "release date, earliest start, material date",
        "period": _PERIOD,
    },
    "routings": {
        "part": _PART,
        "machine": _MACHINE,
        "step": _STEP,
        "process_minutes": (
            "process minutes, process time, process, cycle time, cycle, run time, run, "
            "operation time, time in mins, time cycle manual, manual duration, "
            "default duration, duration, machine time, time per piece, stückzeit, "
            "bearbeitungszeit, te, 가공시간"
        ),
        "setup_minutes": "setup minutes, setup time, setup, set up, changeover time, rüstzeit, tr, 준비시간",
        "machine_group": _GROUP,
        "attention": _ATTENTION,
        "send_ahead": (
            "send ahead, send ahead quantity, send ahead qty, transfer batch, transfer quantity, "
            "overlap quantity, weitergabemenge, mindestweitergabemenge"
        ),
        "unbroken": "unbroken, uninterruptible, no interruption, must not pause",
    },
    "machines": {
        "machine": f"{_MACHINE}, name, code, id",
        "machine_group": f"{_GROUP}, type, tag",
        "table_size": "table size, table length, max length, max size, travel",
        "attention": _ATTENTION,
    },
    "parts": {
        "part": f"{_PART}, internal reference, default code, name, display name, code, id",
        "size": "size, length, länge, 길이",
    },
    "transport": {
        "from_machine": "from machine, from, source, von",
        "to_machine": "to machine, to, destination, nach",
        "trip_minutes": "trip minutes, minutes, time, travel time, duration, transport time",
    },
    "shifts": {
        "day": "day, days, weekday, day of week, tag, 요일",
        "start": _START,
        "end": _END,
        "machine": _MACHINE,
    },
    "downtime": {"start": f"{_START}, holiday date, date", "end": _END, "machine": _MACHINE},
    "periods": {"period": _PERIOD, "start": _START, "end": _END},
    "availability": {
        "period": _PERIOD,
        "machine": _MACHINE,
        "available_minutes": "available minutes, available, capacity, hours, kapazität",
    },
    "people": {"person": f"{_PERSON}, name, 이름, 성명, id", "skills": _SKILL, "team": _TEAM},
    "tools": {
        "tool": f"{_TOOL}, code, name, id",
        "count": "count, quantity, qty, available, on hand, anzahl, menge, 수량",
    },
    "materials": {
        "part": f"part, parent item, parent part, parent, assembly, 모품목, {_PART}",
        "material": f"{_COMPONENT}, {_PART}",
        "quantity": "quantity, qty per, quantity per, qty per unit, qty per piece, qty, menge, 소요량, 수량",
        "step": "step, op, op no, operation no, operation number, vorgang",
    },
    "supplies": {
        "material": f"{_COMPONENT}, {_PART}",
        "quantity": "quantity, on hand, qty on hand, actual qty, stock, qty, bestand, menge, 수량",
        "date": "date, arrival date, delivery date, expected date, eta, due date, liefertermin, 입고일",
    },
}
COLUMN_WORDS = {
    table: {column: [slug(name) for name in names.split(",")] for column, names in columns.items()}
    for table, columns in _COLUMN_WORDS.items()
}

JOINING = {
    column: [slug(name) for name in names.split(",")]
    for column, names in {
        "setup_skill": "setup qualification, setter skill, setter, einrichter",
        "run_skill": "run qualification, operator skill, labor skill, labour skill, operator, bediener",
        "skill": _SKILL,
        "person": f"{_PERSON}, {_TEAM}, name",
        "tool": _TOOL,
    }.items()
}
"""Columns that are ours only where their values are those of `people` or `tools`."""

BILL_WORDS = ["parent", "bom", "bomno", "bomid", "billofmaterial", "billofmaterials", "routing", "routingid"]
"""What a routing's row or an order calls the bill of materials that it belongs to."""

KEY_WORDS = ["id", "name", "displayname", "reference", "code", *BILL_WORDS]
STATUS_WORDS = ["status", "state", "상태"]
PRIORITY_WORDS = ["priority", "prio", "priorität", "우선순위"]


def rank(header: str, words: list[str]) -> int | None:
    """How likely a header is one of these names: 0 is best. What stands in brackets does not count."""
    bare = re.sub(r"[(\[].*?[)\]]", "", header)
    forms = [header, bare, bare.rpartition("/")[2], bare.removesuffix("/ID").removesuffix("/id")]
    if unit_in(bare):
        forms.append(re.sub(r"(?i)[\s_]*(in[\s_])?(sec(ond)?s?|min(ute)?s?|h(ou)?rs?)\s*$", "", bare))
    return min((words.index(slug(form)) for form in forms if slug(form) in words), default=None)
