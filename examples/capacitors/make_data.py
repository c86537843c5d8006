"""Write the made-up lives of docs/guides/fitting.md into this folder.

Lives are Weibull of shape 2, with a scale of 800 h at 150 °C and an activation energy of 0.7 eV.
The true B10 life at 55 °C is 67,300 h.
"""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
BOLTZMANN = 8.617333262e-5  # eV/K


def scale(celsius: float) -> float:
    """Return the time in hours by which 63.2% have failed."""
    return 800 * float(np.exp(0.7 / BOLTZMANN * (1 / (celsius + 273.15) - 1 / 423.15)))


def outcome(life: float, end: float) -> str:
    return f"{life:.0f},Failed" if life < end else f"{end:.0f},Suspended"


def write(name: str, rows: list[str]) -> None:
    (FOLDER / name).write_text("\n".join(rows) + "\n", encoding="utf-8")


def main() -> None:
    random = np.random.default_rng(1)

    rows = ["Serial,Temperature (°C),Hours,Status"]
    for celsius in (105, 125, 150):
        for life in scale(celsius) * random.weibull(2, 20):
            rows.append(f"C{len(rows):02},{celsius},{outcome(life, 5000)}")
    write("lives.csv", rows)

    steps = [(0, 3000, 105), (3000, 4000, 125), (4000, 5000, 150)]
    rows = [f"{start},{end},{celsius}" for start, end, celsius in steps]
    write("steps.csv", ["Start (h),End (h),Temperature (°C)", *rows])

    # A unit fails when its cumulative exposure reaches a standard Weibull life.
    times = [0, *(end for _, end, _ in steps)]
    exposures = np.cumsum([0, *((end - start) / scale(celsius) for start, end, celsius in steps)])
    lives = np.interp(random.weibull(2, 60), exposures, times)
    rows = [f"S{number:02},{outcome(life, 5000)}" for number, life in enumerate(lives, 1)]
    write("stepped.csv", ["Serial,Hours,Status", *rows])

    write("survivors.csv", ["Quantity,Temperature (°C),Hours,Status", "231,125,1000,Suspended"])


if __name__ == "__main__":
    main()
