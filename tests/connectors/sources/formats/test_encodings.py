"""A code page is told rightly, or the guess is a warning with a sample."""

import pytest

from connectors import read_problem
from tests.plants import grids, small, values, write_text

# Model-written names of machine parts.
NAMES = {
    "cp1252": [
        "PROTEÇÃO FIXAÇÃO",
        "Gehäuse Fräser",
        "Piñón Árbol",
        "Pièce Boîtier",
        "Växel Hölje",
        "Ø20 Dæksel",
    ],
    "cp1250": ["Wałek Kołnierz", "Hřídel Příruba", "KOŁO ZĘBATE", "Fogaskerék Csőkarima", "Łożysko Śruba"],
    "cp1251": ["Вал Фланец", "ШЕСТЕРНЯ КОРПУС", "втулка крышка"],
    "cp1253": ["Άξονας Γρανάζι"],
    "cp1254": ["Dişli Flanş", "Bağlantı Gövde"],  # noqa: RUF001
    "cp949": ["기어 플랜지", "축 하우징", "브라켓A 커버B"],
    "gbk": ["齿轮 法兰", "传动轴 外壳"],
    "big5": ["齒輪 法蘭", "傳動軸 外殼"],
    "cp932": ["シャフト フランジ", "歯車 軸受"],
}


def shop_of(first, second):
    routings = f"{first}|10|L1|4|10\n{second}|10|L1|4|10"
    return small(
        parts=f"part|size\n{first}|50\n{second}|60",
        routings=f"part|step|machine|process_minutes|setup_minutes\n{routings}",
        orders=f"period|order_id|part|quantity|due_minutes\nP1|O1|{first}|1|\nP1|O2|{second}|1|",
    )


@pytest.mark.parametrize(("encoding", "names"), [(x, names) for x in NAMES for names in NAMES[x]])
def test_names_are_read_as_written_or_the_guess_is_shown(tmp_path, encoding, names):
    problem = read_problem(write_text(tmp_path, grids(shop_of(*names.split())), encoding=encoding), "P1")
    read, warnings = values(problem.orders, "part"), " ".join(values(problem.warnings))
    assert read == names.split() or ("Set encoding" in warnings and any(x in warnings for x in read))


def test_most_guesses_are_right(tmp_path):
    def is_right(encoding, names):
        shop = write_text(tmp_path, grids(shop_of(*names.split())), encoding=encoding)
        return values(read_problem(shop, "P1").orders, "part") == names.split()

    right = [is_right(encoding, names) for encoding in NAMES for names in NAMES[encoding]]
    assert sum(right) >= 0.85 * len(right)
