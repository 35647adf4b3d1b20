"""Draw the picture of the README and the first page, from the README's example."""

import re

import matplotlib.pyplot as plt

from pa_ssm.notebook import COLORS, legend_above, setup

from .data import BOOK, ROOT


def main() -> None:
    setup()
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example: dict = {}
    code = re.findall(r"```python\n(.*?)```", readme, re.S)[0]
    exec(code, example)
    fit = example["fit"]

    figure, (top, bottom) = plt.subplots(2, figsize=(6.4, 4.2))
    top.plot(example["y"], color=COLORS["data"], linewidth=1)
    top.set(xlabel="time (ns)", ylabel="pressure (Pa)")
    fit.plot(bottom)
    truth = example["layers"](fit.depth) / 1e3
    bottom.plot(fit.depth * 1e6, truth, "--", color=COLORS["truth"], label="truth")
    bottom.set(ylabel=r"$\mu$ (1/mm)")
    legend_above(bottom)
    figure.savefig(BOOK / "figures/overview.png")


if __name__ == "__main__":
    main()
