"""What ERPs and spreadsheets call our tables and columns. In each list, the likelier names come first."""

import re

from connectors.sources.mapping.headers import Meaning, spaced
from routesel.text import slug

TABLE_WORDS = {
    "orders": (
        "order|production|job|demand|backlog|^(wo|mo)s?$|auftr|orden|pedido|ordre|commande|작업지시|주문|"
        "订单|工单"
    ),
    "routings": "rout|operation|^ops|ops$|step|process|task|arbeitsplan|vorg|ruta|gamme|공정|工序|工艺",
    "machines": (
        "machine|station|workcent|resource|equipment|(^|production|assembly)lines?$|maschine|arbeitspl|"
        "m[aá]quina|설비|设备"
    ),
    "parts": (
        "part|item|products?$|product(template|product|master)|sku|material|article|artikel|품목|产品|物料"
    ),
    "transport": "transport|travel|transfer|move",
    "shifts": "shift|calendar|workinghour|workhour|attendance|schicht|turno|근무|班次",
    "downtime": "downtime|holiday|leave|maintenance|outage|breakdown|unavailab|feiertag|휴일",
    "periods": "period|week",
    "availability": "availab|capacit|kapazit",
    "progress": "progress|jobcard|wip|confirmation|feedback|booking|r(ü|ue)ckmeld|실적",
    "changeovers": "changeover|setup|r(ü|ue)stmatrix|换型",
    "people": "people|person|employee|staff|worker|operator|skill|qualifi|mitarbeiter|작업자",
    "tools": "tool|fixture|jig|werkzeug|vorrichtung|치공구",
    "materials": "material|bom|component|stückliste|자재",
    "supplies": "suppl|stock|inventory|^bins?$|quant|bestand|재고",
}
RECORDS = "result|output|report|history|log$|logs$|summary|actual|kpi|archiv|old$|backup|schedule"
"""Names of tables that hold the past or another program's answer, and seldom the work to plan."""

_OF_SOMETHING_ELSE = (
    r"type|group|categor|class|famil|status|state|desc|count|qty|quantity|cost|price|date|time"
)
_NOT_PLANNED_TIME = (
    r"actual|real|\bact\b|cost|price|wait|queue|lead|move|transport|transfer|travel|due|deadline|release|"
    r"start|\bend\b|finish|avail|capacity|down|idle|delay|arrival|max|variance|\bdev|labou?r|tear|cool|"
    r"shift|hour(ly)? rate|scrap|defect|yield|failure"
)
_SETUP = r"set ?up|change ?over|r(ü|ue)st|prep|준비|准备"

PART = Meaning(
    "name",
    "part, production item, item to manufacture, item code, item, part no, product, product id, sku, "
    "product tmpl id, product template, material, article, finished good, variant, model, matnr, artikel, "
    "artikelnummer, teil, teilenummer, materialnummer, producto, produto, pieza, produit, 품목코드, 품번, "
    "품목, 产品, 产品编号, 物料编码",
    r"\b(part|product|item|sku|article|artikel)",
    r"status|desc|count|qty|quantity|cost|price|date|time|production (?!item)",
)
ORDER = Meaning(
    "name",
    "order id, order, work order, production order, manufacturing order, shop order, job, wo, mo, "
    "prod order, workorder, po, lot, batch, sales order, aufnr, auftrag, auftragsnummer, fertigungsauftrag, "
    "orden, pedido, ordre, commande, 지시번호, 주문번호, 订单, 订单号, 订单编号, 工单号",
    r"\b(order|job|auftrag)",
    _OF_SOMETHING_ELSE + r"|\b(op|operation|step|process|sequence|sort|priority|size|value)\b",
)
KEY = Meaning("name", "reference, internal reference, default code, code, name, display name, number, no, id")
"""What a table calls its own rows."""
BILL = Meaning(
    "name",
    "routing, route, bom, bill of material, bill of materials, parent, process plan, recipe, arbeitsplan",
)
MACHINE = Meaning(
    "name",
    "machine, workstation, work center, work centre, wc, resource, equipment, station, line, machines, "
    "eligible machines, compatible machines, allowed machines, primary machine, arbpl, maschine, "
    "arbeitsplatz, máquina, maquina, centro de trabajo, poste, macchina, 설비코드, 설비, 设备, 设备编号, "
    "机器",
    r"machine|work ?(cent|station)|resource|equipment",
    r"status|state|count|qty|cost|price|rate|date|time|hours|\bmin|\balt|backup|secondary",
)
GROUP = Meaning(
    "name",
    "machine group, workstation type, machine type, resource group, resource type, machine class, group, "
    "capability, capabilities, department, cell, type, gruppe, abteilung, 설비그룹, 设备类型",
)
OPERATION = Meaning(
    "name",
    "operation, operation type, process, process type, op, op type, task, stage, step, process step, "
    "activity, operation description, description, vorgang, arbeitsgang, operación, 공정, 工序",
)
STEP = Meaning(
    "whole",
    "step, idx, op seq, operation sequence, operation seq, sequence, seq, step order, step sequence, op, "
    "operation, oper, operation order, op order, op index, operation index, step index, process order, "
    "stage, routing step, task, position, pos, vornr, vorgang, vorgangsnummer, secuencia, 공정순서, 순서, "
    "工序号, 顺序",
    r"\b(seq|step)|^order$",
    r"time|count|total|\bmin|hour|prev|pred|next|current",
)
PROCESS = Meaning(
    "time",
    "process minutes, cycle time, run time, runtime, process time, processing time, proc time, "
    "operation time, op time, machine time, machining time, time cycle manual, manual duration, "
    "default duration, production time, work time, duration, time, run rate, pcs per hour, units per hour, "
    "smv, sam, stückzeit, bearbeitungszeit, te, dauer, tiempo, duración, tempo, durée, temps, 가공시간, "
    "加工时间, 工时",
    r"time|duration|minutes|hours|\b(mins?|hrs?|secs?)\b|cycle|\brate\b|throughput|zeit|tiempo|tempo|temps|시간|时间",
    rf"{_NOT_PLANNED_TIME}|{_SETUP}|^(op|operation|process|machine|work|production)$|^(per |total )?(units?|"
    r"pieces?|pcs|parts?|batch|lot|job|total|base|days?|planned|required|expected|m|s)( per (batch|lot|"
    r"unit|job|day))?$|per day",
)
SETUP = Meaning(
    "time",
    "setup minutes, setup time, set up, changeover time, preparation time, rüstzeit, tr, 준비시간, 准备时间",
    _SETUP,
    r"actual|cost|price|family|group|\bid\b|code|rate",
)
TIME_UNIT = Meaning(
    "text", "time unit, unit, uom, time uom, unit of time, duration unit, zeiteinheit, einheit"
)
QUANTITY = Meaning(
    "number",
    "quantity, qty, open qty, open quantity, remaining qty, qty to manufacture, quantity to produce, "
    "product qty, order qty, order quantity, qty ordered, quantity ordered, planned qty, planned quantity, "
    "required qty, target qty, target quantity, units, pieces, pcs, demand, demand qty, lot size, gamng, "
    "menge, auftragsmenge, stückzahl, cantidad, quantidade, quantité, quantità, 수량, 数量",
    r"qty|quantity|units|menge|demand|batch size|order size|volume|数量|수량",
    r"done|complet|produced|scrap|reject|good|ship|deliver|actual|confirm|\bper\b|cost|price|\bid\b",
)
QUANTITY_DONE = Meaning(
    "whole",
    "quantity done, qty done, done qty, completed qty, completed quantity, qty completed, "
    "quantity completed, qty complete, produced qty, produced quantity, qty produced, quantity produced, "
    "good qty, qty good, good quantity, confirmed qty, confirmed quantity, total completed qty, gutmenge, "
    "양품수량, 完成数量",
)
_DUE = r"due|deadline|deliver|promis|need|termin|entrega|납기|交期|交货"
DUE = Meaning(
    "date",
    "due date, deadline, expected delivery date, delivery date, required date, required by, need date, "
    "need by, promise date, promised date, ship date, customer due date, liefertermin, termin, "
    "fecha de entrega, 납기일, 납기, 交期, 交货日期",
    _DUE + r"|finish|\bend\b|target|request",
    r"actual|real",
)
DUE_AFTER = Meaning("number", "due minutes", _DUE, r"penalty|cost|weight|qty|quantity")
RELEASE = Meaning(
    "date",
    "release date, earliest start, material date, ready date, available from, arrival date, not before, "
    "material ready, material available",
)
RELEASE_AFTER = Meaning("time", "release minutes, release date, arrival, ready, earliest start")
STATUS = Meaning(
    "name",
    "status, state, order status, job status, wo status, system status, operation status, op status, "
    "step status, order state, job state, wo state, work order status, estado, statut, stato, 상태, 状态",
    r"status|\bstate\b",
    r"date|time|material|payment|ship|customer|quality|machine",
)
CLOSED_FLAG = Meaning(
    "name", "cancelled, canceled, is cancelled, closed, is closed, completed, is completed, done, on hold"
)
PRIORITY = Meaning("name", "priority, prio, priorität, prioridad, urgency, 우선순위, 优先级", "priority|prio")
AFTER = Meaning("name", "after, depends on, predecessor, predecessors, predecessor order, predecessor job")
PERIOD = Meaning("name", "period, week, planning period, woche, kw, 주차")
FAMILY = Meaning("name", "family, product family, part family, setup family, setup group")

_START = "start, from, begin, hour from, work from, available from, open, beginn, von, inicio, 시작, 开始时间"
_END = (
    "end, to, until, finish, hour to, work to, available to, available until, close, ende, bis, fin, 종료, "
    "结束时间"
)
SHIFT_START, SHIFT_END = Meaning("clock", _START), Meaning("clock", _END)
START, END = Meaning("date", _START, r"start|\bfrom\b"), Meaning("date", _END, r"\b(end|to|until)\b")
WEEKDAY = Meaning(
    "weekday", "day, days, weekday, weekdays, day of week, working days, work days, wochentag, tag, 요일"
)
DAY = Meaning("date", "date, day, holiday date, holiday, calendar date, shift date, work date, datum, fecha")
WORKING = Meaning(
    "name", "available, is available, working, is working, is working day, status, availability status"
)
DAILY_TIME = Meaning(
    "number",
    "hours per day",
    r"(hours?|hrs|min(ute)?s?) (per |a )?(day|shift)|(daily|shift) .*(hours|hrs|min)|available (hours|hrs|"
    r"min)|capacity (hours|hrs|min)",
    r"start|end\b|week|month|year|cost|overtime|used|maint",
)
SHIFT_COUNT = Meaning("whole", "shifts per day, shifts, number of shifts, shift count")
STARTED = Meaning("date", "started at, actual start, start actual, istbeginn")
ENDED = Meaning("date", "ended at, actual end, actual finish, finished at, completed at, end actual, istende")
SCRAPPED = Meaning("whole", "quantity scrapped, scrap, scrap qty, qty scrapped, scrap quantity, ausschuss")
FROM = Meaning("name", "from family, from, von", r"^(from|prev(ious)?|before|source)\b|\bfrom$", "date|valid")
TO = Meaning("name", "to family, to, nach", r"^(to|next|after|target)\b|\bto$", "date|valid")
MACHINE_COUNT = Meaning(
    "whole",
    "count, machines, machine count, number of machines, num machines, n machines, parallel machines, "
    "quantity, qty, anzahl",
)
EFFICIENCY = Meaning("number", "efficiency, time efficiency, efficiency factor, efficiency pct, speed factor")

CAPACITY = Meaning("whole", "capacity, production capacity, parallel capacity, units, slots")
BATCH_SIZE = Meaning(
    "whole", "batch size, base quantity, base qty, lot size, pieces per cycle, parts per cycle"
)
REVISION = Meaning("name", "revision, rev, version, routing version, variant, alternative")
DONE_FLAG = Meaning("name", "done, is done, completed, is completed, complete, finished")
CALENDAR = Meaning("name", "calendar, resource calendar, shift calendar, shift, shift pattern, shift model")
BREAK = Meaning("name", "break", r"\b(break|pause|lunch|maintenance)")

_PERSON = "person, employee, operator, worker, mitarbeiter, 작업자"
_TEAM = "team, crew, shift group, shift, schicht, 근무조"
_COMPONENT = "material, component, component item, raw material, child item, komponente, 자재코드, 자재"
_ATTENTION = Meaning("number", "attention, attention percent, operator share, labor share, labour share")
SKILL = Meaning(
    "name", "skill, skills, required skill, qualification, qualifications, qualifikation, 기능, 자격"
)
SKILLS = {
    "setup_skill": Meaning("name", "setup qualification, setter skill, setter, einrichter"),
    "run_skill": Meaning(
        "name", "run qualification, operator skill, labor skill, labour skill, operator, bediener"
    ),
}
PERSON = Meaning("name", _PERSON)
PERSON_OR_TEAM = Meaning("name", f"{_PERSON}, {_TEAM}, name")
TOOL = Meaning("name", "tool, fixture, jig, werkzeug, vorrichtung, 치공구")

MAIN_COLUMNS = {
    "orders": {"order_id": ORDER, "part": PART, "quantity": QUANTITY, "due_date": DUE},
    "routings": {
        "part": PART,
        "step": STEP,
        "machine": MACHINE,
        "process_minutes": PROCESS,
        "setup_minutes": SETUP,
    },
}
_NO_PART_OF_A_PLAN = (
    r"cost|price|amount|value|revenue|profit|margin|penalty|weight|customer|client|desc|note|comment|remark|"
    r"creat|modif|updat|order date|start|actual|^unnamed|^column \d"
)

OTHER_COLUMNS = {
    "routings": {
        "attention": _ATTENTION,
        "send_ahead": Meaning(
            "whole",
            "send ahead, send ahead quantity, send ahead qty, transfer batch, transfer quantity, "
            "overlap quantity, weitergabemenge, mindestweitergabemenge",
        ),
        "valid_from": Meaning("date", "valid from, effective from, gültig ab"),
        "valid_until": Meaning("date", "valid until, effective to, effective until, gültig bis"),
        "wait_minutes": Meaning("time", "wait minutes, cooling time, curing time, drying time, liegezeit"),
        "unbroken": Meaning("name", "unbroken, uninterruptible, no interruption, must not pause"),
    },
    "machines": {
        "table_size": Meaning("number", "table size, table length, max length, max size, travel"),
        "attention": _ATTENTION,
    },
    "parts": {"size": Meaning("number", "size, length, länge, 길이")},
    "transport": {
        "from_machine": Meaning("name", "from machine, from, source, von"),
        "to_machine": Meaning("name", "to machine, to, destination, nach"),
        "trip_minutes": Meaning("time", "trip minutes, time, travel time, transport time, transfer time"),
    },
    "periods": {"period": PERIOD, "start": START, "end": END},
    "availability": {
        "period": PERIOD,
        "machine": MACHINE,
        "available_minutes": Meaning("time", "available minutes, capacity, hours, kapazität"),
    },
    "people": {
        "person": Meaning("name", f"{_PERSON}, name, 이름, 성명, id"),
        "skills": SKILL,
        "team": Meaning("name", _TEAM),
    },
    "tools": {
        "tool": Meaning("name", f"{TOOL.names}, code, name, id"),
        "count": Meaning("whole", "count, quantity, qty, available, on hand, anzahl, menge, 수량"),
    },
    "materials": {
        "part": Meaning("name", f"part, parent item, parent part, parent, assembly, 모품목, {PART.names}"),
        "material": Meaning("name", f"{_COMPONENT}, {PART.names}"),
        "quantity": Meaning(
            "number",
            "quantity, qty per, quantity per, qty per unit, quantity per unit, qty per piece, qty, menge, "
            "소요량, 수량",
        ),
        "step": Meaning("whole", "step, op, operation, vorgang"),
    },
    "supplies": {
        "material": Meaning("name", f"{_COMPONENT}, {PART.names}"),
        "quantity": Meaning(
            "number",
            "quantity, on hand, qty on hand, on hand qty, actual qty, stock, qty, bestand, menge, 수량",
        ),
        "date": Meaning(
            "date", "date, arrival date, delivery date, expected date, eta, due date, liefertermin, 입고일"
        ),
    },
}
"""The columns that their headers alone tell."""


def is_known(header: str) -> bool:
    """Whether a header says enough that its values cannot make it something else."""
    meanings = [x for columns in MAIN_COLUMNS.values() for x in columns.values()]
    meanings += [
        KEY,
        BILL,
        FAMILY,
        PRIORITY,
        STATUS,
        PERIOD,
        QUANTITY_DONE,
        RELEASE,
        TIME_UNIT,
        REVISION,
        BATCH_SIZE,
    ]
    return any(x.fit(header) for x in meanings) or bool(re.search(_NO_PART_OF_A_PLAN, spaced(header)))


def is_named(table: str, name: str) -> bool:
    """Whether a sheet's name suggests one of our tables."""
    return bool(re.search(TABLE_WORDS[table], slug(name)))
