"""Two desks that deliver under one glob. Each holds one currency, so its VaR is a plain loop."""

from support.projects import SETTINGS, Small

HEADER = "id,book,type,currency,notional"


class Desks(Small):
    """``eur`` and ``gbp`` are books under "fx". Days are given by their places."""

    def __init__(self, folder, source="", days=None, path="positions/**/*"):
        super().__init__(folder, days, SETTINGS.replace('"positions/*.csv"', f'"{path}"\n{source}'))
        (folder / "positions/book.csv").unlink()

    def deliver(self, name, place=None, dated=False, **sizes):
        """``name`` may have {day}. With ``dated``, the date is a column. Each size is one trade."""
        day = None if place is None else self.days[place]
        rows = [
            f"{desk}{n},fx/{desk},cash,{desk.upper()},{size}"
            for desk, given in sizes.items()
            for n, size in enumerate(given if isinstance(given, list) else [given])
            if size is not None
        ]
        lines = [HEADER + ",as_of" * dated, *(row + f",{day}" * dated for row in rows)]
        self.write(f"positions/{name.format(day=day)}", "\n".join(lines) + "\n")

    def remove(self, name, place=None):
        day = None if place is None else self.days[place]
        (self.folder / "positions" / name.format(day=day)).unlink()

    def night(self, place, **options):
        """The rates up to a day come, and a daily run follows."""
        self.write_rates(self.days[: place + 1])
        return self.run(**options)

    def state(self, place):
        [row] = self.sql(f"select state, reasons from day_status where date = '{self.days[place]}'")
        return row

    def states(self):
        return [state for (state,) in self.sql("select state from day_status order by date")]

    def holds(self, place, eur=0, gbp=0):
        """Whether the firm's stored VaR is that of these amounts."""
        stored, expected = self.var()[self.days[place]], self.fx_var(place, (eur, gbp))
        return abs(stored - expected) <= 1e-9 * expected
