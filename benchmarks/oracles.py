"""Time of taylor, plain and refined, on the Billionnet-Soutif and Group II files."""

import argparse
from pathlib import Path

import qkpbench

VARIANTS = {"fkp": {"dks": "fkp"}, "caterpillar": {}, "caterpillar, refined": {"refined": True}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds billionnet_soutif/ and group2/")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="take every K-th file")
    options = parser.parse_args()
    heads = "collection|taylor with|guaranteed|seconds in all|times caterpillar|the same, on the worst file"
    print("|", heads.replace("|", " | "), "|\n" + "|---" * 6 + "|")
    for collection in ("billionnet_soutif", "group2"):
        files = sorted((options.data / collection).glob("*.txt"))[:: options.every]
        if not files:
            parser.error(f"there are no files in {options.data / collection}")
        runs = {name: [] for name in VARIANTS}
        for instance in map(qkpbench.read, files):
            for name, params in VARIANTS.items():
                runs[name].append(qkpbench.solve(instance, "taylor", **params))
        plain = [each.seconds for each in runs["caterpillar"]]
        for name, solutions in runs.items():
            seconds = [each.seconds for each in solutions]
            worst = max(own / other for own, other in zip(seconds, plain, strict=True))
            share = f"{sum(each.guaranteed for each in solutions)} of {len(solutions)}"
            figures = f"{sum(seconds):.1f} | {sum(seconds) / sum(plain):.2f} | {worst:.2f}"
            print(f"| {collection} | {name} | {share} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
