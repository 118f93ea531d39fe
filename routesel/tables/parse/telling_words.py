"""Headers that look as if their column changes a plan, in the words of ERPs and of planners' spreadsheets.

A short word must be a word of the header, and may have a usual beginning or end, as in `ONHOLD` or `QueHrs`.
A long one counts anywhere, and so does one with a space, a final hyphen or other letters than a to z.
The first meaning that fits is taken.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from routesel.text import slug

_SHORT = "[a-z]{1,5}"
_BEGINNINGS = "is|on|job|op|opr|order|std|est|max|min|num|no"
_ENDS = "s|hrs|hours|time|mins?|days|pct|perc|flag|qty|id|no|nr|code|date"

_NONE = r"0|no?|f|false|nein|falsch|아니오|-+|n/a|none|null|0+:00(:00)?"
_ONE = f"{_NONE}|1"
_FULL = f"{_ONE}|100"
_IN_USE = (
    "1|y|yes|t|true|x|ja?|wahr|예|a|ok|active|enabled|valid|available|approved|certified|released|aktiv|"
    "freigegeben|사용"
)

_MASTER = "machines parts routings shifts transport changeovers people tools materials"
_ALL = f"{_MASTER} orders progress downtime supplies availability"
_FILTER = "Leave out the rows that do not count, in a query under sql."


@dataclass(frozen=True)
class Meaning:
    """What some `words` in a header of some `tables` seem to be, and the `advice` for such a column.

    It changes nothing if all its values match `neutral`, or if our column `unless` is read.
    """

    what: str
    tables: str
    words: str
    advice: str
    neutral: str = _NONE
    unless: str = ""
    also_of_sales: bool = False

    @cached_property
    def _patterns(self) -> tuple[re.Pattern[str], re.Pattern[str]]:
        listed = self.words.split(",")
        words = list(map(slug, listed))
        short = [slug(x) for x in listed if re.fullmatch(_SHORT, x.strip())]
        whole = rf"\b({_BEGINNINGS})?({'|'.join(short) or '$^'})({_ENDS})?\b"
        return re.compile(whole), re.compile("|".join(word for word in words if word not in short) or "$^")

    def fits(self, header: str) -> bool:
        whole, anywhere = self._patterns
        return bool(whole.search(_words(header)) or anywhere.search(slug(header)))


_STATUS = (
    "status, state, stat, sts, stage, lifecycle, phase, zustand, 상태, estado, statut, état, stato, 状态, "
    "状態, статус"
)
_STOPPED = (
    "hold, held, blocked, inactive, disabled, obsolete, deleted, archived, cancel, void, suspend, "
    "discontinu, retired, paused, stopped, superseded, decommission, offline, broken, phase out, skip, "
    "optional, draft, phased out, out of service, out of order, gesperrt, sperr-, inaktiv, gelöscht, "
    "löschk, löschv, storn-, loekz, lvorm, 보류, 취소, 삭제, 단종, 중지, 폐기여부, bloque, bloqué, bloccat, "
    "anulad, annul-, 取消, 停用, 保留"
)
_ACTIVE = (
    "active, enabled, approval, online, operational, in use, approved, aktiv, 사용여부, 사용유무, activo, "
    "actif, attivo, aktywn, 启用, 有効フラグ"
)
_MACHINE = (
    "machine, work center, work centre, workstation, work ctr, resource, equipment, wc, mach, "
    "production line, cell, maschine, arbeitsplatz, arbpl, anlage, 설비, 작업장, 호기, máquina, maquina, "
    "macchina, maszyn, 机器, 设备, 設備, станок"
)
_SCRAP = (
    "scrap, reject, waste, loss, shrinkage, spoilage, defect, ausschuss, schwund, 불량, 손실, 로스, merma, "
    "rebut, scarto, 废品, 损耗, 不良, брак"
)

_TAKEN_OUT = Meaning(
    "a flag that takes a row out", _ALL, f"{_STOPPED}, reversed, reversal", _FILTER, also_of_sales=True
)

MEANINGS = (
    _TAKEN_OUT,
    Meaning(
        "a status",
        "orders",
        f"{_STATUS}, {_ACTIVE}, released, confirmed, quote, freigegeben, freigabe",
        "Map it as status, and list the values to plan as plan_statuses.",
        neutral="$^",
        unless="status",
    ),
    Meaning(
        "work that is done already",
        "orders routings",
        "closed, complete, finished, done, produced, remaining, open qty, qty open, open quantity, balance, "
        "current op, current step, progress, erledigt, abgeschlossen, restmenge, gutmenge, rückgemeldet, "
        "완료, 실적, 잔량, 마감, terminad, terminé, 完成, 完了",
        "Give what has been made in the table progress, and leave out finished orders by their status.",
    ),
    Meaning(
        "a status",
        f"{_MASTER} downtime supplies availability",
        f"{_STATUS}, {_ACTIVE}",
        _FILTER,
        neutral=_IN_USE,
    ),
    Meaning(
        "the time from or until which a row holds",
        f"{_MASTER} supplies",
        "valid from, valid to, valid until, valid thru, validity, valid, shelf life, effective, "
        "effectivity, eff date, eff from, eff to, expir-, start date, end date, starting date, ending date, "
        "from date, to date, date from, date to, available from, available until, gültig, gueltig, datuv, "
        "유효, 적용일, 적용시작, 적용종료, vigencia, válido, valide, 有效期, 生效, 有効期",
        "In routings and shifts, map it as valid_from or valid_until. A machine's or a person's time off "
        "goes into downtime.",
    ),
    Meaning(
        "a teardown",
        "routings machines parts changeovers",
        "teardown, take down, dismantl, cleanup, clean down, purge, cleaning, clean time, washdown, "
        "time stop, time after, post op, post process, unload, abrüst, abruest, reinigung, 해체, 정리시간, "
        "청소, 후처리, desmontaje, démontage, smontaggio, 拆卸, 片付",
        "Add it to the step's setup_minutes.",
    ),
    Meaning(
        "a move time",
        "routings machines parts",
        "move, transit, transport, transfer time, travel time, übergangszeit, 이동, 운반, traslado, 移动, "
        "移動, 搬运",
        "Give it in the table transport, or add it to the step's wait_minutes.",
    ),
    Meaning(
        "a wait",
        "routings machines parts transport",
        "queue, que, wait, waiting, delay, lag, cool, cooling, cure, curing, dry, drying, dwell, buffer, "
        "lead time, lead days, interop, warte-, liegezeit, abkühl, trocken, trocknung, puffer, 대기, 냉각, "
        "건조, 리드타임, espera, attente, attesa, 等待, 排队, 待ち, ожидани",
        "If a lot must wait after a step, give that as wait_minutes in routings. The queue at a machine is "
        "worked out.",
    ),
    Meaning(
        "an efficiency",
        "machines routings availability shifts people parts",
        "efficien, eff, effic, oee, utiliz, utilis, performance, perf, run factor, multiplier, leistung, "
        "productivity, speed, load factor, time factor, uptime, leistungsgrad, nutzungsgrad, zeitgrad, "
        "wirkungsgrad, effizienz, 효율, 가동률, 가동율, eficiencia, rendement, efficacité, wydajno, 效率, "
        "効率, 稼働率, эффективност",
        "Only the efficiency of machines is read. Map it as that, or work it into the times.",
        neutral=_FULL,
    ),
    Meaning(
        "scrap",
        "routings parts orders materials machines",
        _SCRAP,
        "Give the share of good pieces as yield in routings, or raise the quantity.",
    ),
    Meaning(
        "a yield",
        "routings parts orders materials machines",
        "yield, ausbeute, 수율, 良率, 歩留",
        "Give the share of good pieces as yield in routings.",
        neutral=_FULL,
    ),
    Meaning(
        "an overlap of steps",
        "routings parts orders",
        "overlap, lap, send ahead, transfer batch, transfer qty, transfer quantity, transfer lot, offset, "
        "überlapp, weitergabe, 중첩, 오버랩, solap, chevauch, 重叠",
        "Give the pieces that go ahead as send_ahead in routings.",
    ),
    Meaning(
        "the people that work needs",
        "routings machines orders shifts",
        "operator, crew, manning, labor pct, labour pct, headcount, workers, persons, people, staff, men, "
        "labor qty, labour qty, attended, skill, qualifi, bediener, mitarbeiter, personen, werker, 작업자, "
        "인원, operario, opérateur, 人数, 人员",
        "People count through the table people, with setup_skill and run_skill. A step has one at a time.",
        neutral=_ONE,
    ),
    Meaning(
        "how many lots or pieces run at once",
        "machines routings shifts transport",
        "capacit, parallel, concurrent, slots, infinite, finite, teilbar, simultaneous, number of machines, "
        "no of machines, num machines, machine count, machine qty, spindles, cavit-, split, kapazität, "
        "anzahl, 대수, 용량, 능력, 캐비티, capacidad, 产能, 台数",
        "Give like machines as count in machines, pieces that run together as batch_size in routings, and "
        "hours in shifts.",
        neutral=_ONE,
    ),
    Meaning(
        "a lot size, or the pieces that a time is for",
        "routings parts machines materials orders",
        "lot size, std lot, moq, min qty, max qty, min order, per load, pcs load, qty per, passes, lot qty, "
        "lot quantity, min lot, max lot, minimum lot, maximum lot, batch size, batch qty, batch quantity, "
        "min batch, max batch, base qty, base quantity, per cycle, time basis, run basis, std format, "
        "order multiple, losgröße, losgroesse, basismenge, bmsch, chargengröße, 로트크기, 로트수량, "
        "배치크기, 기준수량, tamaño de lote, taille de lot, 批量, ロットサイズ",
        "An order is one lot, and a time is for one piece unless routings has a batch_size.",
        neutral=_ONE,
    ),
    Meaning(
        "outside work",
        "routings machines parts orders",
        "subcontract, sub con, outsourc, outside, external op, external process, make buy, make or buy, "
        "procurement type, phantom, fremdbearb, fremdfert, fremdvergabe, 외주, subcontrat, sous trait, "
        "外协, 外注",
        "Give a subcontractor a row in machines, with outside set to yes.",
    ),
    Meaning(
        "a link between orders or steps",
        "orders routings",
        "predecessor, successor, depends, dependenc, prerequisite, sub assembly, parent order, parent job, "
        "parent wo, next op, next step, previous op, prev op, previous step, vorgänger, nachfolger, 선행, "
        "후행, 상위지시, 前置",
        "Steps run in the order of their numbers. An order waits for those in its column after.",
    ),
    Meaning(
        "another machine for a step",
        "routings machines",
        "alt machine, alternate machine, alternative machine, alt work, alternate work, alternative work, "
        "alt resource, alternate resource, alternative resource, alt wc, backup, secondary, second machine, "
        "machine 2, ausweich, alternativmaschine, 대체설비, 替代",
        "Give each machine that can do a step its own row in routings.",
    ),
    Meaning(
        "a choice among a step's machines",
        "routings",
        "preferred, preference, primary, default machine, is default, rank, priorit, bevorzugt, 우선",
        "Every row of a step counts as an equal choice. Leave out those that must not be taken.",
    ),
    Meaning(
        "a number of like machines",
        "machines",
        "qty, quantity, units",
        "Map it as count.",
        neutral=_ONE,
        unless="count",
    ),
    Meaning(
        "a limit on the parts that fit",
        "machines",
        "max load, max size, min size, max diameter, max dia, max part, swing, envelope",
        "Only table_size, table_width, max_height and max_weight are read.",
    ),
    Meaning(
        "the machine to use",
        "orders parts",
        _MACHINE,
        "To hold a step to a machine, give it a row in progress with the state pinned.",
    ),
    Meaning(
        "the routing to use",
        "orders",
        "routing, route, revision, rev, version, arbeitsplan, 라우팅",
        "If it names a whole routing, map it as routing.",
        unless="routing",
    ),
    Meaning(
        "an earliest start",
        "orders",
        "start, earliest, not before, ready, shortage, waiting for, material date, material avail, "
        "material ready, starttermin, startdatum, beginn, eckstart, 시작, 착수, inicio, début, inizio, "
        "开始, 開始",
        "If the order may not start earlier, map it as release_date.",
        unless="release_date",
    ),
    Meaning(
        "a priority",
        "orders parts",
        "prio, priorit, urgent, urgency, rush, hot job, hot order, hot list, is hot, expedite, dringlich, "
        "eilauftrag, 우선, 긴급, priorid, 优先, 優先",
        "Give it as a number in the priority of orders.",
        also_of_sales=True,
    ),
    Meaning(
        "a fixed place in the plan",
        "orders",
        "firm, frozen, freeze, sequence, locked, pinned, fixed, fixiert, 고정",
        "To hold a step to a machine, give it a row in progress with the state pinned.",
    ),
    Meaning(
        "a tool",
        "routings parts orders",
        "tool, tooling, fixture, jig, mold, mould, die, werkzeug, vorrichtung, 치공구, 금형, 模具, 治具",
        "If there are too few of it, list it in the table tools, and as tool in routings.",
        unless="tool",
    ),
    Meaning(
        "a family for changeovers",
        "routings parts",
        "setup group, setup family, setup class, setup code, changeover, rüstgruppe, rüstfamilie",
        "Map it as family in parts, and give the times in the table changeovers.",
        unless="family",
    ),
    Meaning(
        "working time, or time off",
        "machines availability people",
        "calendar, avail, availab, shift, overtime, downtime, maintenance, holiday, vacation, part time, "
        "fte, down, kalender, schicht, überstund, wartung, 근무, 잔업, 비가동, turno, 班次",
        "Give it in the tables shifts and downtime, or work it into available_minutes.",
    ),
    Meaning(
        "a rule for repeating a row",
        "downtime shifts",
        "recur, recurring, recurrence, repeat, frequency, interval, every, rotation, week type, week parity, "
        "wiederhol, turnus, 반복, 주기",
        "Write a row for each time.",
    ),
    Meaning(
        "stock that cannot be used",
        "supplies",
        "reserved, allocated, committed, quarantine, safety stock, reserviert, 예약, 할당",
        "Take it off the quantity, in a query under sql.",
    ),
    Meaning(
        "work that is left",
        "progress",
        "remaining, percent, pct, rework, restmenge, restzeit, nacharbeit, 잔량, 재작업",
        "What is left follows from quantity_done and quantity_scrapped.",
    ),
    Meaning("scrap", "progress", _SCRAP, "Map it as quantity_scrapped.", unless="quantity_scrapped"),
    Meaning(
        "a further time",
        "routings machines parts orders transport changeovers",
        "setup, minutes, mins, hours, hrs, seconds, duration, run time, cycle time, labor time, "
        "labour time, load time, loading time, handling, inspection time, fixed time, prep, preparation, "
        "warm up, time start, allowance, rüstzeit, nebenzeit, verteilzeit, personalzeit, dauer-, 준비시간, "
        "가공시간, 검사시간, 工时",
        "If it takes a machine's time, add it to setup_minutes or process_minutes in routings.",
    ),
    Meaning(
        "a further time",
        "routings",
        "time, zeit, 시간, tiempo, temps, tempo, czas, 时间, 時間, время",
        "If it takes a machine's time, add it to setup_minutes or process_minutes.",
    ),
)

_HARMLESS = Meaning(
    "money, a remark, or a record of who changed a row",
    _ALL,
    "cost, costing, price, value, burden, overhead, hourly rate, machine rate, order date, labor rate, "
    "labour rate, hour rate, wage, created, creation, modified, updated, changed, entered, printed, "
    "timestamp, time zone, by, user, reason, comment, remark, note, descr-, desc, text, instruction, "
    "drawing, url, link, image, phone, email, uom, unit of meas, total, manufacturer, serial, kosten, "
    "preis-, bemerkung, beschreibung, bezeichnung, geändert, erstellt, einheit, 비고, 단가, 금액, 등록, "
    "수정, 단위, 사유",
    "",
)
_OF_SALES = Meaning(
    "a matter of sales",
    _ALL,
    "account, invoic, billing, billed, payment, credit, tax, shipping, shipment, ship, delivery status, "
    "customer, country, kunde-, 고객, 거래처",
    "",
)
_LABEL = Meaning(
    "a name, a number or a trait by which people know a row",
    _ALL,
    "name, id, key, row, index, number, nr, nummer, ref, reference, program, year, model, make, maker, "
    "brand, location, site, plant, bay, hall, building, department, dept, area, region, city, power, "
    "revision, version, feed, rpm, material, colour, color, finish, grade, category, project, planner, "
    "buyer, owner, author, contact, sales, rep, client, vendor, supplier, currency, amount, revenue, "
    "margin, discount, eur, usd, gbp, krw, incoterm, terms, baujahr, standort, werkstoff, farbe, "
    "disponent, lieferant, debitor, betrag, 담당, 재질",
    "",
)
_STATE = Meaning(
    "a value of a status or of a priority",
    _ALL,
    "stop, closed, done, complete, finished, released, quote, down, repair, defekt, erledigt, "
    "freigegeben, 완료, urgent, rush, hot, high, eilig, dringend, 긴급",
    "",
)


def is_a_label(header: str) -> bool:
    """Whether a header says that its numbers or words only identify or describe."""
    return _LABEL.fits(header) or "#" in header or _words(header).strip().endswith(" no")


def is_a_status(value: str) -> bool:
    """Whether a cell reads as "on hold" or "rush" do."""
    words = len(value.split())
    return (words <= 3 and _TAKEN_OUT.fits(value)) or (words == 1 and _STATE.fits(value))


def is_harmless(header: str) -> bool:
    """Whether a header is plainly about something other than the shop's work."""
    return _HARMLESS.fits(header) or _OF_SALES.fits(header)


@lru_cache(maxsize=4096)
def meaning_of(table: str, header: str) -> Meaning | None:
    """What an unread column of a table seems to be, if that could change a plan."""
    if not header.strip() or _HARMLESS.fits(header):
        return None
    # A customer's hold or priority bears on the plan, though the status of an invoice does not.
    meanings = (x for x in MEANINGS if x.also_of_sales) if _OF_SALES.fits(header) else MEANINGS
    return next((each for each in meanings if table in each.tables.split() and each.fits(header)), None)


def _words(header: str) -> str:
    text = unicodedata.normalize("NFKC", header)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z])|[\W_]+", " ", text)
    return spaced.casefold()
