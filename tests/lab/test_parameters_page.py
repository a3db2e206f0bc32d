from lab.tools.parameters import PAGE, page
from notewire.core.addresses import IN, OUT, STATES


def test_the_parameters_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == page(), "run `python -m lab parameters`"


def test_the_osc_page_has_every_address_and_state():
    text = PAGE.with_name("osc.md").read_text(encoding="utf-8")
    sent, _, taken = text.partition("## What notewire takes")
    assert [name for name in (*OUT, *STATES) if f"| `{name}` |" not in sent] == []
    assert [name for name in IN if f"`{name}`" not in taken] == []
