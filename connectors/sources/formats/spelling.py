"""Whether text that a code page gives is spelled as some language spells its words."""

import re
import unicodedata
from itertools import pairwise

_SIGNS = re.compile("[\xa0°Ø±×µ²³€£§½¼¾–—’‘“”„«»…•·®©™№ºªΦ\u2460-\u303f\u3200-\u33ff]")  # noqa: RUF001

# The letters that each language adds to ASCII.
_ALPHABETS = {
    "Baltic": "ąčęėįšųūžāēģīķļņ",
    "Croatian": "čćđšž",
    "Czech and Slovak": "áäčďéěíĺľňóôŕřšťúůýž",
    "Danish and Norwegian": "æøåé",
    "Dutch": "éèëïöü",
    "French": "àâæçéèêëîïôœùûü",
    "German, Swedish, Finnish and Estonian": "äöüßåéõšž",
    "Hungarian": "áéíóöőúüű",
    "Italian and Catalan": "àçèéìíïòóùúü",
    "Polish": "ąćęłńóśźż",
    "Portuguese": "áàâãçéêíóôõúü",
    "Romanian": "ăâîşţ",
    "Spanish": "áéíñóúü",
    "Turkish": "âçğıîöşûüİ",
}
# The national standards list their everyday characters first. These are the bytes of those, and of kana.
_EVERYDAY = {
    "gb18030": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6].",
    "cp932": rb"\x81\x5b|[\x82\x83\x88-\x98].",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
}
# A Korean syllable's parts, in a noun: no doubled consonant, no rare vowel, and one of seven endings or none.
_KOREAN_NOUN = re.compile(
    "[\u1100\u1102\u1103\u1105-\u1107\u1109\u110b\u110c\u110e-\u1112]"
    "[\u1161-\u1163\u1165-\u116a\u116c-\u116f\u1171-\u1175]"
    "[\u11a8\u11ab\u11af\u11b7\u11b8\u11ba\u11bc]?"
)


def usual_share(words: list[str], encoding: str) -> float:
    """The share of the letters outside ASCII that are usual in one language, and stand in a usual word."""
    runs = [run for word in words for run in re.findall(r"[A-Za-z\x80-\U0010ffff]+", word)]
    total = sum(not letter.isascii() for run in runs for letter in run)
    signs, letters = 0, ""
    for run in runs:
        bare = re.sub(f"^{_SIGNS.pattern}+|{_SIGNS.pattern}+$|[’°º]", "", run)  # noqa: RUF001
        if _is_word(bare):
            signs += len(run) - len(bare)
            letters += re.sub("[A-Za-z]", "", bare)
    return (signs + _usual_letters(letters, encoding)) / max(total, 1)


def _usual_letters(letters: str, encoding: str) -> float:
    if encoding in _EVERYDAY:
        everyday = [x for x in letters if re.fullmatch(_EVERYDAY[encoding], x.encode(encoding), re.DOTALL)]
        if encoding != "cp949":
            return len(everyday)
        # Chinese read as Korean gives everyday syllables too, but half of them are not those of nouns.
        nouns = sum(bool(_KOREAN_NOUN.fullmatch(unicodedata.normalize("NFD", x))) for x in everyday)
        return min(1.15 * nouns, len(everyday))
    latin = [letter for letter in letters if _script(letter) == "LATIN"]
    in_one = max(
        sum(x in alphabet or x.lower() in alphabet for x in latin) for alphabet in _ALPHABETS.values()
    )
    return len(letters) - len(latin) + in_one


def _script(letter: str) -> str:
    return unicodedata.name(letter, "?").split()[0]


def _is_word(letters: str) -> bool:
    """Whether its letters are of one script and in a usual case, with no stray signs among them."""
    if letters.isascii():
        return True
    if not all(unicodedata.category(letter)[0] in "LM" for letter in letters):
        return False
    scripts = [_script(letter) for letter in letters]
    others, latin = set(scripts) - {"LATIN"}, scripts.count("LATIN")
    if others - {"CJK", "HANGUL", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"}:
        if len(set(scripts)) > 1 or "HALFWIDTH" in others or len(letters) < 3:
            return False
    elif others:  # A name such as CNC선반 is usual. One such sign amid Latin letters is not.
        if re.search("[a-z][^A-Za-z]+[a-z]|^[^A-Za-z][a-z]", letters) or (
            latin > 2 and len(letters) == latin + 1
        ):
            return False
    elif len(letters) > 2 and sum(not letter.isascii() for letter in letters) > 0.7 * len(letters):
        return False
    cased = [letter for letter in letters.replace("ß", "") if letter.lower() != letter.upper()]
    return not any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(cased))
