import pytest

from varflow.core.errors import InputError
from varflow.settings.file import parse_settings
from varflow.settings.project import Settings
from varflow.warehouse.ledger import settings_text

DATABASE = 'database = "postgresql://risk:s3cret@db/trades"\n'
DATED = f'{DATABASE}query = "select * from t where d = :date"\n'


def parsed(table):
    return parse_settings(f"[[positions]]\n{table}".encode(), "varflow.toml")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('name = "a"', "either `path`"),
        (f'{DATED}path = "a.csv"', "either `path`"),
        (DATABASE, "go together"),
        ('database = "host=db password=s3cret"\nquery = "select 1"', "write `database` as"),
        (f"{DATABASE}query = \"select * from t where d = ':date'\"", "without quotes"),
        (f'{DATED}as_of = "run"', "Remove as_of"),
        (f'{DATED}decimal = ","', "for files"),
        (f'{DATED}every = "week"\nwhen_empty = "flat"', "due every day"),
        (f'{DATABASE}query = "select 1"\nwhen_empty = "flat"', "due every day"),
        ('path = "a.csv"\nstorage_options = { anon = true }', "storage_options is for"),
    ],
)
def test_a_source_that_contradicts_itself_is_refused_without_its_password(table, said):
    with pytest.raises(InputError, match=said) as caught:
        parsed(table)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    "table",
    [
        f'{DATED}when_empty = "flat"',
        'database = "mssql+pyodbc:///?odbc_connect=DSN%3Da%3BPWD%3Ds3cret"\nquery = "select 1"',
        'path = "zip://*.csv::sftp://risk:s3cret@host/all.zip"',
        'path = "s3://a/*.csv"\nstorage_options = { client_kwargs = { token = "s3cret" } }',
    ],
)
def test_stored_settings_hold_no_password_and_can_be_read_back(table):
    settings = parsed(table)
    stored = settings_text(settings)
    assert "s3cret" not in stored + repr(settings) + settings.positions[0].label
    assert Settings.model_validate_json(stored).positions[0].label == settings.positions[0].label
