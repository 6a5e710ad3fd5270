"""The lowest Ray, MLflow and Numba that pyproject.toml accepts. As a program, it prints pins."""

import re
import tomllib
from pathlib import Path


def lowest_versions():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    bounds = (re.match(r"(\w+).*?>=([\d.]+)", each).groups() for each in project["dependencies"])
    return {name: bound for name, bound in bounds if name in ("ray", "mlflow", "numba")}


if __name__ == "__main__":
    print(*(f"{name}=={bound}" for name, bound in lowest_versions().items()), sep="\n")
