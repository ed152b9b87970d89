"""CPU time of taylor, plain, refined and sampled, on the Billionnet-Soutif and Group II files.

Exits with 1 if sampled takes more than 1.5 times as long as refined on either collection.
"""

import argparse
import sys
from pathlib import Path
from time import process_time

import qkpbench

VARIANTS = {
    "fkp": {"dks": "fkp"},
    "caterpillar": {},
    "caterpillar, refined": {"refined": True},
    "caterpillar, sampled": {"sampled": True},
}
MOST_FOR_SAMPLED = 1.5  # times the time of refined


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds billionnet_soutif/ and group2/")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="take every K-th file")
    options = parser.parse_args()
    heads = "collection|taylor with|guaranteed|seconds in all|times caterpillar|the same, on the worst file"
    print("|", heads.replace("|", " | "), "|\n" + "|---" * 6 + "|")
    for params in VARIANTS.values():  # load the kernels
        qkpbench.solve(qkpbench.generate("random"), "taylor", **params)
    quotients = {}
    for collection in ("billionnet_soutif", "group2"):
        files = sorted((options.data / collection).glob("*.txt"))[:: options.every]
        if not files:
            parser.error(f"there are no files in {options.data / collection}")
        times, guaranteed = {name: [] for name in VARIANTS}, dict.fromkeys(VARIANTS, 0)
        for instance in map(qkpbench.read, files):
            for name, params in VARIANTS.items():
                start = process_time()
                guaranteed[name] += qkpbench.solve(instance, "taylor", **params).guaranteed
                times[name].append(process_time() - start)
        plain = times["caterpillar"]
        for name, seconds in times.items():
            worst = max(own / other for own, other in zip(seconds, plain, strict=True))
            figures = f"{sum(seconds):.1f} | {sum(seconds) / sum(plain):.2f} | {worst:.2f}"
            print(f"| {collection} | {name} | {guaranteed[name]} of {len(files)} | {figures} |", flush=True)
        quotients[collection] = sum(times["caterpillar, sampled"]) / sum(times["caterpillar, refined"])
    print()
    for collection, quotient in quotients.items():
        print(f"On {collection}, sampled takes {quotient:.2f} times as long as refined.")
    sys.exit(0 if max(quotients.values()) <= MOST_FOR_SAMPLED else 1)


if __name__ == "__main__":
    main()
