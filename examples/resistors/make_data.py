"""Write the made-up measurements of docs/guides/degradation.md into this folder.

Resistance rises as the square root of time. The time to rise by 2% is lognormal of sigma 0.3,
with a median of 2,000 h at 155 °C and an activation energy of 0.7 eV. The true B10 life at 70 °C
is 150,000 h. The strength of the bonds falls as exp(−√time), with 0.9 eV for their life.
"""

from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
BOLTZMANN = 8.617333262e-5  # eV/K
HOURS = np.array([0, 48, 168, 336, 500, 750, 1000, 1500, 2000])


def slowing(celsius: float, reference: float, energy: float) -> float:
    """Return how many times as long life is at one temperature as at the reference."""
    return float(np.exp(energy / BOLTZMANN * (1 / (celsius + 273.15) - 1 / (reference + 273.15))))


def write(name: str, rows: list[str]) -> None:
    (FOLDER / name).write_text("\n".join(rows) + "\n", encoding="utf-8")


def main() -> None:
    random = np.random.default_rng(1)

    rows = ["Unit,Temperature (°C)," + ",".join(f"{time} h" for time in HOURS)]
    for celsius in np.repeat([105, 130, 155], 8):
        life = 2000 * slowing(celsius, 155, 0.7) * random.lognormal(0, 0.3)
        ohms = random.normal(100, 0.05) * (1 + 0.02 * np.sqrt(HOURS / life))
        ohms += random.normal(0, 0.015, HOURS.size)
        rows.append(f"R{len(rows):02},{celsius}," + ",".join(f"{value:.3f}" for value in ohms))
    write("drift.csv", rows)

    rows = ["Temperature (°C),Hours,Strength (N)"]
    rows += [f",0,{strength:.1f}" for strength in random.lognormal(np.log(80), 0.04, 8)]
    for celsius in (130, 150, 170):
        half_life = 1000 * slowing(celsius, 170, 0.9)
        for time in np.repeat([250, 500, 1000, 2000], 4):
            strength = 80 * 0.5 ** np.sqrt(time / half_life) * random.lognormal(0, 0.04)
            rows.append(f"{celsius},{time},{strength:.1f}")
    write("bonds.csv", rows)


if __name__ == "__main__":
    main()
