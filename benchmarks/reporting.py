"""One line for each figure, beside its target."""


def report(what: str, figure: float, target: float, detail: str = "") -> None:
    verdict = "met" if figure <= target else "MISSED"
    print(f"{what:<48}{figure:8.2f}  (at most {target:g}: {verdict})  {detail}", flush=True)
