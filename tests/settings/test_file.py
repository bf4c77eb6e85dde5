import pytest

from varflow.core.errors import InputError
from varflow.settings.file import parse_settings
from varflow.settings.project import Settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[var]\nmethods = ["montecarlo"]',
            'line 1 (var): "montecarlo" is not a VaR method. Did you mean "monte_carlo"?',
        ),
        (
            '[var]\n\nmapping = "elementry"',
            'line 3 (var.mapping): "elementry" is not a map. Did you mean "elementary"?',
        ),
        (
            "[var]\nhistory = 9\nhistroy = 9",
            'line 3 (var): "histroy" is not a setting. Did you mean "history"?',
        ),
        (
            '[var.variants.s]\nmethod = "pca"\ncomponent = 2',
            'line 3 (var.variants): "component" is not a setting. Did you mean "components"?',
        ),
        (
            '[[rates]]\npath = "a"\n[[rates]]\nsheet = "b"',
            "line 3 (rates): a source needs either `path`, or `database` and `query`.",
        ),
        ('[rates]\npath = "a"', "line 1 (rates): write [[rates]]."),
        (
            'base_currency = "euro"',
            'line 1 (base_currency): "EURO" is not a code such as USD.',
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(text, message):
    with pytest.raises(InputError) as raised:
        parse_settings(text.encode(), "varflow.toml")
    assert str(raised.value) == f"varflow.toml, {message}"


def test_settings_are_read_back_from_their_json():
    text = b'[var.variants.aged]\nmethod = "historical"\n[series.usd.bbb]\nkind = "spread"'
    settings = parse_settings(text, "varflow.toml")
    assert Settings.model_validate_json(settings.model_dump_json(exclude_unset=True)) == settings
