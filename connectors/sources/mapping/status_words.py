"""What a status says of an order, a step or a machine."""

import re
from typing import Literal

from connectors.sources.mapping.headers import spaced

Stage = Literal["cancelled", "held", "waiting", "running", "done"]

# The first that matches counts, so that "not completed" and "partly delivered" are not done.
_STAGES: list[tuple[Stage, str]] = [
    ("cancelled", r"cancel|void|delet|reject|abort|obsolete|scrapped|\bdlfl\b|storn|anulad|annul|취소|取消"),
    ("held", r"hold|block|suspend|stopped|draft|quot|\blkd\b|gesperrt|entwurf|보류|暂停"),
    ("waiting", r"^(not|un|non|nicht) ?(start|complet|finish|done|schedul|begonnen)|incomplete|未|미완료"),
    ("running", r"\bpart(ly|ial)|\b(pcnf|pdlv)\b|teil"),
    (
        "done",
        r"complet|finish|\b(done|closed?|teco|clsd|cnf|dlv|ended)\b|shipped|delivered|invoiced|fulfil|archiv|"
        r"fertig$|erledigt|abgeschlossen|geliefert|termin[aé]|cerrad|완료|完成",
    ),
    (
        "running",
        r"progress|process|running|started|\bwip\b|in (production|work|arbeit)|begonnen|en curso|진행|进行",
    ),
    (
        "waiting",
        r"\b(open|new|rel|crtd|ready|active|firm|todo|to do|late|due)\b|releas|plan|schedul|pending|confirm|"
        r"wait|queue|creat|approv|submit|backlog|delay|overdue|reserved|offen|frei|abiert|pendiente|대기|"
        r"계획|待",
    ),
]
_OUT_OF_SERVICE = (
    r"down|maint|repair|broken|inactive|offline|unavail|fault|retired|out of|holiday|closed|^off$"
)
_NO, _YES = {"0", "false", "no", "n", "f", "nein"}, {"1", "true", "yes", "y", "t", "x", "ja"}


def stage(status: str) -> Stage | None:
    return next((name for name, words in _STAGES if re.search(words, spaced(status))), None)


def is_yes(value: str) -> bool:
    return value.casefold() in _YES


def is_flag(value: str) -> bool:
    return value.casefold() in _YES | _NO


def is_out_of_service(value: str) -> bool:
    return value.casefold() in _NO or bool(re.search(_OUT_OF_SERVICE, spaced(value)))
