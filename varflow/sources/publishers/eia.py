"""The US Energy Information Administration: spot prices and NYMEX futures, in dollars."""

from varflow.core.series import commodity_name, nearby_name
from varflow.sources.publishers.meanings import ColumnHeading, Meaning, Publisher, Unused

# A workbook has a row of source keys; a CSV file from a chart has only the description.
_SPOT = {
    "WTI": r"rwtc|cushing,? ok wti spot price.*",
    "GAS": r"rngwhhd|henry hub natural gas spot price.*",
    "HTO": r"eer_epd2f_pf4_y35ny_dpg|new york harbor no\. 2 heating oil spot price.*",
    "UNL": r"eer_epmru_pf4_y35ny_dpg|new york harbor conventional gasoline regular spot price.*",
}
_FUTURES = {
    "WTI": r"rclc(\d)|cushing,? ok crude oil future contract (\d)\b.*",
    "GAS": r"rngc(\d)|natural gas futures contract (\d)\b.*",
    "HTO": r"eer_epd2f_pe(\d)_y35ny_dpg|new york harbor .* heating oil future contract (\d)\b.*",
    "UNL": r"eer_epmrr_pe(\d)_y35ny_dpg|new york harbor reformulated rbob .* contract (\d)\b.*",
}


def meaning(heading: ColumnHeading) -> Meaning | Unused | None:
    for commodity, pattern in _SPOT.items():
        if heading.match(pattern):
            return Meaning(commodity_name(commodity))
    for commodity, pattern in _FUTURES.items():
        if found := heading.match(pattern):
            return Meaning(nearby_name(commodity, int(found[1] or found[2])))
    if heading.match(r"eer_\w+_dpg|rbrte|.* dollars per (barrel|gallon|million btu)"):
        return Unused("it has no RiskMetrics series")
    return None


# Daily prices come out once a week, and keep the holidays of both the government and the exchange.
PUBLISHER = Publisher(
    "US Energy Information Administration", meaning, "US+XNYS", lag_days=7, date_order="mdy"
)
