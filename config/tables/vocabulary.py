"""What the words of a heading are about, in English, German, Spanish, French, Japanese and Chinese.

A heading is read word by word, so `Time to failure`, `Ausfallzeit` and `故障時間` have the same two topics.
"""

import functools
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum


class Topic(Enum):
    """Each value lists the topic's words, in small letters and without accents."""

    FILLER = (
        "of to the in at or for per de del la el du des d l au a bis zum zur im hasta jusqu dc khz "
        "test tests testing applied actual measured meas measure mess pruf pruef prueba ensayo essai medida mesure "
        "aplicada aplicado appliquee betriebs operating operation ist acquisition local "
        "sweep inspection readout interval "
        "試験 试验 試驗 测试 測試 印加 施加 測定 测量 の までの"
    )
    TIME = "time times t tiempo temps zeit uhrzeit heure hora clock xvalue 時間 时间 時刻 时刻"
    STAMP = "timestamp stamp epoch unix utc stempel horodatage 日時"
    ELAPSED = "elapsed relative rel duration age dauer laufzeit duracion transcurrido duree ecoule 経過 经过 时长"
    FRACTION = "fractional"
    DATE = "date datum fecha 日付 日期 年月日"
    LIFE = "life lives lifetime ttf tbd survival lebensdauer vida vie 寿命 壽命"
    START = "start started begin lower left from installed loaded beginn anfang von inicio desde debut 開始 开始"
    LAST_GOOD = "lastgood lastinspected previous"
    BREAKDOWN = "breakdown vbr bdv durchschlag ruptura claquage 破壊 击穿"
    END = "end ended upper right stop stopped ende fin 終了 结束"
    FAILURE = (
        "fail fails failed failure failures ausfall ausfalle ausgefallen fehler fallo fallos falla fallas panne "
        "defaillance defaillances 故障 失效"
    )
    CENSOR = (
        "censor censored censoring cens suspended suspension suspensions survivors survived zensiert zensierung "
        "censura censurado censure removed withdrawn 打切り 打ち切り 打切 删失 截尾"
    )
    STATUS = (
        "status state fs result outcome event indicator zustand ergebnis ereignis estado resultado evento etat "
        "resultat statut 状態 状态 狀態 結果 结果 判定"
    )
    MODE = "mode modes mechanism cause modus ursache mechanismus modo causa モード 模式 原因"
    TYPE = "type category code typ art tipo 種類 类型"
    COUNT = "count counts quantity qty anzahl menge stuckzahl cantidad quantite effectif 個数 数量 个数 台数 件数 数"
    # These may name a count, but also a test frequency, a mass or a row's number.
    MAYBE_COUNT = "frequency freq weight n number num haufigkeit frecuencia frequence nombre numero 度数 频数 頻度"
    GROUP = "group subset gruppe grupo groupe"
    ROLE = "role"
    STRESS = "stress level condition belastung nivel condicion niveau 条件"
    TEMPERATURE = "temp temperature temperatur temperatura tc thermocouple 温度 溫度"
    OVEN = "oven chamber ofen kammer horno camara four etuve enceinte 恒温槽 槽内 槽 烘箱 炉"
    AMBIENT = "ambient room cjc junction lab raum umgebung umgebungs ambiente ambiante ambiant 室温 周囲 环境"
    HUMIDITY = "humidity rh feuchte feuchtigkeit luftfeuchte humedad humidite 湿度 濕度"
    VOLTAGE = "voltage volt volts v u spannung tension voltaje 電圧 电压 電壓"
    BIAS = "bias hv vs vdut vdc polarisation polarizacion バイアス 偏压 偏置"
    SUPPLY = "supply source src psu ps smu power netzteil quelle fuente alimentacion alimentation 電源 电源"
    SETPOINT = "set setpoint sp target soll consigna consigne 設定 设定"
    RATED = "rated rating vr wv nominal nominale nenn 定格 额定 額定"
    CURRENT = "current leakage leak dcl i strom leck corriente fuga courant fuite 電流 电流 漏れ 漏"
    RESISTANCE = (
        "resistance insulation ir r widerstand isolations resistencia aislamiento isolement 抵抗 絶縁 电阻 绝缘"
    )
    VALUE = "value reading measurement wert valor valeur lectura 値 值"
    UNIT = "unit units einheit unidad unite 単位 单位"
    TOTAL = "total tot sum summe gesamt suma somme 合計 合计 总"
    AVERAGE = "mean average avg ave median last mittel mittelwert media promedio moyenne 平均"
    EXTREME = "min max minimum maximum peak 最大 最小"
    SCATTER = "std stdev stddev sd sigma deviation error err noise rms uncertainty abweichung 標準偏差 标准差"
    LIMIT = (
        "limit lim compliance threshold trip range offset spec grenze grenz schwelle limite umbral seuil 上限 限值 閾値"
    )
    REFERENCE = "ref reference referenz referencia dummy blank"
    PARTS = "parts samples pieces pcs teile piezas"
    PART = (
        "part pn dut device specimen capacitor item teil bauteil prufling kondensator pieza condensador piece "
        "composant condensateur 試料 部品 样品 试样"
    )
    # These name a part in one table, and count the rows of the next.
    MAYBE_PART = "sample id name label probe muestra echantillon サンプル"
    CHANNEL = "channel chan ch kanal canal voie チャンネル 通道"
    POSITION = "position pos slot socket site platz steckplatz posicion emplacement 位置"
    SERIAL = "serial sn serie serien シリアル 序列号"
    ROW = "scan index idx row record no nr nummer unnamed obs order rank 番号 序号 编号"
    LOT = (
        "lot batch vendor maker manufacturer supplier charge los hersteller lote fabricante fabricant "
        "ロット メーカー 批次 批号 厂家"
    )
    BOARD = "board card rack tray fixture run station platine placa carte 基板"
    CAPACITANCE = (
        "capacitance cap cp cs c kapazitat kapazitaet capacidad capacitancia capacite 静電容量 容量 电容量 电容"
    )
    LOSS = "loss df dissipation factor tan tand tanδ δ delta verlust faktor perdidas pertes 損失 损耗"
    EXCLUDED = "excluded exclude invalid valid outlier omit"
    T50 = "t50"
    FITTED = "mttf mtbf eta η beta"
    GRAIN = "grain korn grano 粒径"
    SIZE = "size dielectric grosse"
    THICKNESS = "thickness dicke espesor epaisseur 厚さ 厚み 厚度"
    LAYERS = "layers lagen schichten capas couches 層数 层数"
    TOLERANCE = "tolerance"
    UNSURE = "unsure"
    ASIDE = (
        "alarm comment comments note notes remark remarks operator user technician signature description esr "
        "pressure digits math terminal questionable origin output sense overtemp tau "
        "bemerkung kommentar bediener notiz comentario comentarios observaciones operador commentaire remarque "
        "operateur 備考 备注 コメント 担当 操作员"
    )


_TOPIC_OF = {word: topic for topic in Topic for word in topic.value.split()}
_IDEOGRAPHS = re.compile("[\u3040-\u30ff\u3400-\u9fff]")
EAST_ASIAN_WORDS = re.compile("|".join(sorted(filter(_IDEOGRAPHS.match, _TOPIC_OF), key=len, reverse=True)))
# Shorter words are found inside longer ones only by chance.
_IN_COMPOUNDS = {word for word in _TOPIC_OF if len(word) > 2} | {"to", "of", "in", "or", "id", "no", "nr", "fs"}
_LONG_WORDS = re.compile("|".join(sorted((word for word in _TOPIC_OF if len(word) > 6), key=len, reverse=True)))
# The numbers in `t50` and `1 kHz` are words.
_PART_NUMBER = re.compile(r"(?<!\d)(?!(?:50|1)(?!\d))\d+")
_PHRASES = {
    r"\b(f or s|f s|fors)\b|(?<=state)fors": " fs ",
    r"\bs n\b": "sn",
    r"\blast (good|ok|inspect\w+|alive|pass\w*)": "lastgood",
    r"\bx value\b": "xvalue",
    r"\bt 50\b": "t50",
    r"\bend of test\b": "end",
    r"\bdate and time\b": "date time",
    r"\b1 khz\b": "",
    r"\bdate code\b": "note",
}


@dataclass(frozen=True)
class Wording:
    """`is_partly_unknown` says that some words are not in the vocabulary, so the topics are only a hint."""

    topics: frozenset[Topic]
    is_partly_unknown: bool


def read_words(name: str) -> Wording:
    # The names of a board's parts differ only in their numbers, and need be read only once.
    return _wording(_PART_NUMBER.sub("0", name))


@functools.lru_cache(maxsize=4096)
def _wording(name: str) -> Wording:
    spaced = " ".join(re.findall(r"\d+|[^\W\d_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))))
    for phrase, word in _PHRASES.items():
        spaced = re.sub(phrase, word, spaced)
    tokens = spaced.split()
    is_numbered = any(token.isdigit() for token in tokens)
    words, is_partly_unknown = list[str](), False
    for token in tokens:
        # In `U1` and `C7`, the letter only names a part.
        if token.isdigit() or (is_numbered and len(token) == 1 and token.isascii()):
            continue
        found = _compound(token)
        if found is None:
            pattern = EAST_ASIAN_WORDS if _IDEOGRAPHS.search(token) else _LONG_WORDS
            found = tuple(pattern.findall(token))
            is_partly_unknown |= pattern.sub("", token) != ""
        words += found
    return Wording(frozenset(_TOPIC_OF[word] for word in words) - {Topic.FILLER}, is_partly_unknown)


def fold(text: str) -> str:
    """In small letters, and without the accents of Latin letters."""
    apart = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", apart))


@functools.lru_cache(maxsize=4096)
def _compound(token: str, *, is_first: bool = True) -> tuple[str, ...] | None:
    """The known words that a token is made of, as in `Prüfspannung` and `vbias`."""
    if token in (_TOPIC_OF if is_first else _IN_COMPOUNDS):
        return (token,)
    for cut in range(min(len(token) - 2, 16), 0, -1):
        is_symbol = is_first and token[:cut] in ("v", "u", "i", "t") and len(token) > 3
        if (is_symbol or token[:cut] in _IN_COMPOUNDS) and (rest := _compound(token[cut:], is_first=False)):
            return (token[:cut], *rest)
    return None
