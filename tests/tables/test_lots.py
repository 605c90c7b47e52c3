import pytest

from analysis import read_life_table
from config.problems import InputError
from tests.tables.test_life_layouts import table

pytestmark = pytest.mark.filterwarnings("ignore::analysis.TableWarning")

LIVES = [("time_h", [*range(10, 20), *range(50, 60)]), ("status", ["F"] * 20)]


def halves(heading, first, second):
    return heading, [first] * 10 + [second] * 10


def test_a_single_lot_is_kept(save):
    assert read_life_table(save(table(*LIVES, halves("Lot", "A7", "A7")))).lots == ["A7"]


def test_a_table_without_lots_has_none(save):
    assert read_life_table(save(table(*LIVES))).lots == []


@pytest.mark.parametrize(
    ("heading", "names"),
    [("Vendor", ["Y", "X"]), ("Board", ["2", "1"]), ("Oven", ["1", "2"]), ("Code", ["125", "150"])],
)
def test_any_column_can_be_the_lot(save, heading, names):
    others = halves("Lot", "A", "B"), halves("Batch group", 3, 7), halves("Variant", "new", "old")
    assert read_life_table(save(table(*LIVES, *others, halves(heading, *names))), by=heading.upper()).lots == names


def test_the_named_column_replaces_a_lot_from_the_options(save):
    path = save(table(*LIVES, halves("Reel", "A", "B"), halves("Vendor", "X", "Y")))
    assert read_life_table(path, column={"Reel": "lot"}, by="vendor").lots == ["X", "Y"]


def test_by_lot_takes_the_column_that_is_recognised(save):
    assert read_life_table(save(table(*LIVES, halves("Charge", "A", "B"))), by="lot").lots == ["A", "B"]


@pytest.mark.parametrize("by", ["lot", "Vendr"])
def test_an_unknown_heading_lists_the_headings(save, by):
    with pytest.raises(InputError, match=f"no column '{by}' .* 'time_h', 'status', 'Board'"):
        read_life_table(save(table(*LIVES, halves("Board", 1, 2))), by=by)


def test_a_column_that_changes_life_within_the_lots_still_stops(save):
    with pytest.raises(InputError, match="'Variant' divides the parts"):
        read_life_table(save(table(*LIVES, ("Vendor", ["X", "Y"] * 10), halves("Variant", "new", "old"))), by="Vendor")
