"""How tight an answer a budget buys: python benchmarks/certificate.py SECONDS RULE[,RULE] NETWORK ...

Each run has one worker. Run it once before, so that the search is compiled.
"""

import sys
import time

import dpsc

if __name__ == "__main__":
    budget, rules, *folders = sys.argv[1:]
    print("| network | rule | seconds | gain | more to gain | excess |\n|---|---|--:|--:|--:|--:|")
    for folder in folders:
        for rule in rules.split(","):
            network, began = dpsc.read(folder), time.perf_counter()
            result = dpsc.solve(network, sharing=rule, budget=float(budget), workers=1)
            seconds, gain, found = time.perf_counter() - began, result.firms["change"].sum(), result.certificate
            shares = " | ".join(f"{amount / gain:.2%}" if gain else "no gain" for amount in (found.gain, found.excess))
            print(
                f"| {folder.rstrip('/').split('/')[-1]} | {rule} | {seconds:.0f} | {gain:,.0f} | {shares} |", flush=True
            )
