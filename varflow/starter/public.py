"""The sources that `varflow init --public` writes into a new project."""

_TREASURY = (
    "https://home.treasury.gov/resource-center/data-chart-center/interest-rates/"
    "daily-treasury-rates.csv/{year}/all"
    "?type=daily_treasury_yield_curve&field_tdr_date_value={year}&page&_format=csv"
)
_MOF = "https://www.mof.go.jp/english/policy/jgbs/reference/interest_rate"

PUBLIC_RATES = f"""\
# Exchange rates since 1999, from the European Central Bank.
[[rates]]
path = "https://www.ecb.europa.eu/stats/eurofxref/eurofxref-hist.zip"

# The US Treasury's par yield curve, one file a year.
[[rates]]
path = "{_TREASURY}"
first_year = 1999

# Japanese government yields from the Ministry of Finance: this month's, then the earlier ones.
[[rates]]
path = "{_MOF}/jgbcme.csv"

[[rates]]
path = "{_MOF}/historical/jgbcme_all.csv"
"""
