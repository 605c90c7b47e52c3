"""The words with which tables say that a part failed or survived."""

import functools
import re
from enum import Enum

from config.tables.units import plain_text
from config.tables.vocabulary import fold


class Fate(Enum):
    """Each value lists its words, in small letters and without accents."""

    FAILED = (
        "f fail fails failed failure exact exactfailure event dead ng nok notok uncensored notcensored "
        "ausfall ausgefallen defekt nio fallo falla fallado fallido panne defaillant defaillance defaille echec "
        "故障 失效 不良 不合格"
    )
    SUSPENDED = (
        "s r rc suspended suspension suspend susp censored censor cens right rightcensored survived survivor "
        "surviving survive pass passed ok good alive running working intact unfailed notfailed nofailure nofail "
        "removed withdrawn runout zensiert suspendiert intakt uberlebt bestanden io keinausfall "
        "nichtausgefallen censurado suspendido "
        "superviviente sobrevive sinfallo censure suspendu survivant "
        "打切り 打ち切り 打切 未故障 正常 良品 合格 生存 删失 截尾 未失效"
    )
    LEFT = "l lc left leftcensored"
    INTERVAL = "i ic interval intervalcensored"


_FATE_OF = {word: fate for fate in Fate for word in fate.value.split()}
_YES = ("yes", "y", "true", "ja", "wahr", "si", "oui", "vrai", "verdadero", "はい", "是")
_NO = ("no", "n", "false", "nein", "falsch", "non", "faux", "falso", "いいえ", "否")
STATUS_WORDS = tuple(_FATE_OF)


@functools.lru_cache(maxsize=1024)
def status_word(cell: str) -> str:
    """One spelling for `Right-censored` and `right censored`, and for `1` and `1.0`."""
    text = fold(plain_text(cell[:100]))
    return found[1] if (found := re.fullmatch(r"(-?\d+)(?:[.,]0*)?", text)) else re.sub(r"[\W_]", "", text) or text


def fate_of(cell: str) -> Fate | None:
    return _FATE_OF.get(status_word(cell))


def truth_of(cell: str) -> bool | None:
    """For yes and no, but not for 1 and 0, on which programs disagree."""
    word = status_word(cell)
    return True if word in _YES else False if word in _NO else None
