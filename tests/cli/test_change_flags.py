import pytest

from cpfjsp import changes as c
from cpfjsp.cli.change_flags import _change
from cpfjsp.errors import InputError


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        ("add_shift", "Sat 06:00..14:00", "add a shift for the plant on Sat from 06:00 to 14:00"),
        ("add_shift", "Mill=2027-05-08 7-13", "add overtime for Mill on 2027-05-08 from 07:00 to 13:00"),
        (
            "add_shift",
            "Setter=Mon-Thu 22..6,capacity=2",
            "add a shift for 2 x Setter on Mon-Thu from 22:00 to 06:00",
        ),
        ("remove_shift", "2027-05-08", "take the plant off shift on 2027-05-08"),
        ("remove_shift", "Mill=Mon; Fri 12:00-24:00", "take Mill off shift on Mon, Fri from 12:00 to 00:00"),
        ("capacity", "Setter=2", "give Setter a capacity of 2"),
        ("capacity", "Setter=+2", "raise the capacity of Setter by 2"),
        ("capacity", "Setter=-1", "lower the capacity of Setter by 1"),
        ("quantity", "WO-7=250", "give WO-7 a quantity of 250"),
        ("due", "WO-7=2027-05-08", "give WO-7 due 2027-05-08"),
    ],
)
def test_a_flag_is_read_as_it_is_meant(flag, text, words):
    assert str(_change(flag, text)) == words


def test_a_new_order_takes_a_quantity_and_its_parts():
    order = c.AddOrder(order="G", product="Gearbox", quantity=5, after=("WO-1", "WO-2"))
    assert _change("add_order", "G=Gearbox,quantity=5,after=WO-1; WO-2") == order


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("add_shift", "Sat", r"write it as \[MACHINE=\]DAYS FROM..TO"),
        ("add_shift", "Someday 6..14", "days: 'Someday' is neither weekdays"),
        ("add_shift", "Sat 6..25", "end: '25' is not a time of day"),
        ("capacity", "Setter=+0", "'Setter=\\+0': give either a new capacity"),
        ("quantity", "WO-7=0", "quantity: must be above 0"),
    ],
)
def test_a_flag_of_another_form_says_what_is_wrong(flag, text, message):
    with pytest.raises(InputError, match=message):
        _change(flag, text)
